import { ReelinError } from '../basics/errors.ts';
import type { JobRequest } from '../jobs/request.ts';
import { formatClock } from '../text/format.ts';

/** Whether two lengths are too far apart to be those of one video. `isRough`: either may be a guess from a bitrate. */
export function areOtherLengths(a: number, b: number, isRough = false): boolean {
  return Math.abs(a - b) > 2 + Math.max(a, b) * (isRough ? 0.45 : 0.05);
}

/** Throws if a source is clearly not what the page's player has. */
export function checkPlayerLength(
  seconds: number | undefined,
  playerSeconds: number | undefined,
  isRough = false,
): void {
  if (!seconds || !playerSeconds || !areOtherLengths(seconds, playerSeconds, isRough)) return;
  throw new ReelinError(
    'incomplete',
    `This is ${formatClock(seconds)} long and the page’s player has ${formatClock(playerSeconds)}, so it is not the same video, or not all of it.`,
  );
}

/** The length that the source has to have. A list's own figures are too often wrong to count. */
export function playerSecondsOf({
  request,
  acceptsHoles,
}: {
  request: JobRequest;
  acceptsHoles: boolean;
}): number | undefined {
  return request.listedBy || acceptsHoles ? undefined : request.durationSeconds;
}
/** A fault, if a picture and a sound from two files are too unlike in length to belong together. */
export function pairMismatch(pictureSeconds = 0, soundSeconds = 0): string[] {
  if (!pictureSeconds || !soundSeconds || !areOtherLengths(pictureSeconds, soundSeconds)) return [];
  return [`The picture is ${formatClock(pictureSeconds)} long, and the sound ${formatClock(soundSeconds)}.`];
}
