import type { ByteSource } from '../basics/bytes.ts';
import { indexOfText, latin1, uint8 } from '../basics/bytes.ts';

const HEADER_BYTES = 27;
const BEGINS_STREAM = 0x02;

/** Where each further link of a chained Ogg file begins (RFC 3533 §4). A station makes one of every song. */
export async function findOggLinks(file: ByteSource, signal: AbortSignal): Promise<number[]> {
  const offsets: number[] = [];
  // The first pages of a link's streams stand together.
  for (let at = 0, wasBeginning = true; ; ) {
    signal.throwIfAborted();
    const page = await file.read(at, HEADER_BYTES + 255);
    if (page.length < HEADER_BYTES) return offsets;
    const isPage = latin1(page, 0, 5) === 'OggS\0';
    if (!isPage && at === 0) return offsets;
    const isBeginning = isPage && Boolean(uint8(page, 5) & BEGINS_STREAM);
    if (isBeginning && !wasBeginning) offsets.push(at);
    wasBeginning = isBeginning;
    const lacing = page.subarray(HEADER_BYTES, HEADER_BYTES + uint8(page, 26));
    const next = at + lacing.reduce((sum, sizeBytes) => sum + sizeBytes, HEADER_BYTES + lacing.length);
    if (isPage && latin1(await file.read(next, 4)) === 'OggS') {
      at = next;
      continue;
    }
    // A switch of source can cut a page short, and then the next one starts inside it.
    const found = indexOfText(await file.read(at + 1, 65_536), 'OggS\0');
    at += found < 0 ? 65_536 - 4 : 1 + found;
  }
}
