import type { Spool } from '../../../shared/fetching/spool.ts';
import type { Clip } from '../../../shared/jobs/request.ts';
import type { Chapter } from '../../../shared/manifests/model.ts';
import type { Lane, Plan } from '../../../shared/planning/plan.ts';
import type { PlannedStream } from '../../../shared/planning/planned-stream.ts';
import type { StreamFetch } from '../../../shared/segments/segment-queue.ts';
import type { SubtitleTrack } from '../../../shared/timeline/subtitles.ts';
import type { Task } from '../task/task.ts';
import type { CheckedFile } from './check-file.ts';

/** Media on disk that is known to be whole, or whose holes the user has accepted. */
export type Fetched = { task: Task; notices: string[]; isIncomplete?: boolean } & (
  | FetchedSegments
  | FetchedFile
  | FetchedRuns
  | { kind: 'subtitles'; subtitles: SubtitleTrack[]; isUnlabelled?: boolean }
);

/** Whoever takes this closes its spool. */
export interface FetchedSegments {
  kind: 'segments';
  stream: PlannedStream;
  /** The stream's plan, with the ads that a recording has met. */
  plan: Plan;
  spool: Spool;
  /** Those that came from elsewhere, and go with the stream's own. */
  subtitles: SubtitleTrack[];
}

/** One file, which may be fit to keep as it is. */
export interface FetchedFile extends CheckedFile {
  kind: 'file';
  path: string;
  subtitles?: SubtitleTrack[];
  chapters?: Chapter[];
  /** It is a site's format rather than someone's own file, so it may be tagged, and put into the usual container. */
  isMadeBySite?: boolean;
}

/** Files that have to be put together. */
interface FetchedRuns {
  kind: 'runs';
  runs: FileRun[];
  /** Whether the lengths that the files state are those that the result must have. */
  isLengthTrusted: boolean;
  subtitles?: SubtitleTrack[];
  chapters?: Chapter[];
}

/** Files that play together, and the stretch of them that is wanted. */
export interface FileRun {
  files: { path: string; lane?: Lane }[];
  clip?: Clip;
}

/** Someone who works on a stream's segments while they arrive. */
export interface ArrivalListener {
  follow(fetching: StreamFetch, task: Task): void;
  /** Resolves once it no longer reads the spool. */
  abandon(): Promise<unknown>;
}
