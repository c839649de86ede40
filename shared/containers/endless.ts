import { indexOfText, latin1, uint32, viewOfBytes } from '../basics/bytes.ts';
import { findBoxes, isMp4 } from './boxes.ts';
import { findPackets } from './mpegts.ts';
import { id3Bytes } from './packed-audio.ts';

// biome-ignore lint/suspicious/noControlCharactersInRegex: these bytes start a frame of MP3, AAC or AC-3
const SYNC_WORD = /\xff[\xe2-\xff]|\x0b\x77/;

/** Whether media that starts with these bytes could go on for ever: its format allows that, and it states no length. */
export function mayBeEndless(head: Uint8Array): boolean {
  const start = head.subarray(0, 4096);
  if (isMp4(head)) return findBoxes(head, 'moov/mvex').length > 0 && findBoxes(head, 'moov/mvex/mehd').length === 0;
  const magic = latin1(start, 0, 4);
  if (magic.startsWith('FLV')) return !(numberAfter(start, '\0\x08duration\0') > 0);
  // Matroska's Duration element, as four or eight bytes.
  if (magic === '\x1a\x45\xdf\xa3')
    return !(numberAfter(start, '\x44\x89\x88') > 0 || indexOfText(start, '\x44\x89\x84') >= 0);
  if (magic === 'RIFF') {
    const declared = start.length >= 8 ? viewOfBytes(start).getUint32(4, true) : undefined;
    return declared !== undefined && (declared >= 0x7fff_0000 || declared <= 44);
  }
  if (magic === 'fLaC') return start.length >= 26 && uint32(start, 22) === 0;
  if (magic === 'OggS' || findPackets(start) >= 0) return true;
  // Raw sound may start anywhere in a frame. A file's first one counts all the others.
  const sound = head.subarray(id3Bytes(head)).subarray(0, 4096);
  return SYNC_WORD.test(latin1(sound)) && !/Xing|Info|VBRI/.test(latin1(sound, 0, 64));
}

function numberAfter(data: Uint8Array, mark: string): number {
  const at = indexOfText(data, mark) + mark.length;
  return at >= mark.length && at + 8 <= data.length ? viewOfBytes(data).getFloat64(at) : 0;
}
