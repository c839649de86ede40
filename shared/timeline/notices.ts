import { formatClock } from '../text/format.ts';
import type { Placement } from './runs.ts';
import type { TrackExtent } from './verify.ts';

/** Tracks of real programmes end this far apart without anything being lost. */
const UNEVEN_SECONDS = 2;

type MeasuredRun = Placement & { measured: TrackExtent[]; leadInSeconds: number };

/** Explains what would look like a fault when the files are played: an early start, or a track that stops short. */
export function playbackNotices(parts: MeasuredRun[][]): string[] {
  const notices = parts.flatMap((part, partIndex) =>
    part.flatMap(({ measured, offsetSeconds, lengthSeconds, leadInSeconds }, index) => {
      const at = (seconds: number): string =>
        formatClock(offsetSeconds + seconds) + (parts.length > 1 ? ` of part ${partIndex + 1}` : '');
      const early = `${leadInSeconds.toFixed(1)} s early, at a keyframe`;
      const lead = index + partIndex === 0 ? `The file starts ${early}.` : `At ${at(0)} the stream resumes ${early}.`;
      const stops = measured
        .filter(({ endSeconds }) => endSeconds < lengthSeconds - UNEVEN_SECONDS)
        .map(({ kind, endSeconds }) => {
          const stretch = `from ${formatClock(offsetSeconds + endSeconds)} to ${at(lengthSeconds)}`;
          return `The source has no ${kind === 'video' ? 'new picture' : 'sound'} ${stretch}.`;
        });
      return leadInSeconds > 0.25 ? [lead, ...stops] : stops;
    }),
  );
  return [...new Set(notices)].slice(0, 10);
}
