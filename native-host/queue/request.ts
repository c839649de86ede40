import type { Choice, JobRequest } from '../../shared/jobs/request.ts';
import type { TaskRequest } from '../pipeline/task/task.ts';

/** What a rule has changed in a request. */
export type Ruled = Pick<JobRequest, 'choice' | 'outDir' | 'destination'> & { proxy?: string };

/** A request as it is stored, with what the queue itself adds to it. No client can set these. */
export interface StoredRequest extends TaskRequest {
  /** For a job that only transcribes a saved file. */
  transcriptOf?: string;
  /** What it named itself, before the settings filled in the rest. A rule leaves that alone. */
  asked?: { choice?: Choice; hasFolder: boolean };
  ruled?: Ruled;
  /** The subscription that it comes from, and the least time between the starts of that one's jobs. */
  subscription?: string;
  gapMs?: number;
  /** How long its list says it is. */
  listedSeconds?: number;
}
