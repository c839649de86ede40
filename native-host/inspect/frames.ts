import { crc32 } from 'node:zlib';
import { readAudioFrame } from './audio-frames.ts';
import { boxesIn, findBoxes } from './boxes.ts';
import type { SegmentFacts, StreamFacts } from './facts.ts';
import { type MovieTracks, readFragment } from './fragments.ts';
import { KINDS } from './mp4.ts';
import { transportFrames } from './mpegts-frames.ts';
import { id3Bytes } from './packed-audio.ts';

export interface Frame {
  /** Its stream. */
  id: number;
  kind: StreamFacts['kind'];
  decodeSeconds: number;
  crc: number;
}

/** A segment taken apart, so that it can be put together with fewer frames. Nothing is decoded. */
export interface Frames {
  /** Each stream's are in the order of decoding. */
  frames: Frame[];
  /** Of the frames that a container packs together, only the first so many can stay. */
  keeping(isKept: (frame: Frame) => boolean): Buffer;
}

export function framesOf(data: Buffer, facts: SegmentFacts, tracks: MovieTracks | undefined): Frames | undefined {
  if (facts.format === 'mpegts') return transportFrames(data);
  if (facts.format === 'mp4' && tracks) return fragmentFrames(data, tracks);
  return facts.format === 'packed' ? packedFrames(data, facts.taggedSeconds ?? 0) : undefined;
}

function packedFrames(data: Buffer, startSeconds: number): Frames {
  const frames: (Frame & { bytes: Buffer })[] = [];
  for (let at = 0, decodeSeconds = startSeconds; ; ) {
    at += id3Bytes(data, at);
    const frame = readAudioFrame(data, at);
    if (!frame) break;
    const bytes = data.subarray(at, at + frame.sizeBytes);
    frames.push({ id: 0, kind: 'audio', decodeSeconds, crc: crc32(bytes), bytes });
    at += frame.sizeBytes;
    decodeSeconds += frame.seconds;
  }
  return { frames, keeping: (isKept) => Buffer.concat(frames.filter(isKept).map(({ bytes }) => bytes)) };
}

function fragmentFrames(data: Buffer, tracks: MovieTracks): Frames {
  const starts = boxesIn(data).filter(({ type }) => type === 'moof');
  const fragments = starts.map(({ offset, body }, index) => {
    const bytes = data.subarray(offset, starts[index + 1]?.offset);
    const byTrack = readFragment(body, tracks).map(({ id, samples }) => {
      const { handler = '', timescale = 1 } = tracks.get(id) ?? {};
      const kind = KINDS[handler];
      return samples.flatMap(({ time, offset: at, sizeBytes }): Frame[] =>
        kind ? [{ id, kind, decodeSeconds: time / timescale, crc: crc32(bytes.subarray(at, at + sizeBytes)) }] : [],
      );
    });
    return { bytes, byTrack };
  });
  const keeping: Frames['keeping'] = (isKept) =>
    Buffer.concat(
      fragments.flatMap(({ bytes, byTrack }) => {
        const counts = byTrack.map((frames) => frames.filter(isKept).length);
        return counts.some(Boolean) ? [withSampleCounts(bytes, counts)] : [];
      }),
    );
  return { frames: fragments.flatMap(({ byTrack }) => byTrack.flat()), keeping };
}

/** The samples that are no longer counted stay in the fragment, where no reader looks for them. */
function withSampleCounts(fragment: Buffer, counts: number[]): Buffer {
  const copy = Buffer.from(fragment);
  for (const [index, traf] of findBoxes(copy, 'moof/traf').entries()) {
    let left = counts[index] ?? 0;
    for (const trun of findBoxes(traf, 'trun')) {
      const count = Math.min(left, trun.readUInt32BE(4));
      trun.writeUInt32BE(count, 4);
      left -= count;
    }
  }
  return copy;
}
