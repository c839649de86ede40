import { ReelinError } from '../../../shared/basics/errors.ts';
import type { Fetcher } from '../../../shared/fetching/fetcher.ts';
import { headerScope } from '../../../shared/jobs/header-scope.ts';
import type { Choice } from '../../../shared/jobs/request.ts';
import { type Session, sessionSchema } from '../../../shared/jobs/session.ts';
import type { Track } from '../../../shared/manifests/model.ts';
import { openStream } from '../../../shared/planning/formats.ts';
import { openChosenHls } from '../../../shared/planning/hls.ts';
import { ManifestLoader } from '../../../shared/planning/manifest-loader.ts';
import type { Plan, StreamSource } from '../../../shared/planning/plan.ts';
import { checkSite } from '../../../shared/settings/site-rules.ts';
import type { FoundVideo } from '../../tools/yt-dlp/find.ts';
import { chaptersOf, isGeneric, isPlainStream, isSection, type SiteFormat } from '../../tools/yt-dlp/info.ts';
import { isSoundAlone, playableFormats, textTracks } from '../../tools/yt-dlp/tracks.ts';
import { identify } from '../resolve/index.ts';
import type { Uses } from '../task/services.ts';
import type { Task } from '../task/task.ts';
import type { ChosenFormats } from './site-choice.ts';

/** How the own fetcher can take over what was chosen on a site: from its manifest, or by the chosen playlists. */
export type StreamAccess = { manifestUrl: string } | { playlists: true };

/** Nothing if only yt-dlp can fetch it. */
export function streamAccessOf(
  { info }: FoundVideo,
  { picks }: ChosenFormats,
  choice: Choice,
): StreamAccess | undefined {
  const formats = picks.map(({ format }) => format);
  if (!formats.every(isPlainStream) || isSection(info)) return undefined;
  const isHls = formats.every(({ protocol }) => protocol?.startsWith('m3u8'));
  const manifestUrl = formats[0]?.manifest_url ?? '';
  const listed = playableFormats(info).filter(({ manifest_url }) => manifest_url === manifestUrl);
  // yt-dlp drops what a manifest says of default and described sound, of subtitles' clocks, and of periods.
  const hasSubtitles =
    choice.subtitleLanguages?.length && textTracks(info, choice).some(({ file }) => file.protocol?.includes('m3u8'));
  const knowsMore = !isHls || isGeneric(info) || listed.some(isSoundAlone) || hasSubtitles;
  const isOneManifest = /^https?:/.test(manifestUrl) && formats.every((format) => listed.includes(format));
  if (isOneManifest && knowsMore && !choice.formatId && !addsToManifest(listed)) return { manifestUrl };
  return isHls ? { playlists: true } : undefined;
}

/** Whether the extractor knows something that bears on the choice, and that the manifest does not say. */
function addsToManifest(formats: SiteFormat[]): boolean {
  const differIn = (field: keyof SiteFormat, among = formats): boolean =>
    new Set(among.map((each) => each[field])).size > 1;
  const pictures = formats.filter((format) => !isSoundAlone(format) && format.acodec !== 'none');
  return (
    differIn('language_preference', formats.filter(isSoundAlone)) ||
    differIn('preference') ||
    differIn('language', pictures)
  );
}

/**
 * Opens the stream that yt-dlp has found behind a page, with the headers and cookies that it would have used.
 * `subtitleLanguages` are those that are to come from its manifest.
 */
export async function openSiteStream(
  access: StreamAccess,
  found: FoundVideo,
  { selection, picks }: ChosenFormats,
  subtitleLanguages: string[],
  task: Task,
  services: Uses<'fetcher' | 'log' | 'signal'>,
): Promise<{ stream: StreamSource; fetcher: Fetcher }> {
  const formats = picks.map(({ format }) => format);
  const addresses = 'manifestUrl' in access ? [access.manifestUrl] : formats.map(({ url = '' }) => url);
  const fetcher = siteFetcher(addresses, formats, found, task, services.fetcher);
  const choice = { ...task.choice, formatId: undefined, subtitleLanguages };
  if ('manifestUrl' in access) {
    const source = await identify(access.manifestUrl, { ...task, choice }, { ...services, fetcher });
    if ('reply' in source) source.reply.close();
    if (source.kind !== 'manifest') throw new ReelinError('not_media', 'The address that yt-dlp found is no manifest.');
    const stream = source.stream ?? (await openStream(source.found, choice, services.signal));
    return { fetcher, stream: withChapters(stream, found) };
  }
  const located = (track: Track): Track => ({
    ...track,
    url: formats.find(({ format_id }) => format_id === track.url)?.url,
  });
  const playlists = {
    ...selection,
    main: selection.main && located(selection.main),
    audio: selection.audio.map(located),
  };
  const stream = await openChosenHls(playlists, choice, new ManifestLoader(fetcher), services.signal);
  return { fetcher, stream: withChapters(stream, found) };
}

/** A fetcher for these addresses of a site's formats, with the headers and cookies that yt-dlp would have used. */
export function siteFetcher(
  addresses: string[],
  formats: SiteFormat[],
  found: FoundVideo,
  task: Task,
  own: Fetcher,
): Fetcher {
  for (const address of addresses) checkSite(task.settings, address, found.url);
  const fetcher = own.withSession(sessionFor(addresses, formats, found, task.request.session));
  // The master's token may be wanted on all that lies below it.
  for (const { manifest_url = '' } of formats)
    if (URL.canParse(manifest_url)) fetcher.queries.noteManifest(manifest_url);
  return fetcher;
}

function withChapters({ plan, reload, without }: StreamSource, found: FoundVideo): StreamSource {
  const chapters = chaptersOf(found.info);
  const complete = (each: Plan): Plan => (each.isLive || chapters.length === 0 ? each : { ...each, chapters });
  return {
    plan: complete(plan),
    reload: (signal) => reload(signal).then(complete),
    without: without && (async (...lost) => withChapters(await without(...lost), found)),
  };
}

function sessionFor(addresses: string[], formats: SiteFormat[], { cookies }: FoundVideo, given: Session = {}): Session {
  const added = Object.entries(formats[0]?.http_headers ?? {})
    .map(([name, value]) => [name.toLowerCase(), value] as const)
    // The cookies come from yt-dlp's jar, with their scope.
    .filter(([name, value]) => name !== 'cookie' && sessionSchema.safeParse({ headers: { [name]: value } }).success);
  const within = (scope: string) => Object.fromEntries(added.filter(([name]) => headerScope(name) === scope));
  const origins = addresses.map((address) => new URL(address).origin);
  const own = origins.map((origin) => [origin, { ...within('origin'), ...given.originHeaders?.[origin] }]);
  return {
    headers: { ...given.headers, ...within('everywhere') },
    originHeaders: { ...given.originHeaders, ...Object.fromEntries(own) },
    cookies,
  };
}
