import type { Choice, JobRequest } from '../../../shared/jobs/request.ts';
import type { Metadata } from '../../../shared/planning/naming.ts';
import type { Plan } from '../../../shared/planning/plan.ts';
import type { StreamWishes } from '../../../shared/planning/planned-stream.ts';
import { playerSecondsOf } from '../../../shared/planning/player-length.ts';
import type { OpenReply } from '../../../shared/planning/sniff.ts';
import type { Settings } from '../../../shared/settings/schema.ts';

/** A client's request, with what only the engine may add to it. */
export interface TaskRequest extends JobRequest {
  /** For a conversion: the file to start from, and the name that its result keeps. */
  localFile?: string;
  stem?: string;
  /** How many lists led to it. */
  listDepth?: number;
  /** It may fetch no private address, not even its own. */
  staysPublic?: boolean;
}

/** One attempt at a job, as the stages see it. No stage changes it: each hands on a copy with what it has learnt. */
export interface Task {
  request: TaskRequest;
  choice: Choice;
  settings: Settings;
  /** The user chose to keep what there is. */
  acceptsHoles: boolean;
  metadata: Metadata;
  /** What a run that was cut off has left. */
  earlier?: EarlierRun;
  /** The reply to an inspection, which the task goes on with. */
  opened?: OpenReply;
  /** yt-dlp is to be asked for this address, whatever the request's own would answer. */
  detour?: Detour;
}

export interface EarlierRun {
  plan?: Plan;
  /** It has recorded something from a stream without segments. */
  hasTakes: boolean;
}

interface Detour {
  url: string;
  /** Only the page's first video counts. */
  isFirstOnly: boolean;
  /** Whether a stream that yt-dlp finds may go to the own fetcher. */
  mayStream: boolean;
}

/** A copy of a task that knows more of its source. */
export function withMetadata(task: Task, learnt: Partial<Metadata>): Task {
  return { ...task, metadata: { ...task.metadata, ...learnt } };
}

/** What `planStream` needs to know of a task. */
export function streamWishesOf(task: Task): StreamWishes {
  return { choice: task.choice, playerSeconds: playerSecondsOf(task), earlier: task.earlier?.plan };
}
