import type { Socket } from 'node:net';
import { ReelinError } from '../../shared/basics/errors.ts';
import type { RawReply } from '../../shared/fetching/transport.ts';
import { readBody } from './reply-body.ts';
import { type ReplyHead, readHead } from './reply-head.ts';
import { SocketReader } from './socket-reader.ts';

export interface HttpRequest {
  method: string;
  headers: Record<string, string>;
  body?: string | Uint8Array;
  signal: AbortSignal;
}

/** Where a request goes. */
export interface Peer {
  /** Requests with the same key may share connections. */
  key: string;
  /** For a proxy that is handed the whole address. */
  proxyHeaders?: Record<string, string>;
  connect(signal: AbortSignal): Promise<Socket>;
}

/** Servers commonly close an idle connection after five seconds. */
const IDLE_MS = 4000;

/** An HTTP/1.1 client, which keeps its connections for the next request. */
export class Connections {
  readonly #idle = new Map<string, Map<SocketReader, NodeJS.Timeout>>();

  /** Aborting the signal ends the request, also in the middle of the body. */
  async request(url: URL, request: HttpRequest, peer: Peer): Promise<RawReply> {
    const { method, signal } = request;
    const message = encodeRequest(url, request, peer.proxyHeaders);
    signal.throwIfAborted();
    // Only a GET may be sent again, as it must be when a kept connection turns out to be closed.
    for (let kept = method === 'GET' ? this.#take(peer.key) : undefined; ; kept = undefined) {
      const reader = kept ?? new SocketReader(await peer.connect(signal));
      const { socket, receivedBytes } = reader;
      const abort = (): void => void socket.destroy();
      const end = (isReusable: boolean): void => {
        signal.removeEventListener('abort', abort);
        if (isReusable && reader.isClean) this.#keep(peer.key, reader);
        else socket.destroy();
      };
      signal.addEventListener('abort', abort);
      try {
        signal.throwIfAborted();
        socket.write(message);
        const head = await readHead(reader, method, url.hostname);
        return { status: head.status, headers: head.headers, body: bodyOf(reader, head, end) };
      } catch (error) {
        end(false);
        signal.throwIfAborted();
        if (!kept || reader.receivedBytes > receivedBytes) throw error;
      }
    }
  }

  close(): void {
    for (const readers of this.#idle.values()) for (const { socket } of readers.keys()) socket.destroy();
    this.#idle.clear();
  }

  #keep(key: string, reader: SocketReader): void {
    const readers = this.#idle.get(key) ?? new Map();
    const expire = (): void => {
      readers.delete(reader);
      if (this.#idle.get(key)?.size === 0) this.#idle.delete(key);
      reader.socket.destroy();
    };
    this.#idle.set(key, readers.set(reader, setTimeout(expire, IDLE_MS).unref()));
    reader.socket.unref();
  }

  #take(key: string): SocketReader | undefined {
    const readers = this.#idle.get(key);
    for (const [reader, timer] of readers ?? []) {
      if (!reader.isClean) continue;
      clearTimeout(timer);
      readers?.delete(reader);
      reader.socket.ref();
      return reader;
    }
    return undefined;
  }
}

async function* bodyOf(reader: SocketReader, head: ReplyHead, end: (isReusable: boolean) => void) {
  let isWhole = false;
  try {
    yield* readBody(reader, head.framing);
    isWhole = true;
  } finally {
    end(isWhole && head.isReusable);
  }
}

function encodeRequest(url: URL, { method, headers, body }: HttpRequest, proxyHeaders: Peer['proxyHeaders']): Buffer {
  const content = Buffer.from(body ?? '');
  const own = Object.entries(headers).filter(
    ([name]) => !/^(connection|content-length|transfer-encoding)$/i.test(name),
  );
  const fields = {
    Host: own.some(([name]) => /^host$/i.test(name)) ? undefined : url.host,
    Connection: 'keep-alive',
    ...Object.fromEntries(own),
    ...proxyHeaders,
    'Content-Length': content.length > 0 || /^(POST|PUT|PATCH)$/.test(method) ? String(content.length) : undefined,
  };
  const target = `${proxyHeaders ? url.origin : ''}${url.pathname}${url.search}`;
  return Buffer.concat([encodeHead(`${method} ${target}`, fields), content]);
}

export function encodeHead(methodAndTarget: string, fields: Record<string, string | undefined>): Buffer {
  const lines = Object.entries(fields).flatMap(([name, value]) => (value === undefined ? [] : `${name}: ${value}`));
  // A character above 255 would be written as its low byte, which may be a line break.
  if (lines.some((line) => /[\0\r\n\u0100-\uffff]/.test(line)))
    throw new ReelinError('bad_request', 'A header must be one line of Latin-1 text.');
  return Buffer.from([`${methodAndTarget} HTTP/1.1`, ...lines, '', ''].join('\r\n'), 'latin1');
}
