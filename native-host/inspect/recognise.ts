import { sniffText } from '../../shared/manifests/sniff.ts';
import { decodeText } from '../../shared/text/decode.ts';
import { readBoxHeader } from './boxes.ts';
import { damaged, emptySegment, type Scanner, type SegmentFacts } from './facts.ts';
import type { MovieTracks } from './fragments.ts';
import { Mp4Scanner } from './mp4.ts';
import { findPackets, MpegTsScanner } from './mpegts.ts';
import { id3Bytes, isAudioFrame, packedAudioScanner, taggedSeconds } from './packed-audio.ts';
import { webmScanner } from './webm.ts';

/** How much of a segment is looked at first, and how much when that was all disguise or cover art. */
export const HEAD_BYTES = [2048, 2 * 1024 * 1024];

const FIRST_BOXES = /^(ftyp|styp|sidx|moof|moov|emsg|prft|free|skip|uuid|mdat|wide)$/;

export interface Recognised {
  scanner: Scanner;
  /** An image header or ID3 tags, to be left out. */
  leadingBytes: number;
}

/** Tells a media segment's format from its first bytes. Gives nothing when they show none. */
export function recogniseSegment(head: Buffer, tracks: MovieTracks | undefined): Recognised | undefined {
  if (isMp4(head)) return { scanner: new Mp4Scanner(tracks), leadingBytes: 0 };
  const magic = head.toString('latin1', 0, 4);
  if (magic === '\x1a\x45\xdf\xa3' || magic === '\x1f\x43\xb6\x75') return { scanner: webmScanner(), leadingBytes: 0 };
  if (/^(FLV|OggS|fLaC)/.test(magic)) return { scanner: passing('file'), leadingBytes: 0 };

  let tagBytes = 0;
  for (let size = id3Bytes(head); size > 0; size = id3Bytes(head, tagBytes)) tagBytes += size;
  const audio = head.subarray(tagBytes);
  if (isAudioFrame(audio)) {
    return { scanner: packedAudioScanner(audio, taggedSeconds(head.subarray(0, tagBytes))), leadingBytes: tagBytes };
  }
  const start = findPackets(head);
  if (start >= 0) return { scanner: new MpegTsScanner(), leadingBytes: start };
  const fragment = head.indexOf('moof') - 4;
  const isDisguisedFragment = fragment > 0 && head.toString('latin1', fragment + 12, fragment + 16) === 'mfhd';
  return isDisguisedFragment ? { scanner: new Mp4Scanner(tracks), leadingBytes: fragment } : undefined;
}

export function recogniseText(head: Buffer): Recognised | undefined {
  return /^\s*<(!doctype\s+)?html/i.test(decodeText(head)) ? undefined : { scanner: passing('text'), leadingBytes: 0 };
}

export function isMp4(head: Buffer): boolean {
  return FIRST_BOXES.test(readBoxHeader(head)?.type ?? '');
}

export function notASegment(head: Buffer): Error {
  if (head.length === 0) return emptySegment();
  const isPage = sniffText(decodeText(head.subarray(0, 2048))) === 'html';
  return damaged(isPage ? 'a web page instead of a segment' : 'a segment that is not video or audio');
}

function passing(format: SegmentFacts['format']): Scanner {
  return { push: () => {}, finish: () => ({ facts: { format, streams: [] } }) };
}
