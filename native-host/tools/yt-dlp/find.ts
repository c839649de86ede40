import { hasCode, ReelinError } from '../../../shared/basics/errors.ts';
import type { Fetcher } from '../../../shared/fetching/fetcher.ts';
import type { SessionCookie } from '../../../shared/jobs/session.ts';
import { parseFeed } from '../../../shared/manifests/feed.ts';
import type { Scope } from './arguments.ts';
import { findArguments } from './arguments.ts';
import { type Caveats, caveatsIn } from './errors.ts';
import { infoSchema, type SiteInfo } from './info.ts';
import { readList, type SiteList } from './list.ts';
import type { YtDlp } from './run.ts';
import { type Ran, runYtDlp } from './run.ts';
import { cookiesIn, isYouTube } from './session.ts';

/** A page's video, as yt-dlp has found it. */
export interface FoundVideo extends Caveats {
  url: string;
  info: SiteInfo;
  /** All that yt-dlp said, for it to go on from. */
  description: Record<string, unknown>;
  /** Those that the site was asked with, and those that it has set since. */
  cookies: SessionCookie[];
}

/** A video, or a list whose entries are null where they failed. */
type Description = Record<string, unknown> & { _type?: string; entries?: (Description | null)[] };

/** Asks yt-dlp what is behind an address. */
export async function findOnSite(scope: Scope, ytDlp: YtDlp): Promise<FoundVideo | SiteList> {
  const { url, list, item } = scope;
  const { whole, cookies, stderr, failure } = await describe(scope, ytDlp).catch((error) =>
    list === 'first' && !item ? firstVideo(scope, error, ytDlp) : Promise.reject(error),
  );
  const { entries = [whole] } = whole;
  const [description] = entries;
  if (entries.length === 0) throw new ReelinError('not_media', 'yt-dlp found no video or audio on this page.');
  if (entries.length > 1 || !description || !isVideo(description)) return readList(url, whole, failure);
  const info = infoSchema.parse(description);
  return { url, info, description, cookies, ...caveatsIn(stderr, await ytDlp.tools.statusOf('yt-dlp')) };
}

/** For a subscription, to which a list of one entry or none is a list all the same. */
export async function listOnSite(url: string, ytDlp: YtDlp, fetcher: Fetcher): Promise<SiteList> {
  const { whole } = await describe({ url, list: 'whole' }, ytDlp).catch((error) => {
    if (hasCode(error, 'not_found')) throw new ReelinError('not_found', 'The site says that this list is not there.');
    if (!hasCode(error, 'not_media', 'unsupported')) throw error;
    return { whole: undefined };
  });
  if (Array.isArray(whole?.entries)) return readList(url, whole);
  // yt-dlp reads no Atom, nor RSS with a bare ampersand in it.
  const reply = whole ? undefined : await fetcher.manifest(url, ytDlp.signal).catch(() => undefined);
  const feed = reply && parseFeed(reply.text, reply.url);
  if (feed) return readList(url, { ...feed, entries: feed.entries.map((entry) => ({ ...entry, _type: 'url' })) });
  throw new ReelinError('not_a_list', 'That is no channel, playlist or feed, so there is nothing to follow.');
}

function isVideo({ _type = 'video' }: Description): boolean {
  return _type === 'video';
}

/** A post may begin with a photo. */
async function firstVideo(scope: Scope, failure: unknown, ytDlp: YtDlp): ReturnType<typeof describe> {
  if (!hasCode(failure, 'not_media') || /Unsupported URL/.test(failure.detail ?? '')) throw failure;
  const described = await describe({ ...scope, list: 'auto' }, ytDlp);
  const videos = described.whole.entries?.filter((entry) => entry && isVideo(entry)) ?? [];
  if (!videos[0]) throw failure;
  return { ...described, whole: { ...videos[0], playlist_count: videos.length } };
}

/**
 * YouTube may ban an account that downloads, and asks more of a client that is signed in. So it gets its cookies only
 * once it has refused without them. Other sites get theirs at once, as signing in often unlocks a better quality.
 */
async function describe(scope: Scope, ytDlp: YtDlp): Promise<Ran & { whole: Description }> {
  const { youtubeCookies } = ytDlp.settings;
  const all = cookiesIn(ytDlp.session);
  const first = youtubeCookies === 'always' ? all : all.filter(({ domain }) => !isYouTube(domain));
  try {
    return await describeWith(first, scope, ytDlp);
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
    ytDlp.log('YouTube refused without a sign-in, so it is asked again with its cookies.');
    return describeWith(all, scope, ytDlp);
  }
}

async function describeWith(cookies: SessionCookie[], scope: Scope, ytDlp: YtDlp): ReturnType<typeof describe> {
  const ran = await runYtDlp({ url: scope.url, cookies }, findArguments(scope), ytDlp);
  const whole: Description = JSON.parse(
    ran.stdout.split('\n').find((line) => line.startsWith('{')) ?? '{"entries":[]}',
  );
  // One entry that fails fails the run, though the others are described.
  if (ran.failure && !whole.entries?.some(Boolean)) throw ran.failure;
  return { ...ran, whole };
}
