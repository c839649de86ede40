/** Reading bytes as media formats lay them out: big-endian. Reading past the end throws a RangeError. */

/** An unsigned number of up to six bytes, or of eight where its lowest bits do not matter. */
export function uint(data: Uint8Array, at: number, sizeBytes: number): number {
  checkBounds(data, at, sizeBytes);
  let value = 0;
  for (let index = at; index < at + sizeBytes; index++) value = value * 256 + (data[index] ?? 0);
  return value;
}

export const uint8 = (data: Uint8Array, at: number): number => uint(data, at, 1);
export const uint16 = (data: Uint8Array, at: number): number => uint(data, at, 2);

/** Spelled out, as it runs for every packet of a transport stream. */
export function uint32(data: Uint8Array, at: number): number {
  const first = data[at];
  const last = data[at + 3];
  if (first === undefined || last === undefined) throw outOfBounds();
  return first * 2 ** 24 + (((data[at + 1] ?? 0) << 16) | ((data[at + 2] ?? 0) << 8) | last);
}

/** For the rarer kinds of number. */
export function viewOfBytes(data: Uint8Array): DataView {
  return new DataView(data.buffer, data.byteOffset, data.byteLength);
}

/** One letter for each byte of a short stretch, which ends where the data does. */
export function latin1(data: Uint8Array, from = 0, to = data.length): string {
  let text = '';
  for (let at = from; at < Math.min(to, data.length); at++) text += String.fromCharCode(data[at] ?? 0);
  return text;
}

export function bytesOfLatin1(text: string): Uint8Array {
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  return bytes;
}

/** Where a text of one byte a letter first stands, or -1. */
export function indexOfText(data: Uint8Array, text: string): number {
  const first = text.charCodeAt(0);
  let at = data.indexOf(first);
  while (at >= 0 && latin1(data, at, at + text.length) !== text) at = data.indexOf(first, at + 1);
  return at;
}

/** Always a copy. */
export function concatBytes(chunks: Uint8Array[]): Uint8Array<ArrayBuffer> {
  const whole = new Uint8Array(chunks.reduce((sum, { length }) => sum + length, 0));
  let at = 0;
  for (const chunk of chunks) {
    whole.set(chunk, at);
    at += chunk.length;
  }
  return whole;
}

export function areSameBytes(a: Uint8Array, b: Uint8Array): boolean {
  return a.length === b.length && a.every((byte, index) => byte === b[index]);
}

/** A file, wherever it lies. `read` gives less than was asked for at its end. */
export interface ByteSource {
  sizeBytes: number;
  read(position: number, length: number): Promise<Uint8Array>;
}

function checkBounds(data: Uint8Array, at: number, sizeBytes: number): void {
  if (at < 0 || at + sizeBytes > data.length) throw outOfBounds();
}

function outOfBounds(): RangeError {
  return new RangeError('The data ends before this field.');
}
