import { ReelinError } from '../basics/errors.ts';

/** One track of a file, as its packets show it. */
export interface TrackExtent {
  kind: 'video' | 'audio';
  packets: number;
  startSeconds: number;
  endSeconds: number;
}

/** What one stream of a file must hold. */
export interface Expected {
  kind: 'video' | 'audio';
  minPackets: number;
  startSeconds?: number;
  /** For one whose start was cut off, where packets from before the cut may stay hidden in the file. */
  latestStartSeconds?: number;
  endSeconds?: [least: number, most: number];
}

/** The most by which picture and sound may part. */
const SYNC_SECONDS = 0.08;

/** Throws unless a file's tracks are the expected ones: as many, in step, and as long. */
export function verifyTracks(measured: TrackExtent[], expected: Expected[]): void {
  const fail = (reason: string): never => {
    throw new ReelinError('verify_failed', `The file did not come out right, so it was not saved: ${reason}.`);
  };
  if (measured.map(({ kind }) => kind).join() !== expected.map(({ kind }) => kind).join()) {
    fail(`it has ${measured.length} of ${expected.length} tracks`);
  }
  // A container may move all its streams by the same amount, to keep their first timestamps positive.
  const moved = (measured[0]?.startSeconds ?? 0) - (expected[0]?.startSeconds ?? measured[0]?.startSeconds ?? 0);
  for (const [index, { kind, packets, startSeconds, endSeconds }] of measured.entries()) {
    const want = expected[index];
    const name = kind === 'video' ? 'the picture' : 'the sound';
    if (!want) continue;
    if (packets < want.minPackets) fail(`${name} has ${packets} of ${want.minPackets} frames`);
    const lag = startSeconds - moved - (want.startSeconds ?? startSeconds - moved);
    if (Math.abs(lag) > SYNC_SECONDS) fail(`${name} is ${Math.round(Math.abs(lag) * 1000)} ms out of step`);
    const wait = startSeconds - (want.latestStartSeconds ?? startSeconds);
    if (wait > 0.3) fail(`${name} starts ${wait.toFixed(1)} s late`);
    const [least, most] = want.endSeconds ?? [0, Number.POSITIVE_INFINITY];
    const end = endSeconds - moved;
    if (end < least || end > most)
      fail(`${name} ends at ${end.toFixed(1)} s instead of ${(end < least ? least : most).toFixed(1)} s`);
  }
}
