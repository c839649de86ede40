import { RequestFailure } from '../../shared/fetching/failures.ts';
import type { ReplyHead } from './reply-head.ts';
import { closedEarly, type SocketReader } from './socket-reader.ts';

const MAX_LINE_BYTES = 16 * 1024;

/** The body of an HTTP/1 reply. It throws if the connection ends before the body does. */
export function readBody(reader: SocketReader, framing: ReplyHead['framing']): AsyncGenerator<Buffer> {
  if (framing === 'chunked') return readChunked(reader);
  return readBytes(reader, framing === 'close' ? Number.POSITIVE_INFINITY : framing);
}

async function* readBytes(reader: SocketReader, sizeBytes: number): AsyncGenerator<Buffer> {
  for (let left = sizeBytes; left > 0; ) {
    const chunk = await reader.read();
    if (!chunk && Number.isFinite(left)) throw closedEarly();
    if (!chunk) return;
    if (chunk.length > left) reader.unread(chunk.subarray(left));
    yield chunk.length > left ? chunk.subarray(0, left) : chunk;
    left -= chunk.length;
  }
}

/** RFC 9112 §7.1. Bare line feeds and padding after a size pass, as they do in browsers. */
async function* readChunked(reader: SocketReader): AsyncGenerator<Buffer> {
  for (;;) {
    const digits = /^[ \t]*0*([\da-f]{1,12})[ \t]*(;|$)/i.exec(await readLine(reader))?.[1];
    if (!digits) throw brokenChunks();
    const sizeBytes = Number.parseInt(digits, 16);
    if (sizeBytes === 0) break;
    yield* readBytes(reader, sizeBytes);
    if ((await readLine(reader)) !== '') throw brokenChunks();
  }
  // The body is whole by now, even if the server closes before the end of its trailers.
  while ((await readLine(reader).catch(() => '')) !== '');
}

async function readLine(reader: SocketReader): Promise<string> {
  for (let line = ''; line.length < MAX_LINE_BYTES; ) {
    const chunk = await reader.read();
    if (!chunk) throw closedEarly();
    const end = chunk.indexOf('\n');
    line += chunk.toString('latin1', 0, end < 0 ? undefined : end);
    if (end < 0) continue;
    reader.unread(chunk.subarray(end + 1));
    return line.replace(/\r$/, '');
  }
  throw brokenChunks();
}

function brokenChunks(): RequestFailure {
  return new RequestFailure('damaged', 'The server sent a reply whose chunks do not match their stated sizes.');
}
