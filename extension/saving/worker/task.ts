import { hasCode } from '../../../shared/basics/errors.ts';
import type { Fetcher } from '../../../shared/fetching/fetcher.ts';
import type { Meter } from '../../../shared/fetching/meter.ts';
import type { Log } from '../../../shared/jobs/log.ts';
import type { Metadata, TrackFacts } from '../../../shared/planning/naming.ts';
import type { Placement } from '../../../shared/timeline/runs.ts';
import type { ReadyFiles, SaveTask } from '../messages.ts';
import type { JobFolder } from './job-folder.ts';

/** A task, with what its source has said of itself. */
export type BrowserTask = SaveTask & { metadata: Metadata };

export interface WorkerServices {
  fetcher: Fetcher;
  folder: JobFolder;
  meter: Meter;
  log: Log;
  /** Says what the source is called. */
  describe(title: string): void;
  signal: AbortSignal;
}

/** Verified files in the job's folder, the media first. */
export interface Saved {
  files: ReadyFiles['files'];
  notices: string[];
  isIncomplete?: boolean;
  /** What a name can say of its tracks. */
  facts?: TrackFacts;
  /** Where the stream's runs lie in the file. */
  placements?: Placement[];
}

/** Whether a failure may go away with time, a fresh link or some free space. */
export function isPassingFailure(error: unknown): boolean {
  return hasCode(error, 'network', 'rate_limited', 'access_denied', 'link_expired', 'disk_full');
}
