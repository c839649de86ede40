import { latin1, uint32, viewOfBytes } from '../basics/bytes.ts';

/** ISO/IEC 14496-12 boxes. */

export interface BoxHeader {
  type: string;
  headerBytes: number;
  /** With the header. Infinite for a box that runs to the end of the file. */
  sizeBytes: number;
}

export interface Box {
  type: string;
  /** Where the box starts within its parent. */
  offset: number;
  body: Uint8Array;
}

/** Gives nothing while the header is incomplete. */
export function readBoxHeader(data: Uint8Array, at = 0): BoxHeader | undefined {
  if (data.length - at < 8) return undefined;
  const size = uint32(data, at);
  const type = latin1(data, at + 4, at + 8);
  if (size !== 1) return { type, headerBytes: 8, sizeBytes: size || Number.POSITIVE_INFINITY };
  return data.length - at < 16
    ? undefined
    : { type, headerBytes: 16, sizeBytes: Number(viewOfBytes(data).getBigUint64(at + 8)) };
}

export function isPlausibleBox({ type, headerBytes, sizeBytes }: BoxHeader): boolean {
  return sizeBytes >= headerBytes && /^[\x20-\x7e]{4}$/.test(type);
}

export function boxesIn(data: Uint8Array): Box[] {
  const boxes: Box[] = [];
  for (
    let at = 0, header = readBoxHeader(data);
    header && header.sizeBytes >= header.headerBytes;
    header = readBoxHeader(data, at)
  ) {
    boxes.push({ type: header.type, offset: at, body: data.subarray(at + header.headerBytes, at + header.sizeBytes) });
    at += header.sizeBytes;
  }
  return boxes;
}

/** The bodies of all boxes at a path such as `trak/mdia/mdhd`. */
export function findBoxes(data: Uint8Array, path: string): Uint8Array[] {
  return path
    .split('/')
    .reduce(
      (parents, type) => parents.flatMap(boxesIn).flatMap((box) => (box.type === type ? [box.body] : [])),
      [data],
    );
}

const FIRST_BOXES = /^(ftyp|styp|sidx|moof|moov|emsg|prft|free|skip|uuid|mdat|wide)$/;

/** Whether these first bytes are those of an MP4 file or fragment. */
export function isMp4(head: Uint8Array): boolean {
  return FIRST_BOXES.test(readBoxHeader(head)?.type ?? '');
}
