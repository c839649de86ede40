import { pipeline, Readable } from 'node:stream';
import { createBrotliDecompress, createInflateRaw, createUnzip } from 'node:zlib';
import { uint16 } from '../../shared/basics/bytes.ts';
import { childController } from '../../shared/basics/concurrency.ts';
import { peek } from '../../shared/fetching/body.ts';
import type { Credentials } from '../../shared/fetching/credentials.ts';
import { connectionFailure, stallFailure } from '../../shared/fetching/failures.ts';
import { followRedirects } from '../../shared/fetching/redirects.ts';
import type { Reply } from '../../shared/fetching/transport.ts';
import { headerOf, type RawReply, type Transport } from '../../shared/fetching/transport.ts';
import { LIMITS } from '../../shared/manifests/limits.ts';
import { firstAnswer } from './first-bytes.ts';
import { listed } from './reply-head.ts';
import { MIN_BYTES, Watchdog } from './watchdog.ts';

export interface ClientOptions {
  transport: Transport;
  credentials: Credentials;
  /** Another server has the same bytes, so a silent one is not waited for. */
  hasSpare?: boolean;
}

/** One GET by a transport, with redirects followed. Anything but a 2xx reply is thrown. */
export function open(
  route: ClientOptions,
  address: string,
  extra: Record<string, string>,
  signal: AbortSignal,
): Promise<Reply> {
  return followRedirects((url, headers) => exchange(route, url, headers, signal), route.credentials, address, extra);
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
