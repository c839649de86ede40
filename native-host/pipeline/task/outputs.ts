import type { Placement } from '../../../shared/timeline/runs.ts';
import type { Task } from './task.ts';

/** A verified file that waits for its name. */
export interface Output {
  path: string;
  /** What follows the name: `.mp4`, or `.en.srt`. */
  ending: string;
  /** Counted from 1, when a job has several. */
  part?: number;
  /** What it holds of the presentation, if that is not simply all of it. */
  placements?: Placement[];
  /** It is the source's own file, byte for byte. */
  isOriginal?: boolean;
  /** It has its title, artist and source already. */
  isTagged?: boolean;
}

/** A task's finished files, and what the user should know of them. */
export interface Outcome {
  task: Task;
  outputs: Output[];
  notices: string[];
  isIncomplete?: boolean;
}

/** False for subtitles and sidecars. */
export function isMedia({ ending }: Pick<Output, 'ending'>): boolean {
  return !/\.(srt|vtt|json|nfo)$/.test(ending);
}

/** Whether a file has sound or moving pictures, by its name. */
export function isPlayable(file: string): boolean {
  return isMedia({ ending: file }) && !/\.(jpg|gif|txt)$/.test(file);
}
