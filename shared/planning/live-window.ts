import type { Segment, Slot } from '../manifests/model.ts';
import { endOf, type Lane, type Plan, slotOf } from './plan.ts';

/** Follows one track of a live stream from load to load, and gives each segment a place that never changes. */
interface LiveWindow {
  /** The window's segments in their lasting places. Those that were seen before keep theirs. */
  place(segments: Segment[], isLive: boolean): Segment[];
  readonly restarts: number;
}

/** A playlist that is refused or missing for this long has been taken down. */
export const GONE_MS = 12_000;

/** Two segments that start this close together are the same one. */
const SAME_SECONDS = 0.05;

/** A DASH segment's place follows from the MPD alone, until that turns static: then it may count from another time. */
export class DashWindow implements LiveWindow {
  readonly restarts = 0;
  /** The latest window. */
  #known: { slot: Slot; name?: string }[];

  constructor(recorded: Slot[] = []) {
    this.#known = recorded.map((slot) => ({ slot }));
  }

  place(segments: Segment[], isLive: boolean): Segment[] {
    if (!isLive) return this.#onRecordingsClock(segments);
    if (segments.length > 0)
      this.#known = segments.map((segment) => ({ slot: slotOf(segment), name: pathOf(segment) }));
    return segments;
  }

  #onRecordingsClock(segments: Segment[]): Segment[] {
    const last = this.#known.at(-1);
    if (!last) return segments;
    // The file that holds a whole event would repeat all that was recorded.
    if (segments.some(({ whole }) => whole)) return [];
    // The media keeps its names, or else its own timestamps. Periods may share those, and then the latest is meant.
    const mediaStart = ({ startSeconds, period }: Slot): number => startSeconds - (period?.shiftSeconds ?? 0);
    const twin =
      segments.find((segment) => segment.run === last.slot.run && pathOf(segment) === last.name) ??
      segments.findLast((segment) => pathOf(segment) === last.name) ??
      segments.findLast((segment) => Math.abs(mediaStart(segment) - mediaStart(last.slot)) < SAME_SECONDS) ??
      segments.find((segment) => mediaStart(segment) > mediaStart(last.slot));
    if (!twin) return segments;
    const isTwinKnown = pathOf(twin) === last.name;
    const shiftSeconds =
      last.slot.startSeconds - twin.startSeconds + (isTwinKnown ? 0 : mediaStart(twin) - mediaStart(last.slot));
    const isSameCount = twin.run === last.slot.run && (!isTwinKnown || twin.sequence === last.slot.sequence);
    if (Math.abs(shiftSeconds) < SAME_SECONDS && isSameCount) return segments;

    const placed = segments.map((segment): Segment => {
      const startSeconds = segment.startSeconds + shiftSeconds;
      const known = this.#known.find(({ slot }) => Math.abs(slot.startSeconds - startSeconds) < SAME_SECONDS);
      if (known) return { ...segment, ...known.slot };
      const own = { ...segment, startSeconds, sequence: last.slot.sequence + Math.round(startSeconds * 1000) };
      if (segment.run === twin.run) return { ...own, run: last.slot.run, period: last.slot.period };
      const period = segment.period && {
        startSeconds: segment.period.startSeconds + shiftSeconds,
        endSeconds: segment.period.endSeconds && segment.period.endSeconds + shiftSeconds,
        shiftSeconds: segment.period.shiftSeconds + shiftSeconds,
      };
      return { ...own, run: `static ${segment.run}`, period };
    });
    // What lies before the latest window has been recorded under its old place, or was not wanted.
    return placed.filter(({ startSeconds }) => startSeconds > (this.#known[0]?.slot.startSeconds ?? 0) - SAME_SECONDS);
  }
}

function pathOf({ url, range }: Segment): string {
  return `${new URL(url).pathname} ${range?.offset}`;
}

/** Players stay this many segments behind the newest (RFC 8216 §6.3.3). */
export const EDGE_SEGMENTS = 3;

/**
 * Where each lane's recording begins if it is to begin now: where a player would be, but never so far back that a
 * short recording would end before the live edge. Each HLS playlist has a clock of its own, so there the edges line up.
 */
export function liveEdges(
  lanes: Lane[],
  protocol: Plan['protocol'],
  recordSeconds = Number.POSITIVE_INFINITY,
): Map<string, number> {
  const edgeOf = ({ segments }: Lane): number => segments.reduce((_, segment) => endOf(segment), 0);
  const [lead] = lanes;
  if (!lead) return new Map();
  const newest = lead.segments.slice(-EDGE_SEGMENTS);
  const first = newest.find(({ startSeconds }) => edgeOf(lead) - startSeconds <= recordSeconds + 0.01) ?? newest.at(-1);
  const fromSeconds = first?.startSeconds ?? 0;
  return new Map(lanes.map((lane) => [lane.id, fromSeconds + (protocol === 'hls' ? edgeOf(lane) - edgeOf(lead) : 0)]));
}

/** An HLS playlist counts time from its own first segment, and may restart or renumber its discontinuities. */
export class HlsWindow implements LiveWindow {
  restarts = 0;
  #last: Slot | undefined;
  /** By sequence number, the segments of the latest windows. */
  #known = new Map<number, { slot: Slot; name: string }>();
  /** The newest number of a window that had fallen behind. */
  #behindAt: number | undefined;

  /** `recorded` is what an earlier run of the job got, in order. */
  constructor(recorded: Slot[] = []) {
    this.#last = recorded.at(-1);
    for (const slot of recorded) if (slot.run === this.#last?.run) this.#known.set(slot.sequence, { slot, name: '' });
  }

  place(segments: Segment[]): Segment[] {
    const hasRestarted = this.#hasRestarted(segments);
    if (hasRestarted) {
      this.restarts++;
      this.#known.clear();
    }
    const placed = segments.flatMap((segment, index) => {
      const isFirstOfRestart = hasRestarted && index === 0;
      const known = this.#known.get(segment.sequence);
      if (known) return [{ ...segment, ...known.slot }];
      const last = this.#last;
      if (last && segment.sequence <= last.sequence && !isFirstOfRestart) return [];
      const missed = last && !isFirstOfRestart ? segment.sequence - last.sequence - 1 : 0;
      const isNewRun = isFirstOfRestart || (index > 0 && segments[index - 1]?.run !== segment.run);
      const slot = {
        run: String(Number(last?.run ?? 0) + (isNewRun ? 1 : 0)),
        sequence: segment.sequence,
        startSeconds: last ? endOf(last) + missed * segment.durationSeconds : 0,
        durationSeconds: segment.durationSeconds,
      };
      this.#last = slot;
      this.#known.set(segment.sequence, { slot, name: nameOf(segment) });
      return [{ ...segment, ...slot }];
    });
    for (const sequence of this.#known.keys())
      if (sequence < (segments[0]?.sequence ?? 0) - 20) this.#known.delete(sequence);
    return placed;
  }

  /** Tells a restarted encoder from a cache that hands out an older copy of the playlist. */
  #hasRestarted(segments: Segment[]): boolean {
    const newest = segments.at(-1);
    if (!newest || !this.#last) return false;
    const behindAt = this.#behindAt;
    this.#behindAt = undefined;
    if (newest.sequence >= this.#last.sequence) return false;
    const known = this.#known.get(newest.sequence);
    const isFarBehind = newest.sequence < this.#last.sequence - Math.max(10, segments.length);
    const isOtherFile = Boolean(known?.name) && known?.name !== nameOf(newest);
    const isAdvancingBehind =
      behindAt !== undefined && newest.sequence > behindAt && newest.sequence < this.#last.sequence - 2;
    if (isFarBehind || isOtherFile || isAdvancingBehind) return true;
    this.#behindAt = newest.sequence;
    return false;
  }
}

function nameOf({ url }: Segment): string {
  return new URL(url).pathname.split('/').at(-1) ?? '';
}
