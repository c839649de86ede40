import { uint16, uint32, viewOfBytes } from '../basics/bytes.ts';
import type { ByteRange } from '../manifests/model.ts';
import { boxesIn } from './boxes.ts';

export interface Subsegment {
  range: ByteRange;
  /** On the media's own clock. */
  startSeconds: number;
  durationSeconds: number;
}

/** Reads a `sidx` box that lies at `fileOffset`. Gives nothing for another kind of index, or one that nests. */
export function readSegmentIndex(data: Uint8Array, fileOffset: number): Subsegment[] | undefined {
  const box = boxesIn(data).find(({ type }) => type === 'sidx');
  if (!box || box.body.length < 32) return undefined;
  const { body } = box;
  const isWide = body[0] !== 0;
  const read = (at: number): number => (isWide ? Number(viewOfBytes(body).getBigUint64(at)) : uint32(body, at));
  const timescale = uint32(body, 8) || 1;
  const tableStart = isWide ? 32 : 24;
  const tableEnd = tableStart + 12 * uint16(body, tableStart - 2);
  if (tableEnd > body.length) return undefined;

  let time = read(12);
  let offset = fileOffset + box.offset + 8 + body.length + read(isWide ? 20 : 16);
  const subsegments: Subsegment[] = [];
  for (let at = tableStart; at < tableEnd; at += 12) {
    const length = viewOfBytes(body).getInt32(at);
    if (length <= 0) return undefined;
    const duration = uint32(body, at + 4);
    subsegments.push({
      range: { offset, length },
      startSeconds: time / timescale,
      durationSeconds: duration / timescale,
    });
    offset += length;
    time += duration;
  }
  return subsegments;
}
