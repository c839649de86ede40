import { unwrap } from '../containers/facts.ts';
import type { Clip } from '../jobs/request.ts';
import type { Slot } from '../manifests/model.ts';
import type { TrackExtent } from './verify.ts';

export interface TimedInput {
  slot: Slot;
  /** How long the manifest says that the input is. */
  lengthSeconds: number;
  /** Its first timestamp, as ffmpeg will see it. */
  startSeconds: number;
  /** Packed audio: the timestamp that its own time 0 stands for. */
  taggedSeconds?: number;
  /** Raw audio without a timestamp tag. */
  hasNoClock?: boolean;
}

/** Tracks whose timestamps put them further apart than this have clocks of their own. */
const MAX_OFFSET_SECONDS = 120;

/**
 * For each input, what to add to its timestamps to get presentation time.
 * Tracks are lined up by their timestamps, never by zeroing each, so that one which starts late stays late.
 */
export function shiftsOf(inputs: TimedInput[]): number[] {
  const mediaStart = (input: TimedInput): number => input.startSeconds + (input.taggedSeconds ?? 0);
  const [lead] = inputs;
  if (!lead) return [];
  return inputs.map((input) => {
    const { slot } = input;
    const byManifest = slot.startSeconds - input.startSeconds;
    if (input.hasNoClock || lead.hasNoClock) return byManifest;
    const isStated = ({ slot: own, startSeconds, lengthSeconds }: TimedInput): boolean =>
      own.period !== undefined &&
      startSeconds + own.period.shiftSeconds < own.startSeconds + Math.max(5, Math.min(lengthSeconds / 2, 30)) &&
      (own.durationSeconds === lengthSeconds || startSeconds + own.period.shiftSeconds > own.startSeconds - 30);
    if (slot.period && inputs.every(isStated)) return slot.period.shiftSeconds;
    const offset = unwrap(mediaStart(input) - mediaStart(lead));
    const disagreement = Math.abs(offset - (slot.startSeconds - lead.slot.startSeconds));
    const reach = Math.min(MAX_OFFSET_SECONDS, Math.max(input.lengthSeconds, lead.lengthSeconds) + 1);
    const isSameClock =
      disagreement < reach || Math.abs(offset) < Math.min(input.lengthSeconds, lead.lengthSeconds) / 2;
    return isSameClock ? lead.slot.startSeconds + offset - input.startSeconds : byManifest;
  });
}

/** Media may run this far past its period before it is cut: encoder delay and the rest of a frame are not overlap. */
const OVERHANG_SECONDS = 0.12;

/** Where a run's content lies, when its segments hold more. */
export interface Window {
  startSeconds?: number;
  endSeconds?: number;
}

/** Where a run must be cut, in presentation time, by its period's bounds, its window and the user's time range. */
export function boundsOf(
  { period }: Slot,
  startSeconds: number,
  { clip, window, isLast }: { clip?: Clip; window?: Window; isLast: boolean },
): { fromSeconds?: number; toSeconds?: number; isClipStart: boolean } {
  const opening = window?.startSeconds ?? period?.startSeconds;
  const ownFrom = opening !== undefined && startSeconds < opening - OVERHANG_SECONDS ? opening : undefined;
  const isClipStart = clip !== undefined && clip.fromSeconds > (ownFrom ?? startSeconds + OVERHANG_SECONDS);
  // Nothing follows the last period, and its stated length is often rounded down.
  const periodTo = period?.endSeconds === undefined ? undefined : period.endSeconds + (isLast ? 1 : 0);
  const ends = [periodTo, window?.endSeconds, clip?.toSeconds].filter((end) => end !== undefined);
  return {
    fromSeconds: isClipStart ? clip?.fromSeconds : ownFrom,
    toSeconds: ends.length > 0 ? Math.min(...ends) : undefined,
    isClipStart,
  };
}

/**
 * Where a run goes in its file, if its tracks start at these times in it: as close to the one before as they allow with
 * none overlapping. All move by the same amount, so they stay in step.
 */
export function offsetAfter(before: { offsetSeconds: number; measured: TrackExtent[] }, starts: number[]): number {
  const distances = before.measured.map(({ endSeconds }, index) => endSeconds - (starts[index] ?? 0));
  return before.offsetSeconds + Math.max(0.001, ...distances);
}
