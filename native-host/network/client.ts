import { pipeline, Readable } from 'node:stream';
import { createBrotliDecompress, createInflateRaw, createUnzip } from 'node:zlib';
import { latin1, uint16 } from '../../shared/basics/bytes.ts';
import { childController } from '../../shared/basics/concurrency.ts';
import { ReelinError } from '../../shared/basics/errors.ts';
import { peek } from '../../shared/fetching/body.ts';
import { connectionFailure, stallFailure, statusFailure } from '../../shared/fetching/failures.ts';
import type { Reply } from '../../shared/fetching/transport.ts';
import { headerOf, type RawReply, type Transport } from '../../shared/fetching/transport.ts';
import { LIMITS } from '../../shared/manifests/limits.ts';
import type { Credentials } from './credentials.ts';
import { firstAnswer } from './first-bytes.ts';
import { listed } from './reply-head.ts';
import { MIN_BYTES, Watchdog } from './watchdog.ts';

export interface ClientOptions {
  transport: Transport;
  credentials: Credentials;
  /** Another server has the same bytes, so a silent one is not waited for. */
  hasSpare?: boolean;
}

const REDIRECTS = new Set([301, 302, 303, 307, 308]);

/** One GET, with redirects followed and credentials chosen anew at each. Anything but a 2xx reply is thrown. */
export async function open(
  route: ClientOptions,
  address: string,
  extra: Record<string, string>,
  signal: AbortSignal,
): Promise<Reply> {
  let url = new URL(address);
  for (let hops = 0; hops <= LIMITS.redirects; hops++) {
    const headers = { ...(await route.credentials.headersFor(url)), 'accept-encoding': 'identity', ...extra };
    const reply = await exchange(route, url, headers, signal);
    const setCookie = reply.headers['set-cookie'];
    if (setCookie) await route.credentials.remember(url, setCookie);
    if (reply.status >= 200 && reply.status < 300) return reply;
    const location = REDIRECTS.has(reply.status) && headerOf(reply.headers, 'location');
    if (!location) throw statusFailure(url.hostname, reply.status, reply.headers, await bodyStart(reply));
    // Reading the short body, rather than closing, keeps the connection for the next request.
    void bodyStart(reply);
    url = redirectTarget(location, url);
  }
  throw new ReelinError('limit_exceeded', `The address redirects more than the limit of ${LIMITS.redirects} times.`);
}

function redirectTarget(location: string, from: URL): URL {
  // Header bytes arrive as Latin-1, and servers put raw UTF-8 here.
  const escaped = location.replace(/[\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16)}`);
  const url = URL.canParse(escaped, from.href) ? new URL(escaped, from) : undefined;
  if (url?.protocol === 'http:' || url?.protocol === 'https:') return url;
  throw new ReelinError('blocked_address', `${from.hostname} redirects to something other than an http(s) address.`);
}

async function exchange(
  route: ClientOptions,
  url: URL,
  headers: Record<string, string>,
  signal: AbortSignal,
): Promise<Reply> {
  const { controller, release } = childController(signal);
  const explain = (error: unknown): unknown =>
    controller.signal.aborted ? controller.signal.reason : connectionFailure(url.hostname, error);
  // A server may send its head at once, and take its time over the body.
  const send = async (own: AbortSignal): Promise<RawReply> => {
    const reply = await route.transport(url, headers, own);
    // A reply that states such a length may be refused for it, at once.
    const isLarge = Number(headerOf(reply.headers, 'content-length')) > LIMITS.manifestBytes;
    return reply.status >= 300 || isLarge ? reply : { ...reply, body: (await peek(reply.body, MIN_BYTES)).body };
  };
  let raw: RawReply;
  try {
    controller.signal.throwIfAborted();
    raw = await firstAnswer(send, url.hostname, controller.signal, !route.hasSpare);
  } catch (error) {
    release();
    throw explain(error);
  }

  const watchdog = new Watchdog(() => controller.abort(stallFailure(url.hostname)));
  let isComplete = false;
  const close = (): void => {
    watchdog.stop();
    release();
    if (!isComplete) controller.abort();
  };
  // Browsers pass over a coding that they do not know, such as "none" or "utf-8".
  const codings = listed(raw.headers['content-encoding']).filter((name) => /^(x-gzip|gzip|deflate|br)$/.test(name));
  async function* body(): AsyncGenerator<Uint8Array> {
    try {
      watchdog.waiting();
      for await (const chunk of codings.slice(-3).reduceRight(decompress, raw.body)) {
        watchdog.received(chunk.length);
        yield chunk;
        watchdog.waiting();
      }
      isComplete = true;
    } catch (error) {
      throw explain(error);
    } finally {
      close();
    }
  }
  const length = headerOf(raw.headers, 'content-length');
  const sizeBytes = length === undefined || codings.length > 0 ? undefined : Number(length);
  return { url: url.href, status: raw.status, headers: raw.headers, sizeBytes, body: body(), close };
}

async function* decompress(source: AsyncIterable<Uint8Array>, coding: string): AsyncIterable<Uint8Array> {
  const { head, body } = await peek(source, 2);
  // Some servers' "deflate" lacks the zlib header, whose two bytes are a multiple of 31.
  const isBare = coding === 'deflate' && head.length >= 2 && uint16(head, 0) % 31 !== 0 && head[0] !== 0x1f;
  const decoder = coding === 'br' ? createBrotliDecompress() : isBare ? createInflateRaw() : createUnzip();
  yield* pipeline(Readable.from(body), decoder, () => {});
}

/** The first few kilobytes of a reply that is not wanted for its body. */
async function bodyStart(reply: Reply): Promise<string> {
  let text = '';
  const timer = setTimeout(reply.close, 1000);
  try {
    for await (const chunk of reply.body) {
      text += latin1(chunk);
      if (text.length > 16_384) break;
    }
  } catch {
    // The status is the failure to report, whatever became of the body.
  }
  clearTimeout(timer);
  return text;
}
