import { unwrap } from '../containers/facts.ts';
import type { StoredSegment } from '../fetching/spool.ts';
import { SLIVER_SECONDS, type Span } from '../planning/narrow.ts';
import { endOf } from '../planning/plan.ts';
import { leadOf, positionsOf } from './continuity.ts';
import type { Window } from './offsets.ts';
import type { Run } from './runs.ts';

/**
 * Cuts a run where ads were left out of its picture while its sound goes on, as it does when their segments differ in
 * length. A sound segment that reaches across a break goes into both runs, to be trimmed by `windowOf`.
 */
export function cutAtAds(run: Run, breaks: Span[], isLiveHls: boolean): Run[] {
  const [lead, ...others] = run;
  const anchor = lead?.segments[0];
  if (!lead || !anchor || breaks.length === 0) return [run];
  if (lead.segments.every(({ slot }) => isInside(breaks, slot.startSeconds + slot.durationSeconds / 2))) return [];
  const stretches: StoredSegment[][] = [];
  for (const [index, stored] of lead.segments.entries()) {
    const before = lead.segments[index - 1];
    const isAfterAd = before && isInside(breaks, stored.slot.startSeconds - SLIVER_SECONDS);
    if (!before || isAfterAd) stretches.push([]);
    stretches.at(-1)?.push(stored);
  }
  const positions = others.map(({ segments }) => positionsOf(segments, isLiveHls ? anchor : undefined));
  return stretches.map((stretch, index) => {
    const from = index === 0 ? Number.NEGATIVE_INFINITY : (stretch[0] ?? anchor).slot.startSeconds;
    const to = index === stretches.length - 1 ? Number.POSITIVE_INFINITY : endOf((stretch.at(-1) ?? anchor).slot);
    const beside = others.map(({ lane, segments }, laneIndex) => ({
      lane,
      segments: segments.filter(({ slot }, at) => {
        const start = positions[laneIndex]?.[at] ?? 0;
        return start + slot.durationSeconds > from + SLIVER_SECONDS && start < to - SLIVER_SECONDS;
      }),
    }));
    return [{ lane: lead.lane, segments: stretch }, ...beside.filter(({ segments }) => segments.length > 0)];
  });
}

/** The sides of a run that touch a break, where its other tracks have to start and end with its first. */
export function windowOf([lead, ...others]: Run, breaks: Span[]): Window {
  const [first, last] = [lead?.segments[0], lead?.segments.at(-1)];
  if (!first || !last || others.length === 0) return {};
  const [start, end] = [leadOf(first)?.startSeconds, leadOf(last)?.endSeconds];
  const listedEnd = endOf(last.slot);
  // An HLS playlist often rounds its durations, so there the timestamps say where the picture ends.
  const isTimed = start !== undefined && end !== undefined && !first.slot.period;
  const endSeconds = isTimed ? first.slot.startSeconds + unwrap(end - start) : listedEnd;
  return {
    startSeconds: isInside(breaks, first.slot.startSeconds - SLIVER_SECONDS) ? first.slot.startSeconds : undefined,
    endSeconds: isInside(breaks, listedEnd + SLIVER_SECONDS) ? endSeconds : undefined,
  };
}

function isInside(breaks: Span[], seconds: number): boolean {
  return breaks.some(([from, to]) => seconds >= from && seconds < to);
}
