import { delay } from '../../../shared/basics/concurrency.ts';
import { hasCode, ReelinError } from '../../../shared/basics/errors.ts';
import { findBoxes, isMp4 } from '../../../shared/containers/boxes.ts';
import { mayBeEndless } from '../../../shared/containers/endless.ts';
import { refuseEncrypted } from '../../../shared/containers/whole-file.ts';
import { contentRange, peek } from '../../../shared/fetching/body.ts';
import { RequestFailure } from '../../../shared/fetching/failures.ts';
import type { Manifest } from '../../../shared/fetching/fetcher.ts';
import { RetryBudget } from '../../../shared/fetching/retry.ts';
import type { Reply } from '../../../shared/fetching/transport.ts';
import { sniffText } from '../../../shared/manifests/sniff.ts';
import { networkUrl } from '../../../shared/manifests/urls.ts';
import type { Settings } from '../../../shared/settings/schema.ts';
import { decodeText } from '../../../shared/text/decode.ts';
import { headerText } from '../../../shared/text/headers.ts';
import type { Uses } from '../task/services.ts';
import type { OpenReply } from '../task/task.ts';

/** Media with its reply, a web page, or a text that has been read to its end. */
type Sniffed = OpenReply | { kind: 'page'; url: string } | Manifest;

/** Outside the connection limits, because a file's or a station's reply stays open after this returns. */
export async function sniffRetrying(
  url: string,
  settings: Settings,
  services: Uses<'fetcher' | 'log' | 'signal'>,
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

async function sniff(
  url: string,
  wantsRange: boolean,
  { fetcher, signal }: Uses<'fetcher' | 'signal'>,
): Promise<Sniffed> {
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
