import { concatBytes } from '../basics/bytes.ts';
import { ADTS_HEADER_BYTES, readAdts } from './audio-frames.ts';

/** Three of the longest frames. */
const LOOK_BYTES = 3 * 0x2000 + ADTS_HEADER_BYTES;

/** Where in a file of raw AAC the sample rate or the channels change. It may begin in the middle of a frame. */
export async function findCodingChanges(chunks: AsyncIterable<Uint8Array>): Promise<number[]> {
  const offsets: number[] = [];
  let coding: string | undefined;
  let data: Uint8Array = new Uint8Array(0);
  let base = 0;
  const walk = (leaveBytes: number): void => {
    let at = 0;
    while (at < data.length - leaveBytes) {
      const frame = readAdts(data, at);
      if (frame && frame.coding !== coding && isRepeated(data, at)) {
        if (coding) offsets.push(base + at);
        coding = frame.coding;
      }
      // A frame that a switch of source has cut short must not be stepped over, as the new source starts inside it.
      at += frame && frame.coding === coding && readAdts(data, at + frame.sizeBytes) ? frame.sizeBytes : 1;
    }
    base += at;
    data = data.subarray(at);
  };
  for await (const chunk of chunks) {
    data = concatBytes([data, chunk]);
    walk(LOOK_BYTES);
  }
  walk(0);
  return offsets;
}

/** Sound data can look like one header by chance, but not like three in a row. */
function isRepeated(data: Uint8Array, at: number): boolean {
  const first = readAdts(data, at);
  const second = first && readAdts(data, at + first.sizeBytes);
  const third = second && readAdts(data, at + first.sizeBytes + second.sizeBytes);
  return third !== undefined && third.coding === first?.coding && third.coding === second?.coding;
}
