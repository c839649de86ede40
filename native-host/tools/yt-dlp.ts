import { parseFeed } from '../../shared/manifests/feed.ts';
import { hasCode, ReelinError } from '../../shared/protocol/errors.ts';
import type { SessionCookie } from '../../shared/protocol/session.ts';
import type { JobContext } from '../jobs/context.ts';
import { findArguments } from './yt-dlp-arguments.ts';
import { type Caveats, caveatsIn } from './yt-dlp-errors.ts';
import { infoSchema, isGeneric, namesOf, pictureOf, type SiteInfo } from './yt-dlp-info.ts';
import { readList, type SiteList } from './yt-dlp-list.ts';
import { type Ran, runYtDlp } from './yt-dlp-run.ts';
import { cookiesIn, isYouTube } from './yt-dlp-session.ts';

/** A page's video, as yt-dlp has found it. */
export interface Found extends Caveats {
  url: string;
  info: SiteInfo;
  /** All that yt-dlp said, for it to go on from. */
  description: Record<string, unknown>;
  /** Those that the site was asked with, and those that it has set since. */
  cookies: SessionCookie[];
}

type Scope = Parameters<typeof findArguments>[0];

/** A video, or a list whose entries are null where they failed. */
type Description = Record<string, unknown> & { _type?: string; entries?: (Description | null)[] };

/** Lists may name lists, as a channel names its playlists, but not for ever. */
const MAX_LIST_DEPTH = 2;

/** Asks yt-dlp what is behind an address, and notes what it says of a video. */
export async function findOnSite(
  url: string,
  context: JobContext,
  list = context.request.list,
): Promise<Found | SiteList> {
  const { request, about } = context;
  const mode = (request.listDepth ?? 0) >= MAX_LIST_DEPTH ? 'first' : list;
  const { whole, cookies, stderr, failure } = await describe({ url, list: mode, item: request.item }, context).catch(
    (error) => (mode === 'first' && !request.item ? firstVideo(url, error, context) : Promise.reject(error)),
  );
  const { entries = [whole] } = whole;
  const [description] = entries;
  if (entries.length === 0) throw new ReelinError('not_media', 'yt-dlp found no video or audio on this page.');
  if (entries.length > 1 || !description || !isVideo(description)) return readList(url, whole, failure);
  const info = infoSchema.parse(description);
  // Without a site-specific extractor, yt-dlp's title is a guess, and the browser's is better.
  if (isGeneric(info)) info.title = request.title || (request.item ? info.title : info.title?.replace(/ \(1\)$/, ''));
  Object.assign(about, { names: namesOf(info), description: info.description?.slice(0, 10_000) });
  about.pictureUrl = pictureOf(info) ?? about.pictureUrl;
  context.describe({ title: info.title, isLive: info.is_live });
  return { url, info, description, cookies, ...caveatsIn(stderr, await context.tools.statusOf('yt-dlp')) };
}

/** For a subscription, to which a list of one entry or none is a list all the same. */
export async function listOnSite(url: string, context: JobContext): Promise<SiteList> {
  const { whole } = await describe({ url, list: 'whole' }, context).catch((error) => {
    if (hasCode(error, 'not_found')) throw new ReelinError('not_found', 'The site says that this list is not there.');
    if (!hasCode(error, 'not_media', 'unsupported')) throw error;
    return { whole: undefined };
  });
  if (Array.isArray(whole?.entries)) return readList(url, whole);
  // yt-dlp reads no Atom, nor RSS with a bare ampersand in it.
  const reply = whole ? undefined : await context.fetcher.manifest(url, context.signal).catch(() => undefined);
  const feed = reply && parseFeed(reply.text, reply.url);
  if (feed) return readList(url, { ...feed, entries: feed.entries.map((entry) => ({ ...entry, _type: 'url' })) });
  throw new ReelinError('not_a_list', 'That is no channel, playlist or feed, so there is nothing to follow.');
}

function isVideo({ _type = 'video' }: Description): boolean {
  return _type === 'video';
}

/** A post may begin with a photo. */
async function firstVideo(url: string, failure: unknown, context: JobContext): ReturnType<typeof describe> {
  if (!hasCode(failure, 'not_media') || /Unsupported URL/.test(failure.detail ?? '')) throw failure;
  const described = await describe({ url, list: 'auto' }, context);
  const videos = described.whole.entries?.filter((entry) => entry && isVideo(entry)) ?? [];
  if (!videos[0]) throw failure;
  return { ...described, whole: { ...videos[0], playlist_count: videos.length } };
}

/**
 * YouTube may ban an account that downloads, and asks more of a client that is signed in. So it gets its cookies only
 * once it has refused without them. Other sites get theirs at once, as signing in often unlocks a better quality.
 */
async function describe(scope: Scope, context: JobContext): Promise<Ran & { whole: Description }> {
  const { youtubeCookies } = context.settings;
  const all = cookiesIn(context.request.session);
  const first = youtubeCookies === 'always' ? all : all.filter(({ domain }) => !isYouTube(domain));
  try {
    return await describeWith(first, scope, context);
  } catch (error) {
    const mayNeedSignIn =
      hasCode(error, 'access_denied', 'not_found') &&
      /\[youtube/i.test(error.detail ?? '') &&
      !/in your region|not begun|not live/.test(error.message);
    if (!mayNeedSignIn || first.length === all.length) throw error;
    if (youtubeCookies === 'never')
      throw new ReelinError(
        error.code,
        `${error.message} YouTube got no cookies, as youtubeCookies is set to never.`,
        error,
      );
    context.log('YouTube refused without a sign-in, so it is asked again with its cookies.');
    return describeWith(all, scope, context);
  }
}

async function describeWith(cookies: SessionCookie[], scope: Scope, context: JobContext): ReturnType<typeof describe> {
  const ran = await runYtDlp({ url: scope.url, cookies }, findArguments(scope, context.choice), context);
  const whole: Description = JSON.parse(
    ran.stdout.split('\n').find((line) => line.startsWith('{')) ?? '{"entries":[]}',
  );
  // One entry that fails fails the run, though the others are described.
  if (ran.failure && !whole.entries?.some(Boolean)) throw ran.failure;
  return { ...ran, whole };
}
