import { ReelinError } from '../../shared/protocol/errors.ts';
import { formatClock } from '../../shared/text/format.ts';
import type { JobContext } from './context.ts';

/** Whether two lengths are too far apart to be those of one video. `isRough`: either may be a guess from a bitrate. */
export function areOtherLengths(a: number, b: number, isRough = false): boolean {
  return Math.abs(a - b) > 2 + Math.max(a, b) * (isRough ? 0.45 : 0.05);
}

/** Throws if a source is clearly not what the page's player has. A list's own figures are too often wrong to count. */
export function checkPlayerLength(seconds: number | undefined, context: JobContext, isRough = false): void {
  const { durationSeconds, listedBy } = context.request;
  if (!seconds || !durationSeconds || listedBy || context.acceptsHoles) return;
  if (!areOtherLengths(seconds, durationSeconds, isRough)) return;
  throw new ReelinError(
    'incomplete',
    `This is ${formatClock(seconds)} long and the page’s player has ${formatClock(durationSeconds)}, so it is not the same video, or not all of it.`,
  );
}
