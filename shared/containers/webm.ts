import { uint, uint8 } from '../basics/bytes.ts';
import { damaged, type Scanner } from './facts.ts';
import { type Element, Walker } from './walker.ts';

const SEGMENT_ID = 0x18538067;

/** Checks that a WebM segment is made of whole EBML elements (RFC 8794). */
export function webmScanner(): Scanner {
  const walker = new Walker(readElement);
  return {
    push: (chunk) => walker.push(chunk),
    finish: () => {
      walker.finish();
      return { facts: { format: 'webm', streams: [] } };
    },
  };
}

function readElement(data: Uint8Array): Element | undefined {
  const lengthOf = (byte: number): number => Math.clz32(byte) - 23;
  const idBytes = lengthOf(uint8(data, 0));
  if (data.length <= idBytes) return undefined;
  const sizeBytes = lengthOf(uint8(data, idBytes));
  if (idBytes > 4 || sizeBytes > 8) throw damaged('a segment with corrupt data in it');
  const headerBytes = idBytes + sizeBytes;
  if (data.length < headerBytes) return undefined;
  const mask = 0xff >> sizeBytes;
  const digits = [uint8(data, idBytes) & mask, ...data.subarray(idBytes + 1, headerBytes)];
  const isSizeUnknown = digits.every((digit, index) => digit === (index === 0 ? mask : 0xff));
  // An element that stays open, or that spans other segments, is stepped into rather than over.
  if (isSizeUnknown || uint(data, 0, idBytes) === SEGMENT_ID) return { sizeBytes: headerBytes };
  return { sizeBytes: headerBytes + digits.reduce((size, digit) => size * 256 + digit, 0) };
}
