import { indexOfText, latin1 } from '../basics/bytes.ts';
import { sniffText } from '../manifests/sniff.ts';
import { decodeText } from '../text/decode.ts';
import { isMp4 } from './boxes.ts';
import { damaged, emptySegment, type Scanner, type SegmentFacts } from './facts.ts';
import type { MovieTracks } from './fragments.ts';
import { Mp4Scanner } from './mp4.ts';
import { findPackets, MpegTsScanner } from './mpegts.ts';
import { id3Bytes, isAudioFrame, packedAudioScanner, taggedSeconds } from './packed-audio.ts';
import { webmScanner } from './webm.ts';

/** How much of a segment is looked at first, and how much when that was all disguise or cover art. */
export const HEAD_BYTES = [2048, 2 * 1024 * 1024];

export interface Recognised {
  scanner: Scanner;
  /** An image header or ID3 tags, to be left out. */
  leadingBytes: number;
}

/** Tells a media segment's format from its first bytes. Gives nothing when they show none. */
export function recogniseSegment(head: Uint8Array, tracks: MovieTracks | undefined): Recognised | undefined {
  if (isMp4(head)) return { scanner: new Mp4Scanner(tracks), leadingBytes: 0 };
  const magic = latin1(head, 0, 4);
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
  const fragment = indexOfText(head, 'moof') - 4;
  const isDisguisedFragment = fragment > 0 && latin1(head, fragment + 12, fragment + 16) === 'mfhd';
  return isDisguisedFragment ? { scanner: new Mp4Scanner(tracks), leadingBytes: fragment } : undefined;
}

/** Takes anything for a subtitle segment, except a web page. */
export function recogniseText(head: Uint8Array): Recognised | undefined {
  return /^\s*<(!doctype\s+)?html/i.test(decodeText(head)) ? undefined : { scanner: passing('text'), leadingBytes: 0 };
}

/** The error for first bytes that show no format. */
export function notASegment(head: Uint8Array): Error {
  if (head.length === 0) return emptySegment();
  const isPage = sniffText(decodeText(head.subarray(0, 2048))) === 'html';
  return damaged(isPage ? 'a web page instead of a segment' : 'a segment that is not video or audio');
}

function passing(format: SegmentFacts['format']): Scanner {
  return { push: () => {}, finish: () => ({ facts: { format, streams: [] } }) };
}
