import { hasCode } from '../../../shared/basics/errors.ts';
import type { Job } from '../../../shared/jobs/job.ts';
import { isActive, type JobState } from '../../../shared/jobs/job-states.ts';
import type { Call } from '../../../shared/protocol/caller.ts';

/** The jobs that do a job's work: itself, or for a list those of its entries that have not been removed. */
export async function entriesOf(call: Call, job: Job): Promise<Job[]> {
  if (!job.items) return [job];
  const entries: Job[] = [];
  for (const id of job.items) {
    const entry = await call('jobs.get', { id }).catch((error) => {
      if (!hasCode(error, 'job_not_found')) throw error;
    });
    if (entry) entries.push(...(await entriesOf(call, entry)));
  }
  return entries;
}

/** To the engine a list is done once its entries are queued. To an agent it is done once they are. */
export function withEntries(job: Job, entries: Job[]): Job & { entries?: Partial<Record<JobState, number>> } {
  if (!job.items) return job;
  const counts: Partial<Record<JobState, number>> = {};
  for (const { state } of entries) counts[state] = (counts[state] ?? 0) + 1;
  const isBusy = entries.some(({ state }) => isActive(state));
  return {
    ...job,
    state: isBusy ? 'running' : (entries.find(({ state }) => state !== 'done')?.state ?? 'done'),
    files: entries.flatMap(({ files }) => files),
    sizeBytes: entries.reduce((sum, { sizeBytes = 0 }) => sum + sizeBytes, 0),
    entries: counts,
  };
}
