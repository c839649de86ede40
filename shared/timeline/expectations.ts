import { ReelinError } from '../basics/errors.ts';
import { unwrap } from '../containers/facts.ts';
import type { StoredSegment } from '../fetching/spool.ts';
import type { Lane } from '../planning/plan.ts';
import { endOf } from '../planning/plan.ts';
import type { Expected } from './verify.ts';

/** One stream of a muxed run. */
export interface RunStream {
  kind: 'video' | 'audio';
  /** Which of the run's lanes it comes from. */
  input: number;
  lane: Lane;
  /** Where its first packet belongs in the file. Negative when the file starts after it. */
  atSeconds: number;
  /** Its first timestamp, under ffprobe's name. */
  start_time?: number;
  /** For an input that is a whole file: how long that says it is. */
  fileSeconds?: number;
}

/** A run as it was put into a container. */
export interface MuxedRun {
  streams: RunStream[];
  /** The presentation time at which it starts, and at which it was cut off. */
  originSeconds: number;
  cutSeconds?: number;
  isStartCut: boolean;
  /** How much it shows from before the wanted start, to begin with a keyframe. */
  leadInSeconds: number;
  /** Added to a timestamp of the first input, this gives presentation time. */
  shiftSeconds: number;
}

/** What a muxed run must hold, from the segments' own frame counts and timestamps, or else from the manifest. */
export function expectationsOf(piece: MuxedRun, segmentsByInput: StoredSegment[][]): Expected[] {
  for (const [input, segments] of segmentsByInput.entries()) {
    const muxed = piece.streams.filter((stream) => stream.input === input);
    const keepsSound = segmentsByInput.length === 1;
    const wanted = segments
      .flatMap(({ facts }) => facts.streams)
      .filter(({ kind }) => (kind === 'video' ? muxed[0]?.lane.keeps?.video : keepsSound));
    const lost = wanted.find(({ kind }) => !muxed.some((stream) => stream.kind === kind));
    if (lost)
      throw new ReelinError(
        'verify_failed',
        `The stream has ${lost.kind} that could not be read, so it was not saved.`,
      );
  }
  return piece.streams.map((stream) => {
    const { lengthSeconds, slackSeconds, frames, isExact } = contentOf(stream, segmentsByInput[stream.input] ?? []);
    const cut = (piece.cutSeconds ?? Number.POSITIVE_INFINITY) - piece.originSeconds;
    const naturalEnd = stream.atSeconds + lengthSeconds;
    const end = Math.min(naturalEnd, cut);
    const isCut = piece.isStartCut || naturalEnd > cut - 0.1;
    return {
      kind: stream.kind,
      // A transport stream may carry a frame in several packets, so a few fewer frames are no loss.
      minPackets: isCut ? 1 : Math.max(1, Math.floor(frames * 0.995)),
      startSeconds: piece.isStartCut ? undefined : stream.atSeconds,
      latestStartSeconds: piece.isStartCut ? Math.max(0, stream.atSeconds) : undefined,
      endSeconds:
        lengthSeconds > 0
          ? [end - slackSeconds - (isCut ? 1 : 0), isExact ? end + slackSeconds + 1 : Number.POSITIVE_INFINITY]
          : undefined,
    };
  });
}

function contentOf(
  stream: RunStream,
  segments: StoredSegment[],
): { lengthSeconds: number; slackSeconds: number; frames: number; isExact: boolean } {
  const seen = segments.flatMap(({ facts }) => facts.streams.filter(({ kind }) => kind === stream.kind));
  const last = seen.at(-1);
  if (last && seen.every(({ id }) => id === last.id)) {
    const steps = seen.reduce(
      (sum, each, index) => sum + unwrap(each.startSeconds - (seen[index - 1] ?? each).startSeconds),
      0,
    );
    const frames = seen.reduce((sum, each) => sum + (each.frames ?? 0), 0);
    const lengthSeconds = steps + last.endSeconds - last.startSeconds;
    // Raw audio is timed by counting its frames, which drifts a little from its tags.
    const drift = segments[0]?.facts.format === 'packed' ? lengthSeconds * 0.002 : 0;
    return { lengthSeconds, slackSeconds: 0.35 + last.slackSeconds + drift, frames, isExact: true };
  }
  const [first, final] = [segments[0], segments.at(-1)];
  const isFile = stream.fileSeconds !== undefined;
  const lengthSeconds = stream.fileSeconds ?? (first && final ? endOf(final.slot) - first.slot.startSeconds : 0);
  // A file's stated length may count from time 0 rather than from its first packet. A manifest's last is often nominal.
  const slackSeconds = isFile ? 1 + Math.max(0, stream.start_time ?? 0) : 1 + (final?.slot.durationSeconds ?? 0) / 2;
  return { lengthSeconds, slackSeconds: slackSeconds + lengthSeconds * 0.02, frames: 0, isExact: false };
}
