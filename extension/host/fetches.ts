import type { Call } from '../../shared/protocol/caller.ts';
import type { Ask } from '../../shared/protocol/messages.ts';
import { exactFetch } from '../platform/exact-fetch.ts';
import { type RelayedReply, readInPage } from '../session/page-reads.ts';

/** In base64 this is two thirds of a frame. */
const PIECE_BYTES = 512 * 1024;

/** The browser has unpacked such a body, so these no longer describe it. */
const OF_PACKED_BODY = ['content-encoding', 'content-length'];

/** Makes the requests that the engine asks for. It reads on only once the engine has taken the last piece. */
export class Fetches {
  readonly #open = new Map<number, AbortController>();

  async start({ fetchId, url, headers, page }: Extract<Ask, { ask: 'fetch' }>, call: Call): Promise<void> {
    const controller = new AbortController();
    this.#open.set(fetchId, controller);
    try {
      const { signal } = controller;
      const reply = await (page ? readInPage(page, url, headers.range, signal) : readHere(url, headers, signal));
      const isPacked = /^(?!identity)./i.test(reply.headers['content-encoding']?.[0] ?? '');
      if (isPacked) for (const name of OF_PACKED_BODY) delete reply.headers[name];
      await call('fetch.head', { fetchId, status: reply.status, headers: reply.headers });
      for await (const base64 of reply.pieces) await call('fetch.data', { fetchId, base64 });
      await call('fetch.end', { fetchId });
    } catch (error) {
      if (!controller.signal.aborted)
        await call('fetch.end', { fetchId, error: String(error).slice(0, 1000) }).catch(() => {});
      controller.abort();
    } finally {
      if (this.#open.get(fetchId) === controller) this.#open.delete(fetchId);
    }
  }

  cancel(fetchId: number): void {
    this.#open.get(fetchId)?.abort();
  }

  /** A new engine counts its requests from 1 again. */
  cancelAll(): void {
    for (const controller of this.#open.values()) controller.abort();
  }
}

async function readHere(url: string, headers: Record<string, string>, signal: AbortSignal): Promise<RelayedReply> {
  const reply = await exactFetch({ url, headers, signal });
  async function* pieces(): AsyncGenerator<string> {
    const reader = reply.body?.getReader();
    for (let chunk = (await reader?.read())?.value; chunk; chunk = (await reader?.read())?.value)
      for (let at = 0; at < chunk.length; at += PIECE_BYTES) yield base64Of(chunk.subarray(at, at + PIECE_BYTES));
  }
  return { status: reply.status, headers: reply.headers, pieces: pieces() };
}

function base64Of(bytes: Uint8Array & { toBase64?(): string }): string {
  if (bytes.toBase64) return bytes.toBase64();
  let text = '';
  for (let at = 0; at < bytes.length; at += 8192) text += String.fromCharCode(...bytes.subarray(at, at + 8192));
  return btoa(text);
}
