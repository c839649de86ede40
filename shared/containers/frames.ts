import CRC32 from 'crc-32';
import { concatBytes, uint32, viewOfBytes } from '../basics/bytes.ts';
import { readAudioFrame } from './audio-frames.ts';
import { boxesIn, findBoxes } from './boxes.ts';
import type { Frame, Frames, SegmentFacts } from './facts.ts';
import { type MovieTracks, readFragment } from './fragments.ts';
import { KINDS } from './mp4.ts';
import { transportFrames } from './mpegts-frames.ts';
import { id3Bytes } from './packed-audio.ts';

/** Takes a segment apart. Gives nothing for a format whose frames are not known here. */
export function framesOf(data: Uint8Array, facts: SegmentFacts, tracks: MovieTracks | undefined): Frames | undefined {
  if (facts.format === 'mpegts') return transportFrames(data);
  if (facts.format === 'mp4' && tracks) return fragmentFrames(data, tracks);
  return facts.format === 'packed' ? packedFrames(data, facts.taggedSeconds ?? 0) : undefined;
}

function packedFrames(data: Uint8Array, startSeconds: number): Frames {
  const frames: (Frame & { bytes: Uint8Array })[] = [];
  for (let at = 0, decodeSeconds = startSeconds; ; ) {
    at += id3Bytes(data, at);
    const frame = readAudioFrame(data, at);
    if (!frame) break;
    const bytes = data.subarray(at, at + frame.sizeBytes);
    frames.push({ id: 0, kind: 'audio', decodeSeconds, crc: CRC32.buf(bytes), bytes });
    at += frame.sizeBytes;
    decodeSeconds += frame.seconds;
  }
  return { frames, keeping: (isKept) => concatBytes(frames.filter(isKept).map(({ bytes }) => bytes)) };
}

function fragmentFrames(data: Uint8Array, tracks: MovieTracks): Frames {
  const starts = boxesIn(data).filter(({ type }) => type === 'moof');
  const fragments = starts.map(({ offset, body }, index) => {
    const bytes = data.subarray(offset, starts[index + 1]?.offset);
    const byTrack = readFragment(body, tracks).map(({ id, samples }) => {
      const { handler = '', timescale = 1 } = tracks.get(id) ?? {};
      const kind = KINDS[handler];
      return samples.flatMap(({ time, offset: at, sizeBytes }): Frame[] =>
        kind ? [{ id, kind, decodeSeconds: time / timescale, crc: CRC32.buf(bytes.subarray(at, at + sizeBytes)) }] : [],
      );
    });
    return { bytes, byTrack };
  });
  const keeping: Frames['keeping'] = (isKept) =>
    concatBytes(
      fragments.flatMap(({ bytes, byTrack }) => {
        const counts = byTrack.map((frames) => frames.filter(isKept).length);
        return counts.some(Boolean) ? [withSampleCounts(bytes, counts)] : [];
      }),
    );
  return { frames: fragments.flatMap(({ byTrack }) => byTrack.flat()), keeping };
}

/** The samples that are no longer counted stay in the fragment, where no reader looks for them. */
function withSampleCounts(fragment: Uint8Array, counts: number[]): Uint8Array {
  const copy = new Uint8Array(fragment);
  for (const [index, traf] of findBoxes(copy, 'moof/traf').entries()) {
    let left = counts[index] ?? 0;
    for (const trun of findBoxes(traf, 'trun')) {
      const count = Math.min(left, uint32(trun, 4));
      viewOfBytes(trun).setUint32(4, count);
      left -= count;
    }
  }
  return copy;
}
