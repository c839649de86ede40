import { delay } from '../basics/concurrency.ts';
import { hasCode, ReelinError } from '../basics/errors.ts';
import { findBoxes, isMp4 } from '../containers/boxes.ts';
import { mayBeEndless } from '../containers/endless.ts';
import { refuseEncrypted } from '../containers/whole-file.ts';
import { contentRange, peek } from '../fetching/body.ts';
import { RequestFailure } from '../fetching/failures.ts';
import type { Fetcher, Manifest } from '../fetching/fetcher.ts';
import { RetryBudget } from '../fetching/retry.ts';
import type { Reply } from '../fetching/transport.ts';
import { headerOf } from '../fetching/transport.ts';
import type { Log } from '../jobs/log.ts';
import type { JobRequest } from '../jobs/request.ts';
import { sniffText } from '../manifests/sniff.ts';
import { networkUrl } from '../manifests/urls.ts';
import type { Settings } from '../settings/schema.ts';
import { decodeText } from '../text/decode.ts';
import { headerText } from '../text/headers.ts';

/**
 * Media, with the open reply that showed it to be that, as the link may be good for one request only.
 * A `radio` is any reply that does not end. One that `mayBeFile` has only failed to give its length.
 */
export interface OpenReply {
  kind: 'file' | 'radio';
  url: string;
  reply: Reply;
  /** Its first bytes, which the reply still gives. */
  head: Uint8Array;
  title?: string;
  mayBeFile?: boolean;
}

interface Sniffing {
  fetcher: Fetcher;
  log: Log;
  signal: AbortSignal;
}

/** Media with its reply, a web page, or a text that has been read to its end. */
type Sniffed = OpenReply | { kind: 'page'; url: string } | Manifest;

/** Tells what an address is by its first bytes. Outside the connection limits, because a file's or a station's reply stays open after this returns. */
export async function sniffRetrying(
  url: string,
  settings: Pick<Settings, 'retries' | 'retryDelayMs'>,
  services: Sniffing,
): Promise<Sniffed> {
  const budget = new RetryBudget(settings);
  // Asking for a range, as a browser's player does, shows whether the file can be fetched in parallel.
  let wantsRange = !/\.(m3u8?|mpd|pls|asx)$/i.test(new URL(url).pathname);
  for (;;) {
    try {
      return await sniff(url, wantsRange, services);
    } catch (error) {
      services.signal.throwIfAborted();
      const status = error instanceof RequestFailure ? error.status : undefined;
      const mayDislikeRange = wantsRange && (status === 416 || status === 400 || hasCode(error, 'damaged'));
      const delayMs = mayDislikeRange ? 0 : budget.delayMs(error, false);
      if (delayMs === undefined) throw error;
      if (mayDislikeRange) wantsRange = false;
      services.log(`Trying ${url} again in ${Math.round(delayMs)} ms: ${(error as Error).message}`, 'warn');
      await delay(delayMs, services.signal);
    }
  }
}

async function sniff(url: string, wantsRange: boolean, { fetcher, signal }: Sniffing): Promise<Sniffed> {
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
      return { kind: 'radio', url, reply, head, mayBeFile: true };
    if (!isStation || !isEndless) return { kind: 'file', url, reply, head };
    const name = reply.headers['icy-name'];
    return { kind: 'radio', url, reply, head, title: typeof name === 'string' ? headerText(name) : undefined };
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

/** The error for an address that answers with something else. */
export function notMedia(url: string, what = 'a web page'): ReelinError {
  return new ReelinError('not_media', `${networkUrl(url).hostname} sent ${what} instead of video or audio.`);
}

/** What a file's address and headers suggest that it is. Only its content settles that. */
export function typeOfFile({ reply }: OpenReply): { isAudio: boolean; extension?: string } {
  const [, type, subtype] = /^(audio|video)\/(?:x-)?(\w+)/.exec(headerOf(reply.headers, 'content-type') ?? '') ?? [];
  const named = /\.(?!php|aspx?$)(\w{2,4})$/.exec(new URL(reply.url).pathname)?.[1]?.toLowerCase();
  const usual = { mpeg: type === 'audio' ? 'mp3' : 'mpg', matroska: 'mkv', quicktime: 'mov' }[subtype ?? ''];
  return { isAudio: type === 'audio', extension: named ?? usual ?? subtype };
}

/** Until it has ended or gone on, a reply with no length is taken for a file. */
export function isFileLike({ kind, mayBeFile }: OpenReply): boolean {
  return kind === 'file' || Boolean(mayBeFile);
}

/** An address that promises media. If a page comes instead, it is an error page, whatever video it may show. */
const MEDIA_PATH = /\.(m3u8?|mpd|mp4|m4[av]|mov|webm|mkv|flv|ts|mp3|aac|ogg|opus|flac|wav|wma)$/i;

/** Whether a web page that an address answers with can only be an error page. */
export function isErrorPage(url: string, request: JobRequest): boolean {
  const wasSeenAsMedia =
    request.route === undefined && request.pageUrl !== undefined && request.pageUrl !== request.url;
  return wasSeenAsMedia || request.audioUrl !== undefined || MEDIA_PATH.test(new URL(url).pathname);
}
/** Whether a failure may only mean that the server lacks what the page's service worker has. */
export function mayOnlyPageHave(failure: unknown, { url, route, session }: JobRequest): failure is ReelinError {
  const mayBeUnknown = hasCode(failure, 'not_found', 'not_media', 'access_denied', 'http_error', 'network', 'damaged');
  return mayBeUnknown && session?.page !== undefined && route !== 'site' && !url.startsWith('blob:');
}
