import { rm } from 'node:fs/promises';
import { isAbsolute } from 'node:path';
import type { OpenTask } from '../pipeline/open-task.ts';
import { isPlayable } from '../pipeline/task/outputs.ts';
import type { Task } from '../pipeline/task/task.ts';
import { saveTranscript } from '../pipeline/transcribe/index.ts';
import type { JobRecord, Step } from './record.ts';
import type { StoredRequest } from './request.ts';
import type { QueueServices } from './services.ts';

/** How long a job waits for a destination that is away, in minutes. The last wait is repeated for a week. */
const WAITS = [1, 5, 15, 60, 180];
const MAX_WAITS = 60;

type StepServices = Pick<QueueServices, 'records' | 'library' | 'destinations'>;

/** A job whose files are saved, in the run that does its further steps. */
interface SavedJob extends OpenTask {
  record: JobRecord;
  request: StoredRequest;
}

/** What is left to do with a job's files once they are saved. */
export function stepsFor({ choice, request }: Task, files: string[]): Step[] {
  const steps: Step[] = [];
  if (choice.transcribe && files.some(isPlayable)) steps.push('transcribe');
  if (request.destination && files.length > 0) steps.push('upload');
  return steps;
}

/** Does what is left once a job's files have their names. Each step is stored as it ends, and none can lose a file. */
export async function runSteps(job: SavedJob, shared: StepServices): Promise<void> {
  const { record } = job;
  for (let [step] = record.steps ?? []; step; [step] = record.steps ?? []) {
    const change = await (step === 'transcribe' ? transcribe : upload)(job, shared);
    shared.records.transaction(() => {
      change.refile();
      shared.records.update(record, { ...change.fields, steps: record.steps?.slice(1), waits: undefined });
    });
  }
}

/** Whether a step's failure may well pass by itself, without anyone's help. */
export function isPassing(error: unknown): boolean {
  return Object(error).isPassing === true;
}

/** When a job whose step has failed tries again by itself, if it does. */
export function retryTime(error: unknown, waits: number): number | undefined {
  if (!isPassing(error) || waits >= MAX_WAITS) return undefined;
  return Date.now() + 60_000 * (WAITS[Math.min(waits, WAITS.length - 1)] ?? 0);
}

interface Change {
  fields: Partial<JobRecord>;
  refile(): void;
}

async function transcribe({ record, request, task, services }: SavedJob, { library }: StepServices): Promise<Change> {
  const media = request.transcriptOf ? [request.transcriptOf] : record.files.filter(isPlayable);
  const made: string[] = [];
  const notices = [...record.notices];
  services.meter.stage = 'transcribe';
  for (const [index, file] of media.entries()) {
    const saved = await saveTranscript(file, index, task, services);
    made.push(...saved.files);
    notices.push(...saved.notices);
  }
  return {
    fields: { files: [...record.files, ...made], notices: [...new Set(notices)] },
    refile: () => library.refile(media[0] ?? '', (files) => [...new Set([...files, ...made])]),
  };
}

async function upload(
  { record, task, services }: SavedJob,
  { records, library, destinations }: StepServices,
): Promise<Change> {
  const { destination = '', outDir } = task.request;
  const { files } = record;
  // Copies are stored only once they are confirmed, and then a crash has cut off nothing but the deleting.
  if (!record.copies) {
    const { copies, isMoved } = await destinations.send(
      { destination, jobId: record.id, files, outDir, settings: task.settings },
      services,
    );
    services.log(`${isMoved ? 'Moved' : 'Copied'} to “${destination}”, and confirmed there.`);
    if (!isMoved) return { fields: { copies }, refile: () => {} };
    records.update(record, { copies });
  }
  for (const file of files) await rm(file, { force: true });
  const moved = record.copies?.filter((copy) => isAbsolute(copy)) ?? [];
  return { fields: { files: moved }, refile: () => library.refile(files[0] ?? '', () => moved) };
}
