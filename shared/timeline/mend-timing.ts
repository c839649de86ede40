import { concatBytes } from '../basics/bytes.ts';
import { findBoxes } from '../containers/boxes.ts';
import type { Frame, Frames } from '../containers/facts.ts';
import { timeStepOf, unwrap } from '../containers/facts.ts';
import { type MovieTracks, readMovie } from '../containers/fragments.ts';
import { framesOf } from '../containers/frames.ts';
import { Mp4Scanner } from '../containers/mp4.ts';
import { MpegTsScanner } from '../containers/mpegts.ts';
import { packedAudioScanner } from '../containers/packed-audio.ts';
import type { Spool, StoredSegment } from '../fetching/spool.ts';
import { endOf } from '../planning/plan.ts';
import { changesCoding, holeSeconds, leadOf } from './continuity.ts';
import type { StoredLane } from './runs.ts';

/** A segment is taken apart in memory. */
const MAX_SEGMENT_BYTES = 32 * 1024 * 1024;

/** Two frames this close together are meant to be at the same time. */
const SAME_SECONDS = 0.004;

/**
 * Recuts the segments whose time jumps inside them, or that overlap the next. Afterwards each frame is there once, and
 * time jumps only between segments, where runs are cut. Ordinary segments are not read.
 */
export async function mendTiming(lanes: StoredLane[], spool: Spool): Promise<StoredLane[]> {
  const mended: StoredLane[] = [];
  for (const { lane, segments } of lanes)
    mended.push({ lane, segments: await withoutOverlaps(await cutAtJumps(segments, spool), spool) });
  return mended;
}

async function cutAtJumps(segments: StoredSegment[], spool: Spool): Promise<StoredSegment[]> {
  const result: StoredSegment[] = [];
  for (let index = 0; index < segments.length; index++) {
    const [before, stored, after] = [result.at(-1), segments[index], segments[index + 1]];
    if (!stored) continue;
    const alone = jumpsInside(stored) ? await splitAtJumps([stored], spool) : [stored];
    if (alone) {
      result.push(...alone);
      continue;
    }
    // Streams are interleaved loosely, so the same jump may reach one of them in the segment before or after.
    const earlier = before && isSameKind(before, stored) ? [before] : [];
    const later = after && isSameKind(stored, after) ? [after] : [];
    const together = await splitAtJumps([...earlier, stored, ...later], spool);
    if (together) result.splice(result.length - earlier.length, earlier.length, ...together);
    else result.push(stored);
    if (together) index += later.length;
  }
  return result;
}

/** A skip that the manifest leaves room for is a pause, and stays. */
function jumpsInside({ facts, slot }: StoredSegment): boolean {
  const spans = facts.streams.map(({ startSeconds, endSeconds }) => endSeconds - startSeconds);
  return facts.timeStep === 'back' || (facts.timeStep === 'ahead' && Math.max(...spans) > slot.durationSeconds + 1);
}

/** Gives nothing unless every stream jumps equally often. */
async function splitAtJumps(group: StoredSegment[], spool: Spool): Promise<StoredSegment[] | undefined> {
  const [first, last] = [group[0], group.at(-1)];
  const opened = await open(group, spool);
  if (!first || !last || !opened) return undefined;
  const ids = [...new Set(opened.frames.map(({ id }) => id))];
  const stretches = ids.map((id) => stretchesOf(opened.frames.filter((frame) => frame.id === id)));
  const count = stretches[0]?.length ?? 0;
  if (stretches.some(({ length }) => length !== count)) return undefined;
  if (count < 2) return group;
  const parts: StoredSegment[] = [];
  for (let index = 0; index < count; index++) {
    const frames = new Set(stretches.flatMap((each) => each[index] ?? []));
    parts.push(await opened.store(first, (frame) => frames.has(frame)));
  }
  // The parts share the time that the manifest gives the group, by what they hold.
  const scale = (endOf(last.slot) - first.slot.startSeconds) / (parts.reduce((sum, part) => sum + held(part), 0) || 1);
  let { startSeconds } = first.slot;
  return parts.map((part) => {
    const slot = { ...first.slot, startSeconds, durationSeconds: held(part) * scale };
    startSeconds = endOf(slot);
    return { ...part, slot };
  });
}

function stretchesOf(frames: Frame[]): Frame[][] {
  const steps = frames.map((frame, index) => unwrap(frame.decodeSeconds - (frames[index - 1] ?? frame).decodeSeconds));
  const usualSeconds = steps.toSorted((a, b) => a - b)[steps.length >> 1] ?? 0;
  const starts = steps.flatMap((step, index) => (index === 0 || timeStepOf(step, usualSeconds) ? [index] : []));
  return starts.map((start, index) => frames.slice(start, starts[index + 1]));
}

/** As in a player, the later of two segments that cover the same time replaces the end of the earlier. */
async function withoutOverlaps(segments: StoredSegment[], spool: Spool): Promise<StoredSegment[]> {
  const result: StoredSegment[] = [];
  for (let after of segments) {
    const before = result.at(-1);
    if (before && isSameKind(before, after) && overlaps(before, after)) {
      const rest = await trimmed(before, after, spool);
      result.splice(-1, 1, ...(rest ? [rest] : []));
      const { startSeconds } = before.slot;
      if (!rest)
        after = { ...after, slot: { ...after.slot, startSeconds, durationSeconds: endOf(after.slot) - startSeconds } };
    }
    result.push(after);
  }
  return result;
}

/** One that starts over from the same time and gets no further, or from before it, is on a new clock instead. */
function overlaps(before: StoredSegment, after: StoredSegment): boolean {
  const pairs = before.facts.streams.flatMap((earlier) => {
    const later = after.facts.streams.find(({ id }) => id === earlier.id);
    return later ? [{ earlier, later }] : [];
  });
  const advances = pairs.every(({ earlier, later }) => {
    const stepSeconds = unwrap(later.startSeconds - earlier.startSeconds);
    return (
      stepSeconds > SAME_SECONDS ||
      (stepSeconds > -SAME_SECONDS && unwrap(later.endSeconds - earlier.endSeconds) > 0.25)
    );
  });
  return (
    advances &&
    pairs.some(({ earlier, later }) => {
      const lastFrameSeconds = earlier.decodeSeconds?.[1] ?? earlier.endSeconds - 3 * SAME_SECONDS;
      return unwrap((later.decodeSeconds?.[0] ?? later.startSeconds) - lastFrameSeconds) < SAME_SECONDS;
    })
  );
}

/** A clock that was only set back has new frames after it, and then nothing may be left out. Gives nothing if all is repeated. */
async function trimmed(before: StoredSegment, after: StoredSegment, spool: Spool): Promise<StoredSegment | undefined> {
  const [earlier, later] = [await open([before], spool), await open([after], spool)];
  if (!earlier || !later) return before;
  const firsts = new Map(later.frames.toReversed().map(({ id, decodeSeconds }) => [id, decodeSeconds]));
  const isCovered = ({ id, decodeSeconds }: Frame): boolean =>
    unwrap(decodeSeconds - (firsts.get(id) ?? Number.NaN)) > -SAME_SECONDS;
  const covered = earlier.frames.filter(isCovered);
  const crcs = new Set(later.frames.map(({ crc }) => crc));
  // A packager may put a stream's settings before the frame that it starts a segment with.
  const isRepeat = covered.filter(({ crc }) => crcs.has(crc)).length >= 0.9 * covered.length;
  const overlapSeconds = unwrap((leadOf(before)?.endSeconds ?? 0) - (leadOf(after)?.startSeconds ?? 0));
  const unlistedSeconds = held(before) - before.slot.durationSeconds + held(after) - after.slot.durationSeconds;
  const isUnlisted = overlapSeconds > 0.25 && overlapSeconds < unlistedSeconds + 0.1;
  if (covered.length === earlier.frames.length) return isRepeat ? undefined : before;
  if (covered.length === 0 || !(isRepeat || isUnlisted)) return before;
  return earlier.store(before, (frame) => !isCovered(frame));
}

function isSameKind(before: StoredSegment, after: StoredSegment): boolean {
  const kindOf = ({ slot, facts, init }: StoredSegment): string =>
    [slot.run, facts.format, init?.crc, facts.streams.map(({ id }) => id).sort()].join();
  return kindOf(before) === kindOf(after) && !changesCoding(before, after) && holeSeconds(before, after) === 0;
}

function held(stored: StoredSegment): number {
  const lead = leadOf(stored);
  return lead ? lead.endSeconds - lead.startSeconds : 0;
}

interface Opened extends Pick<Frames, 'frames'> {
  /** Puts some of the frames into the spool, in the place of `like`. They are not committed: a later run recuts anew. */
  store(like: StoredSegment, isKept: (frame: Frame) => boolean): Promise<StoredSegment>;
}

async function open(group: StoredSegment[], spool: Spool): Promise<Opened | undefined> {
  const [first] = group;
  if (!first || group.some(({ sizeBytes, file }) => file || sizeBytes > MAX_SEGMENT_BYTES)) return undefined;
  const [moov] = first.init ? findBoxes(await spool.readWhole(first.init), 'moov') : [];
  const tracks: MovieTracks | undefined = moov && readMovie(moov);
  const data = concatBytes(await Promise.all(group.map((stored) => spool.readWhole(stored))));
  const taken = framesOf(data, first.facts, tracks);
  if (!taken) return undefined;
  const store: Opened['store'] = async (like, isKept) => {
    const bytes = taken.keeping(isKept);
    const { format, taggedSeconds } = like.facts;
    const scanner =
      format === 'packed'
        ? packedAudioScanner(bytes, taggedSeconds)
        : format === 'mp4'
          ? new Mp4Scanner(tracks)
          : new MpegTsScanner();
    scanner.push(bytes);
    return { ...like, facts: scanner.finish().facts, ...(await spool.write([bytes])) };
  };
  return { frames: taken.frames, store };
}
