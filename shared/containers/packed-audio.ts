import { indexOfText, latin1, uint8, uint16, viewOfBytes } from '../basics/bytes.ts';
import { drmError } from '../basics/errors.ts';
import { ADTS_HEADER_BYTES, audioCoding, readAdts, readAudioFrame } from './audio-frames.ts';
import { codingsOf, damaged, type Scanner } from './facts.ts';
import { type Element, Walker } from './walker.ts';

const TIMESTAMP_OWNER = 'com.apple.streaming.transportStreamTimestamp\0';

/** The length of the ID3 tag at `at`, or 0. */
export function id3Bytes(data: Uint8Array, at = 0): number {
  if (data.length < at + 10 || latin1(data, at, at + 3) !== 'ID3') return 0;
  const size = data.subarray(at + 6, at + 10).reduce((sum, byte) => sum * 128 + (byte & 0x7f), 0);
  return size + (uint8(data, at + 5) & 0x10 ? 20 : 10);
}

/** RFC 8216 §3.4: the time of the segment's first sample, from the ID3 tags before it. */
export function taggedSeconds(tags: Uint8Array): number | undefined {
  if (indexOfText(tags, 'com.apple.streaming.audioDescription') >= 0) throw drmError('sample encryption');
  const at = indexOfText(tags, TIMESTAMP_OWNER) + TIMESTAMP_OWNER.length;
  if (at < TIMESTAMP_OWNER.length || at + 8 > tags.length) return undefined;
  return Number(BigInt.asUintN(33, viewOfBytes(tags).getBigUint64(at))) / 90_000;
}

/** ADTS, MPEG audio, AC-3 or E-AC-3. */
export function isAudioFrame(data: Uint8Array): boolean {
  const sync = data.length >= 2 ? uint16(data, 0) : 0;
  return sync >> 5 === 0x7ff || sync === 0x0b77;
}

/** Frames are walked and timed. Only AAC has to be whole: the other formats are often cut anywhere, and then go untimed. */
export function packedAudioScanner(head: Uint8Array, startSeconds: number | undefined): Scanner {
  const isAac = (uint16(head, 0) & 0xfff6) === 0xfff0;
  const first = audioCoding(head) ?? '';
  let last = first;
  let frames = 0;
  let seconds = 0;
  let isTimed = true;
  const walker = new Walker((data): Element | undefined => {
    if (data.length < ADTS_HEADER_BYTES) return undefined;
    if (latin1(data, 0, 3) === 'ID3') return data.length < 10 ? undefined : { sizeBytes: id3Bytes(data) };
    const frame = isAac ? readAdts(data) : readAudioFrame(data);
    if (!frame) throw damaged('a segment with corrupt data in it');
    frames++;
    seconds += frame.seconds;
    if (isAac) last = audioCoding(data) ?? last;
    return frame;
  });
  const walk = (step: () => void): void => {
    try {
      if (isTimed) step();
    } catch (error) {
      if (isAac) throw error;
      isTimed = false;
    }
  };
  return {
    push: (chunk) => walk(() => walker.push(chunk)),
    finish: () => {
      walk(() => walker.finish());
      const stream = { kind: 'audio', id: 0, slackSeconds: 0, frames: isAac ? frames : undefined } as const;
      const streams =
        isTimed && startSeconds !== undefined ? [{ ...stream, startSeconds, endSeconds: startSeconds + seconds }] : [];
      return {
        facts: { format: 'packed', streams, codings: { 0: codingsOf(first, last) }, taggedSeconds: startSeconds },
      };
    },
  };
}
