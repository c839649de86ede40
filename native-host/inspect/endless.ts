import { findBoxes } from './boxes.ts';
import { findPackets } from './mpegts.ts';
import { id3Bytes } from './packed-audio.ts';
import { isMp4 } from './recognise.ts';

// biome-ignore lint/suspicious/noControlCharactersInRegex: these bytes start a frame of MP3, AAC or AC-3
const SYNC_WORD = /\xff[\xe2-\xff]|\x0b\x77/;

/** Whether media that starts with these bytes could go on for ever: its format allows that, and it states no length. */
export function mayBeEndless(head: Buffer): boolean {
  const start = head.subarray(0, 4096);
  if (isMp4(head)) return findBoxes(head, 'moov/mvex').length > 0 && findBoxes(head, 'moov/mvex/mehd').length === 0;
  const magic = start.toString('latin1', 0, 4);
  if (magic.startsWith('FLV')) return !(numberAfter(start, '\0\x08duration\0') > 0);
  // Matroska's Duration element, as four or eight bytes.
  if (magic === '\x1a\x45\xdf\xa3')
    return !(numberAfter(start, '\x44\x89\x88') > 0 || start.includes('\x44\x89\x84', 0, 'latin1'));
  if (magic === 'RIFF')
    return start.length >= 8 && (start.readUInt32LE(4) >= 0x7fff_0000 || start.readUInt32LE(4) <= 44);
  if (magic === 'fLaC') return start.length >= 26 && start.readUInt32BE(22) === 0;
  if (magic === 'OggS' || findPackets(start) >= 0) return true;
  // Raw sound may start anywhere in a frame. A file's first one counts all the others.
  const sound = head.subarray(id3Bytes(head)).subarray(0, 4096);
  return SYNC_WORD.test(sound.toString('latin1')) && !/Xing|Info|VBRI/.test(sound.toString('latin1', 0, 64));
}

function numberAfter(data: Buffer, mark: string): number {
  const at = data.indexOf(mark, 0, 'latin1') + mark.length;
  return at >= mark.length && at + 8 <= data.length ? data.readDoubleBE(at) : 0;
}
