import type { ErrorReport } from '../../shared/basics/errors.ts';
import type { Progress } from '../../shared/jobs/job.ts';
import type { Choice, JobRequest } from '../../shared/jobs/request.ts';
import type { LogEntry } from '../../shared/protocol/logs.ts';
import type { Settings } from '../../shared/settings/schema.ts';
import type { PageAnswer, PageAsk } from '../page/page-asks.ts';
import type { ReplyKind, SeenHead } from '../platform/reply-head.ts';

/** What passes between the background, the saver's page, and the worker that the page starts for each job. */

/** One attempt at a job. */
export interface SaveTask {
  id: string;
  request: JobRequest;
  choice: Choice;
  settings: Settings;
  /** The user chose to keep what there is. */
  acceptsHoles: boolean;
}

/** Verified files in a job's folder, which wait to be handed to the browser's downloads. */
export interface ReadyFiles {
  /** The media first. `ending` is what follows the name. */
  files: { stored: string; ending: string }[];
  /** The folders, then the name without its extension. */
  nameParts: string[];
  notices: string[];
}

export type SaveResult =
  | { ready: ReadyFiles }
  | {
      error: ErrorReport;
      /** The cause may go away, so what was fetched is worth keeping. */
      mayPass: boolean;
      /** It is a file that is wanted as it is, and this is its name. The browser's downloads need no room for a copy. */
      plainFile?: string[];
    };

/** What a worker can ask of the background, which alone has the extension's APIs. */
export interface WorkerCalls {
  /** Has the browser add to the next request for `url` what `fetch` cannot. Gives the headers left for `fetch`. */
  clear(input: { url: string; headers: Record<string, string> }): { clearanceId: string; headers: [string, string][] };
  /** Ends that, and gives what `fetch` hides of the reply. */
  release(input: { clearanceId: string; reply: ReplyKind }): { seen?: SeenHead };
  /** For what only the job's page can read. */
  askPage(input: { page: string; ask: PageAsk }): PageAnswer;
  report(input: { progress: Progress; title?: string; log: LogEntry[] }): object;
  end(input: { result: SaveResult }): object;
}

export type WorkerCall = {
  [Name in keyof WorkerCalls]: { name: Name; input: Parameters<WorkerCalls[Name]>[0] };
}[keyof WorkerCalls];

export type CallAnswer = { result: unknown } | { error: string };

export type FromWorker = WorkerCall & { callId: number };
export type ToWorker = { task: SaveTask } | (CallAnswer & { callId: number });

/** A worker's call, as its page passes it on. */
export type FromSaver = WorkerCall & { to: 'saving'; jobId: string };

/** From the background to the saver's page. */
export interface SaverCalls {
  start(input: { task: SaveTask }): object;
  stop(input: { jobId: string }): object;
  running(input: object): { jobIds: string[] };
  /** An address for a file in a job's folder, which lasts until the job is stopped. */
  link(input: { jobId: string; stored: string }): { url: string };
}

export type ToSaver = {
  [Name in keyof SaverCalls]: { to: 'saver'; name: Name; input: Parameters<SaverCalls[Name]>[0] };
}[keyof SaverCalls];

/** An error as such would not survive the way between two pages. */
export async function answerOf(work: () => unknown): Promise<CallAnswer> {
  try {
    return { result: await work() };
  } catch (error) {
    return { error: (error as Error).message };
  }
}
