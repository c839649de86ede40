import { drmError, ReelinError } from '../../shared/basics/errors.ts';
import type { Fetcher } from '../../shared/fetching/fetcher.ts';
import type { ManifestFormat } from '../../shared/manifests/sniff.ts';
import { networkUrl } from '../../shared/manifests/urls.ts';
import type { FoundManifest } from '../../shared/planning/formats.ts';
import { openStream } from '../../shared/planning/formats.ts';
import { ManifestLoader } from '../../shared/planning/manifest-loader.ts';
import { noSpare } from '../../shared/planning/plan.ts';
import { notMedia } from '../../shared/planning/sniff.ts';
import { matchesSite } from '../../shared/settings/site-rules.ts';
import type { OpenTask } from '../pipeline/open-task.ts';
import type { Identified, SiteVideo, Source } from '../pipeline/resolve/index.ts';
import { identify, resolve } from '../pipeline/resolve/index.ts';
import { chooseFormats, siteFetcher, untilAvailable } from '../pipeline/select/index.ts';
import type { Services, Uses } from '../pipeline/task/services.ts';
import type { Task } from '../pipeline/task/task.ts';
import type { SiteFormat } from '../tools/yt-dlp/info.ts';
import { isPlainFile, isSection } from '../tools/yt-dlp/info.ts';
import type { FileSource } from './file-source.ts';
import { checkedFile, checkLateIndex } from './file-source.ts';
import { indexOffset, masterOf, mpdOfFiles } from './joining.ts';
import { isStill } from './relay.ts';

/** What a restream stands for. */
export type Playable = ManifestSource | FileSource;

export interface ManifestSource extends Pick<FoundManifest, 'format' | 'url' | 'loader'> {
  kind: 'manifest';
  fetcher: Fetcher;
  /** It joins two files that were not made for DASH. */
  isOfPlainFiles?: boolean;
}

/** Their pages lead only to protected media, or to a preview of it. */
const DRM_SERVICES = `open.spotify.com spotify.link music.apple.com tidal.com deezer.com deezer.page.link
  music.amazon.* netflix.com disneyplus.com primevideo.com`.split(/\s+/);

/** The pipeline's first stage, for one thing to play. */
export async function resolveOne({ task, services }: OpenTask): Promise<Source> {
  if (matchesSite(DRM_SERVICES, task.request.url)) throw drmError();
  const source = await resolve(task, services);
  if ('reply' in source && isStill(source.head)) {
    source.reply.close();
    throw notMedia(source.url, 'a picture');
  }
  if (source.kind !== 'list') return source;
  throw new ReelinError('unsupported', 'This is a list. Give the address of one of its entries.');
}

/** Finds what a player needs for a source. It throws if that is protected, or cannot be had. */
export async function playableOf(source: Source, services: Services): Promise<Playable> {
  const { task } = source;
  if (source.kind !== 'site') {
    const { audioUrl } = task.request;
    const sound = audioUrl ? [await identify(audioUrl, task, services)] : [];
    return joined([source, ...sound], task, services);
  }
  const { chosen, access } = chosenOnSite(source);
  const formats = chosen.picks.map(({ format }) => format);
  if (!access && (!formats.every(isPlainFile) || isSection(source.found.info)))
    throw new ReelinError('unsupported', 'This site’s formats cannot be passed on to a player. Download it instead.');
  const addresses = access && 'manifestUrl' in access ? [access.manifestUrl] : formats.map(({ url = '' }) => url);
  const own = { ...services, fetcher: siteFetcher(addresses, formats, source.found, task, services.fetcher) };
  await untilAvailable(chosen, services.signal);
  const parts = await Promise.all(addresses.map((address) => identify(address, task, own)));
  return joined(parts, task, own, formats, source.found.info.duration);
}

/** The formats to play of a site's video. A preview does not pass for the whole. */
export function chosenOnSite(source: Extract<Source, SiteVideo>): NonNullable<ReturnType<typeof chooseFormats>> {
  const choice = chooseFormats(source);
  if (!choice) throw noSpare();
  if (choice.chosen.fault) throw new ReelinError('incomplete', choice.chosen.fault);
  return choice;
}

/** A picture and its sound that have two addresses get a manifest that names both. */
async function joined(
  parts: (Source | Identified)[],
  task: Task,
  services: Uses<'fetcher' | 'signal'>,
  formats: SiteFormat[] = [],
  seconds = task.request.durationSeconds,
): Promise<Playable> {
  const { fetcher } = services;
  const files = parts.flatMap((part) => ('reply' in part ? [part] : []));
  const playlists = parts.flatMap((part) => (part.kind === 'manifest' ? [part.found] : []));
  const made = (format: ManifestFormat, text: string): ManifestSource => {
    const url = `blob:${networkUrl(task.request.url).origin}/joined`;
    return { kind: 'manifest', format, url, fetcher, loader: new ManifestLoader(fetcher, [{ url, text }]) };
  };
  if (parts.length === 1 && files[0]) return checkedFile(files[0], services);
  for (const file of files) await checkLateIndex(file, services);
  for (const { reply } of files) reply.close();
  if (files.length === parts.length) {
    const isOfPlainFiles = files.some(({ head }) => !indexOffset(head));
    return { ...made('dash', mpdOfFiles(files, formats, seconds)), isOfPlainFiles };
  }
  if (playlists.length === parts.length) {
    const checked = await Promise.all(playlists.map((found) => manifestSource(found, task, services)));
    return parts.length === 1 && checked[0] ? checked[0] : made('hls', masterOf(playlists, formats));
  }
  if (parts[0]?.kind === 'broadcast')
    throw new ReelinError('unsupported', 'Players open RTMP and RTSP by themselves. Give yours the address as it is.');
  throw new ReelinError('not_media', 'This is no video or audio that a player could open.');
}

/** Opening the stream shows whether it is protected. What that loads is kept, as a link may be good for one request. */
async function manifestSource(
  found: FoundManifest,
  task: Task,
  { fetcher, signal }: Uses<'fetcher' | 'signal'>,
): Promise<ManifestSource> {
  const { format, url, manifest } = found;
  const known = [{ url, finalUrl: manifest.url, text: manifest.text }, ...(task.request.session?.manifests ?? [])];
  fetcher.onManifest = (requested, { url: finalUrl, text }) => known.push({ url: requested, finalUrl, text });
  await openStream(found, task.choice, signal).finally(() => {
    fetcher.onManifest = undefined;
  });
  return { kind: 'manifest', format, url, fetcher, loader: new ManifestLoader(fetcher, known) };
}
