import { concatBytes } from '../basics/bytes.ts';
import type { ByteRange } from '../manifests/model.ts';
import { RequestFailure } from './failures.ts';
import type { Reply } from './transport.ts';
import { headerOf } from './transport.ts';

export const ONE_RANGE = /^bytes=(?=\d|-\d)(\d*)-(\d*)$/;

/** Reads at least `sizeBytes` unless the body ends first. `body` still gives everything, from the first byte. */
export async function peek(
  source: AsyncIterable<Uint8Array>,
  sizeBytes: number,
): Promise<{ head: Uint8Array; body: AsyncIterable<Uint8Array> }> {
  const iterator = source[Symbol.asyncIterator]();
  const chunks: Uint8Array[] = [];
  for (let total = 0; total < sizeBytes; ) {
    const next = await iterator.next();
    if (next.done) break;
    chunks.push(next.value);
    total += next.value.length;
  }
  const head = chunks.length === 1 && chunks[0] ? chunks[0] : concatBytes(chunks);
  let isHeadRead = head.length === 0;
  const rest: AsyncIterator<Uint8Array> = {
    next: () => {
      if (isHeadRead) return iterator.next();
      isHeadRead = true;
      return Promise.resolve({ done: false, value: head });
    },
    return: async () => (await iterator.return?.()) ?? { done: true, value: undefined },
  };
  return { head, body: { [Symbol.asyncIterator]: () => rest } };
}

/** Reads a whole body. `checkSize` throws once it has grown too large. */
export async function collect(
  body: AsyncIterable<Uint8Array>,
  checkSize: (sizeBytes: number) => void,
): Promise<Uint8Array> {
  const chunks: Uint8Array[] = [];
  let total = 0;
  for await (const chunk of body) {
    total += chunk.length;
    checkSize(total);
    chunks.push(chunk);
  }
  return concatBytes(chunks);
}

/** What a reply says about its place in the file. `total` is absent when the server does not know it. */
export function contentRange(reply: Reply): { first: number; total?: number } {
  if (reply.status !== 206) return { first: 0, total: reply.sizeBytes };
  const match = /^bytes[ =](\d+)-\d+\/(\d+|\*)$/i.exec(headerOf(reply.headers, 'content-range')?.trim() ?? '');
  if (!match) throw new RequestFailure('damaged', 'The server sent part of a file without saying which part.');
  return { first: Number(match[1]), total: match[2] === '*' ? undefined : Number(match[2]) };
}

/** The one range that a request asks of a file (RFC 9110 §14). It is empty if it lies past the end. */
export function askedRange(header: string | undefined, sizeBytes: number): ByteRange | undefined {
  const [, from, to] = ONE_RANGE.exec(header ?? '') ?? [];
  if (from === undefined) return undefined;
  const offset = from === '' ? Math.max(0, sizeBytes - Number(to)) : Number(from);
  const end = from && to ? Math.min(Number(to) + 1, sizeBytes) : sizeBytes;
  return { offset, length: Math.max(0, end - offset) };
}

export function rangeHeader(range: ByteRange | undefined): Record<string, string> {
  return range ? { range: `bytes=${range.offset}-${range.offset + range.length - 1}` } : {};
}

/** Exactly the bytes that were asked for, also from a server that ignores Range and sends the whole file. */
export async function* wantedBytes(reply: Reply, range: ByteRange | undefined): AsyncGenerator<Uint8Array> {
  const { first, total } = contentRange(reply);
  const from = range?.offset ?? 0;
  const end = range ? from + range.length : total;
  if (first > from) throw new RequestFailure('damaged', 'The server sent other bytes than were asked for.');
  const endsThere = range === undefined || first + (reply.sizeBytes ?? Number.NaN) === end;
  let position = first;
  for await (const chunk of reply.body) {
    const part = chunk.subarray(
      Math.max(0, from - position),
      end === undefined ? undefined : Math.max(0, end - position),
    );
    position += chunk.length;
    if (part.length > 0) yield part;
    if (!endsThere && end !== undefined && position >= end) return;
  }
  if (end !== undefined && position < end)
    throw new RequestFailure('damaged', 'The server sent fewer bytes than were asked for.');
}
