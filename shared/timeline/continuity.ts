import { type StreamFacts, unwrap } from '../containers/facts.ts';
import type { Spool, StoredSegment } from '../fetching/spool.ts';
import { endOf, type Plan, slotKey } from '../planning/plan.ts';

/** Timestamps of neighbouring segments may be this far apart and still be one timeline. */
const JOIN_SECONDS = 0.5;

/** The stream whose timestamps stand for the segment's. */
export function leadOf({ facts }: StoredSegment): StreamFacts | undefined {
  return facts.streams.find(({ kind }) => kind === 'video') ?? facts.streams[0];
}

/** How much of the presentation lies between two segments. */
export function holeSeconds(before: StoredSegment, after: StoredSegment): number {
  const seconds = after.slot.startSeconds - endOf(before.slot);
  return seconds > 0.25 ? seconds : 0;
}

/** How far the timestamps leap between two segments, beyond any hole. 0 when they join, or when that cannot be known. */
export function leapSeconds(before: StoredSegment, after: StoredSegment): number {
  const leaps = after.facts.streams.flatMap((next) => {
    const last = before.facts.streams.find(({ id }) => id === next.id);
    if (!last) return [];
    const difference = next.startSeconds - last.endSeconds;
    const leap = (after.facts.format === 'mp4' ? difference : unwrap(difference)) - holeSeconds(before, after);
    // Slack is doubt about where the earlier one ends, which cannot put the later one before its start.
    const tolerance = JOIN_SECONDS + (leap > 0 ? last.slackSeconds : Math.min(last.slackSeconds, JOIN_SECONDS));
    const isRewound = leap < 0 && -leap >= last.endSeconds - last.startSeconds - 0.001;
    return [Math.abs(leap) > tolerance || (isRewound && -leap > 0.001) ? leap : 0];
  });
  // One stream pausing while another goes on is the source's own doing.
  return leaps.length > 0 && leaps.every(Boolean) ? (leaps[0] ?? 0) : 0;
}

/** Live HLS tracks each count from their own first segment, so their timestamps have to line them up with `anchor`. */
export function positionsOf(segments: StoredSegment[], anchor: StoredSegment | undefined): number[] {
  let correction = 0;
  return segments.map((stored, index) => {
    const before = segments[index - 1] ?? anchor;
    if (anchor && before && (index === 0 || holeSeconds(before, stored) > 0)) {
      const [from, to] = [before, stored].map(
        (each) => leadOf(each)?.startSeconds ?? each.facts.taggedSeconds ?? Number.NaN,
      );
      const error = unwrap((to ?? 0) - (from ?? 0)) - (stored.slot.startSeconds - before.slot.startSeconds);
      if (Math.abs(error) < 60) correction += error;
    }
    return stored.slot.startSeconds + correction;
  });
}

/** Sound may stray this far from its picture before the two are lined up anew. */
const STRAY_SECONDS = 0.06;

/** Packed audio is timed by counting its frames. These are the segments whose tags say that the count has gone astray. */
export function strayedSegments(segments: StoredSegment[]): Set<StoredSegment> {
  const strayed = new Set<StoredSegment>();
  let straySeconds = 0;
  for (const [index, stored] of segments.entries()) {
    const [before, own] = [segments[index - 1], stored].map((each) => each?.facts.format === 'packed' && leadOf(each));
    straySeconds = before && own ? straySeconds + unwrap(own.startSeconds - before.endSeconds) : 0;
    if (Math.abs(straySeconds) <= STRAY_SECONDS) continue;
    strayed.add(stored);
    straySeconds = 0;
  }
  return strayed;
}

/** Whether a stream is coded in another way than in the segment before, though the manifest does not say so. */
export function changesCoding(before: StoredSegment, after: StoredSegment): boolean {
  return Object.entries(after.facts.codings ?? {}).some(([id, [first]]) => {
    // A track takes its settings from its first frame, so a change inside a segment starts a new run with the next.
    const [earlier, changed] = before.facts.codings?.[Number(id)] ?? [first];
    return earlier !== first || changed !== undefined;
  });
}

/** Segments that arrived intact, yet are not what the manifest promised: too short, or a copy of another. */
export function findSuspects(plan: Plan, spool: Spool): Map<string, 'short' | 'repeated'> {
  const suspects = new Map<string, 'short' | 'repeated'>();
  for (const lane of plan.lanes.filter(({ role }) => role !== 'text')) {
    const segments = lane.segments.map((segment) => spool.get(slotKey(lane.id, segment)));
    const copies = new Map<number, number>();
    for (const stored of segments) if (stored) copies.set(stored.crc, (copies.get(stored.crc) ?? 0) + 1);
    const joins = segments.filter((stored, index) => stored && countsOn(segments[index - 1], stored)).length;
    const isCounted = joins >= Math.max(2, segments.length / 2);
    for (const [index, stored] of segments.entries()) {
      if (!stored) continue;
      const [before, after] = [segments[index - 1], segments[index + 1]].map((other) =>
        other?.slot.run === stored.slot.run ? other : undefined,
      );
      const isCopy = (copies.get(stored.crc) ?? 0) > 1;
      const key = slotKey(lane.id, stored.slot);
      if (isCopy && isOutOfPlace(before, stored, after, segments[index - 2])) suspects.set(key, 'repeated');
      else if (isShort(before, stored, after, isCounted)) suspects.set(key, 'short');
    }
  }
  return suspects;
}

/** Its neighbours fit each other, and it fits neither. At the end, it alone breaks a timeline that was whole. */
function isOutOfPlace(
  before: StoredSegment | undefined,
  stored: StoredSegment,
  after: StoredSegment | undefined,
  earlier: StoredSegment | undefined,
): boolean {
  if (!before || leapSeconds(before, stored) === 0) return false;
  return after ? leapSeconds(before, after) === 0 : earlier !== undefined && leapSeconds(earlier, before) === 0;
}

/** `isCounted`: this track's packet counter runs on from segment to segment, as most packagers let it. */
function isShort(
  before: StoredSegment | undefined,
  stored: StoredSegment,
  after: StoredSegment | undefined,
  isCounted: boolean,
): boolean {
  const { streams, endsMidFrame } = stored.facts;
  if (stored.slot.isDurationGuessed || stored.facts.timeStep === 'back') return false;
  const [lead, next] = [leadOf(stored), after && leadOf(after)];
  // Packagers pad the end of a track with empty segments, but never its middle.
  if (!lead) return next !== undefined && stored.slot.durationSeconds > JOIN_SECONDS && leapOver(before, after);
  // Too few frames to show the frame rate, when the last of them is cut, leave the next segment to show it.
  const slackSeconds = Math.min(lead.slackSeconds, (endsMidFrame && next?.slackSeconds) || lead.slackSeconds);
  // A cut ends every stream. One that goes on shows that the picture merely stands still.
  const goesOn = (other: StreamFacts): boolean => other.endSeconds - other.slackSeconds > lead.endSeconds + 0.25;
  if (streams.some(goesOn)) return false;
  // With other signs of a cut, less missing time is proof enough.
  const hasLostTail = isCounted && after !== undefined && !countsOn(stored, after);
  const least = hasLostTail ? 0.02 : endsMidFrame ? 0.1 : JOIN_SECONDS;
  const heldSeconds = lead.endSeconds - lead.startSeconds;
  if (stored.slot.durationSeconds - heldSeconds - slackSeconds <= least) return false;
  // A playlist may simply overstate a duration. It is a hole if the next segment starts where the playlist says.
  if (!next || !after) return Boolean(endsMidFrame);
  const planned = after.slot.startSeconds - stored.slot.startSeconds;
  const actual = unwrap(next.startSeconds - lead.startSeconds);
  return Math.abs(actual - planned) < JOIN_SECONDS && actual - heldSeconds - holeSeconds(stored, after) > least;
}

/** Whether the timestamps leave room for what lay between two segments. */
function leapOver(before: StoredSegment | undefined, after: StoredSegment | undefined): boolean {
  return !before || !after || leapSeconds(before, after) === 0;
}

function countsOn(before: StoredSegment | undefined, after: StoredSegment): boolean {
  const [last, first] = [before && leadOf(before)?.counters?.[1], leadOf(after)?.counters?.[0]];
  return last !== undefined && first === ((last + 1) & 0xf);
}
