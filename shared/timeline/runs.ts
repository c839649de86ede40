import type { Spool, StoredSegment } from '../fetching/spool.ts';
import type { Lane, Plan } from '../planning/plan.ts';
import { endOf } from '../planning/plan.ts';

/** The segments of one lane that have arrived. */
export interface StoredLane {
  lane: Lane;
  segments: StoredSegment[];
}

/** Tracks that share one timeline, each of which can be joined byte by byte. Lanes with nothing in it are left out. */
export type Run = StoredLane[];

/** What the spool holds of each lane, in playing order. */
export function storedLanes(plan: Plan, spool: Spool, role: 'media' | 'text' = 'media'): StoredLane[] {
  const all = spool.entries().map(([, stored]) => stored);
  all.sort((a, b) => a.slot.startSeconds - b.slot.startSeconds || a.slot.sequence - b.slot.sequence);
  return plan.lanes
    .filter((lane) => (lane.role === 'text') === (role === 'text'))
    .map((lane) => ({ lane, segments: all.filter((stored) => stored.lane === lane.id) }));
}

/** Whether the manifest describes a single run, which can be muxed while it is being fetched. */
export function isOneRun({ lanes, isLive }: Plan): boolean {
  const isUnbroken = ({ role, segments }: Plan['lanes'][number]): boolean =>
    role === 'text' ||
    (segments.length > 0 &&
      segments.every((segment, index) => {
        const before = segments[index - 1] ?? segment;
        return (
          !segment.whole &&
          segment.run === before.run &&
          segment.init?.url === before.init?.url &&
          segment.startSeconds - endOf(before) < 0.25
        );
      }));
  return !isLive && lanes.every(isUnbroken);
}

/** A stretch of the presentation, which begins at `originSeconds`, and where it lies in a file. */
export interface Placement {
  originSeconds: number;
  offsetSeconds: number;
  lengthSeconds: number;
}
