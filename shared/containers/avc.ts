import { concatBytes, uint8, uint16 } from '../basics/bytes.ts';

/**
 * The parameter sets in an `avcC` box (ISO/IEC 14496-15 §5.3.3), in the form that they have inside a sample. Put before
 * a keyframe, they let it be decoded in a track that was begun with others.
 */
export function inBandParameters(avcC: Uint8Array): Uint8Array {
  const lengthBytes = (uint8(avcC, 4) & 3) + 1;
  const units: Uint8Array[] = [];
  let at = 5;
  // The sequence's sets come first, then the picture's.
  for (const countMask of [0x1f, 0xff]) {
    for (let count = uint8(avcC, at++) & countMask; count > 0; count--) {
      const sizeBytes = uint16(avcC, at);
      const length = Uint8Array.of(0, 0, sizeBytes >> 8, sizeBytes & 0xff).subarray(4 - lengthBytes);
      units.push(length, avcC.subarray(at + 2, at + 2 + sizeBytes));
      at += 2 + sizeBytes;
    }
  }
  return concatBytes(units);
}
