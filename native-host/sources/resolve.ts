import { setTimeout as sleep } from 'node:timers/promises';
import { LIMITS } from '../../shared/manifests/limits.ts';
import { sniffText } from '../../shared/manifests/sniff.ts';
import { parseStationList } from '../../shared/manifests/station-list.ts';
import { networkUrl } from '../../shared/manifests/urls.ts';
import { hasCode, ReelinError } from '../../shared/protocol/errors.ts';
import { decodeText } from '../../shared/text/decode.ts';
import { headerText } from '../../shared/text/headers.ts';
import { findBoxes } from '../inspect/boxes.ts';
import { mayBeEndless } from '../inspect/endless.ts';
import { isMp4 } from '../inspect/recognise.ts';
import { refuseEncrypted } from '../inspect/whole-file.ts';
import type { JobContext } from '../jobs/context.ts';
import { isYouTube } from '../tools/yt-dlp-session.ts';
import type { Manifest } from '../transfer/fetcher.ts';
import { contentRange, peek } from '../transfer/http/body.ts';
import type { Reply } from '../transfer/http/client.ts';
import { RequestFailure } from '../transfer/http/failures.ts';
import { RetryBudget } from '../transfer/retry.ts';
import { openDash } from './dash.ts';
import { nestedTooDeep, openHls } from './hls.ts';
import { Manifests } from './manifests.ts';
import type { StreamSource } from './plan.ts';

/**
 * `file` and `radio` hold the open reply that showed what they are, as the link may be good for one request only.
 * A `radio` is any reply that does not end. One that `mayBeFile` has only failed to give its length.
 */
export type Source =
  | { kind: 'stream'; stream: StreamSource }
  | { kind: 'file' | 'radio'; url: string; reply: Reply; title?: string; mayBeFile?: boolean }
  | { kind: 'subtitles'; text: string }
  | { kind: 'broadcast' | 'page'; url: string; title?: string };

/** The one format that a direct file is listed with. */
export const FILE_FORMAT_ID = 'file';

/** Finds out what a URL is by what it answers. */
export async function resolve(url: string, context: JobContext): Promise<Source> {
  const { opened } = context;
  context.opened = undefined;
  const source = opened ?? (await identify(url, context, 1));
  const { formatId } = context.choice;
  const offered = (source.kind === 'stream' && source.stream.offered) || [];
  const ids = offered.flatMap(({ id, kind, drm }) => (kind === 'text' || drm ? [] : [id]));
  if (isFileLike(source) && formatId === FILE_FORMAT_ID) return source;
  // A page's formats are yt-dlp's to know.
  if (formatId === undefined || source.kind === 'page' || ids.includes(formatId)) return source;
  if ('reply' in source) source.reply.close();
  const hint = ids.length > 0 ? `The ids on offer: ${ids.slice(0, 30).join(', ')}.` : 'This source comes in one form.';
  throw new ReelinError('no_such_track', `There is no format “${formatId}”. ${hint}`);
}

/** Until it has ended or gone on, a reply with no length is taken for a file. */
export function isFileLike(source: Source): boolean {
  return source.kind === 'file' || (source.kind === 'radio' && Boolean(source.mayBeFile));
}

async function identify(url: string, context: JobContext, depth: number): Promise<Source> {
  if (/^(rtmp|rtsp)/i.test(url)) return { kind: 'broadcast', url };
  // A first look would show YouTube the cookies that yt-dlp holds back.
  const { hostname, pathname } = networkUrl(url);
  if (isYouTube(hostname) && !url.startsWith('blob:') && !pathname.startsWith('/api/')) return { kind: 'page', url };
  const { fetcher, choice, signal } = context;
  const manifests = new Manifests(fetcher, context.request.session?.manifests);
  const { page, manifests: texts = [] } = context.request.session ?? {};
  const isBlobFile = url.startsWith('blob:') && page !== undefined && !texts.some((text) => text.url === url);
  const found =
    manifests.has(url) && !isBlobFile ? await manifests.load(url, signal) : await retryingLook(url, context);
  if ('kind' in found) return found;

  const kind = sniffText(found.text.slice(0, 65_536));
  // A sloppy HLS playlist may have none of HLS's own tags. Unlike a station list, its entries are short segments.
  if (kind === 'hls' || (kind === 'm3u' && /^#EXTINF:[\d.]+.*\s+\S+\.(ts|m4s)\b/m.test(found.text))) {
    return { kind: 'stream', stream: await openHls(url, found, choice, manifests, signal) };
  }
  if (kind === 'dash') return { kind: 'stream', stream: await openDash(url, found, choice, manifests, signal) };
  if (kind === 'subtitles') return { kind, text: found.text };
  if (kind === undefined || kind === 'html') throw notMedia(url);
  if (depth >= LIMITS.playlistDepth) throw nestedTooDeep();
  return firstStation(parseStationList(kind, found.text, found.url), context, depth);
}

/** The entries of a station list are the same programme on several servers. */
async function firstStation(
  stations: { url: string; title?: string }[],
  context: JobContext,
  depth: number,
): Promise<Source> {
  let failure: unknown;
  for (const { url, title } of stations.slice(0, 5)) {
    try {
      const source = await identify(url, context, depth + 1);
      if (source.kind === 'page' || source.kind === 'subtitles') throw notMedia(url);
      if (source.kind === 'file' && stations.length > 1) {
        source.reply.close();
        throw new ReelinError(
          'unsupported',
          `This is a list of ${stations.length} separate files. Give Reelin the address of each.`,
        );
      }
      return source.kind === 'stream' ? source : { ...source, title: source.title ?? title };
    } catch (error) {
      if (context.signal.aborted || hasCode(error, 'limit_exceeded', 'unsupported')) throw error;
      failure ??= error;
    }
  }
  throw failure;
}

/** Outside the connection limits, because a file's or a station's reply stays open after this returns. */
async function retryingLook(url: string, context: JobContext): Promise<Source | Manifest> {
  const budget = new RetryBudget(context.settings);
  // Asking for a range, as a browser's player does, shows whether the file can be fetched in parallel.
  let wantsRange = !/\.(m3u8?|mpd|pls|asx)$/i.test(new URL(url).pathname);
  for (;;) {
    try {
      return await look(url, wantsRange, context);
    } catch (error) {
      context.signal.throwIfAborted();
      const status = error instanceof RequestFailure ? error.status : undefined;
      const mayDislikeRange = wantsRange && (status === 416 || status === 400 || hasCode(error, 'damaged'));
      const delayMs = mayDislikeRange ? 0 : budget.delayMs(error, false);
      if (delayMs === undefined) throw error;
      if (mayDislikeRange) wantsRange = false;
      context.log(`Trying ${url} again in ${Math.round(delayMs)} ms: ${(error as Error).message}`, 'warn');
      await sleep(delayMs, undefined, { signal: context.signal });
    }
  }
}

async function look(url: string, wantsRange: boolean, { fetcher, signal }: JobContext): Promise<Source | Manifest> {
  const opened = await fetcher.open(
    url,
    wantsRange ? { range: 'bytes=0-' } : { 'accept-encoding': 'gzip, br' },
    signal,
  );
  try {
    const { head, body } = await peek(opened.body, 2048);
    const reply = { ...opened, body };
    const text = decodeText(head.subarray(0, 65_536));
    // A long comment can push an MPD's root element past the first bytes.
    const kind = sniffText(text) ?? (/^\s*<[?!]/.test(text) ? 'dash' : undefined);
    if (kind === 'html') {
      opened.close();
      return { kind: 'page', url };
    }
    if (kind) return await fetcher.readManifest(url, reply);
    // biome-ignore lint/suspicious/noControlCharactersInRegex: their absence is what tells text from media
    if (!/[\x00-\x08\x0e-\x1f\ufffd]/.test(text.slice(0, -1)))
      throw notMedia(url, head.length === 0 ? 'an empty reply' : 'text');
    if (isMp4(head)) findBoxes(head, 'moov').forEach(refuseEncrypted);
    const names = Object.keys(reply.headers);
    const isStation =
      names.some((name) => /^(icy|ice)-/.test(name)) || /icecast|shoutcast/i.test(`${reply.headers.server}`);
    // Icecast gives players that ask for a range a made-up length of about a gigabyte.
    const isEndless = reply.sizeBytes === undefined || (reply.sizeBytes >= 1e9 && names.includes('icy-name'));
    // A stream that is relayed from a file still has that file's length in its header.
    const isLongest = [2 ** 31 - 1, 2 ** 32 - 1].includes(reply.sizeBytes ?? 0) && !isMp4(head);
    if (!isStation && saysNoLength(reply) && (isLongest || mayBeEndless(head)))
      return { kind: 'radio', url, reply, mayBeFile: true };
    if (!isStation || !isEndless) return { kind: 'file', url, reply };
    const name = reply.headers['icy-name'];
    return { kind: 'radio', url, reply, title: typeof name === 'string' ? headerText(name) : undefined };
  } catch (error) {
    opened.close();
    throw error;
  }
}

/** The lengths that live servers make up for players that insist on one. */
const MADE_UP_LENGTHS = [2 ** 30 - 1, 2 ** 30, 2 ** 31 - 1, 2 ** 31, 2 ** 32 - 1, 1e9, 1e9 - 1, 1e10 - 1];

function saysNoLength(reply: Reply): boolean {
  const { total } = contentRange(reply);
  const isStored = ['etag', 'content-encoding'].some((name) =>
    /^(?!identity|none)./.test(`${reply.headers[name] ?? ''}`),
  );
  return !isStored && (total === undefined || total >= 1e14 || MADE_UP_LENGTHS.includes(total));
}

export function notMedia(url: string, what = 'a web page'): ReelinError {
  return new ReelinError('not_media', `${networkUrl(url).hostname} sent ${what} instead of video or audio.`);
}
