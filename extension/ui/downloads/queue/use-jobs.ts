import { useCallback, useReducer, useRef } from 'preact/hooks';
import type { Job } from '../../../../shared/jobs/job.ts';
import type { CommandInput, CommandOutput } from '../../../../shared/protocol/commands.ts';
import { call, useEvents, useLoaded } from '../../engine.ts';

export const PAGE_ROWS = 50;

export type JobFilter = Pick<CommandInput<'jobs.list'>, 'states' | 'search' | 'sort'>;

export interface Jobs extends Partial<Pick<CommandOutput<'jobs.list'>, 'total' | 'counts'>> {
  at(index: number): Job | undefined;
  /** The first job that waits to be told what to do about its name. */
  asking?: Job;
  freeBytes?: number;
  error?: Error;
}

/** A job as of the event with this number. */
interface Known {
  seq: number;
  job: Job;
}

/** The list as one load found it. Scrolling adds rows to it and takes rows away, until it is stale. */
interface Snapshot extends Omit<Jobs, 'at' | 'error'> {
  key: string;
  rows: Map<number, Known>;
  isStale?: boolean;
  /** A row was asked for that it did not have. */
  wasShort?: boolean;
}

/**
 * The pages of the list that lie around `firstPage`. Later progress is laid over what was loaded. Any other event, or
 * a gap in their numbers, calls for a new snapshot. `at` stays the same function while the rows that it gave hold.
 */
export function useJobs(filter: JobFilter, firstPage: number): Jobs {
  const offset = Math.max(0, (firstPage - 1) * PAGE_ROWS);
  const latest = useRef<Snapshot>(undefined);
  const [redraws, redraw] = useReducer((count: number) => count + 1, 0);
  const { value, error, reload } = useLoaded(async () => {
    const key = JSON.stringify(filter);
    const isNew = latest.current?.key !== key || latest.current.isStale;
    const snapshot: Snapshot = isNew || !latest.current ? { key, rows: new Map() } : latest.current;
    latest.current = snapshot;
    try {
      await Promise.all([loadRows(snapshot, filter, offset), isNew && loadAsides(snapshot)]);
    } catch (error) {
      snapshot.isStale = true;
      throw error;
    }
    if (snapshot.wasShort) redraw(undefined);
    snapshot.wasShort = false;
    return snapshot;
  }, [filter, offset]);
  const running = useRef(new Map<string, Known>()).current;
  useEvents((events, isBroken) => {
    let isStale = isBroken;
    if (isBroken) running.clear();
    for (const { event, seq, data } of events) {
      if (event !== 'job.updated' && event !== 'job.removed') continue;
      const job = event === 'job.updated' && data.state === 'running' ? data : undefined;
      isStale ||= !job || running.get(job.id)?.job.title !== job.title;
      if (job) running.set(job.id, { seq, job });
      else running.delete(data.id);
    }
    if (isStale && latest.current) latest.current.isStale = true;
    if (isStale) reload();
    redraw(undefined);
  });
  const at = useCallback(
    (index: number): Job | undefined => {
      const loaded = value?.rows.get(index);
      if (value && !loaded) value.wasShort = true;
      const later = loaded && running.get(loaded.job.id);
      return later && later.seq > loaded.seq ? later.job : loaded?.job;
    },
    [value, redraws],
  );
  return { ...value, error, at };
}

/** Makes a snapshot hold the three pages from `offset`, and asks only for what it lacks. */
async function loadRows(snapshot: Snapshot, filter: JobFilter, offset: number): Promise<void> {
  const { rows } = snapshot;
  const wanted = Array.from({ length: 3 * PAGE_ROWS }, (_, index) => offset + index);
  const lacking = wanted.filter((index) => !rows.has(index));
  const [first] = lacking;
  if (first === undefined) return;
  const limit = (lacking.at(-1) ?? first) - first + 1;
  const { jobs, seq, total, counts } = await call('jobs.list', { ...filter, offset: first, limit });
  for (const index of rows.keys()) if (index < offset || index >= offset + wanted.length) rows.delete(index);
  for (const [index, job] of jobs.entries()) rows.set(first + index, { seq, job });
  Object.assign(snapshot, { total, counts });
}

async function loadAsides(snapshot: Snapshot): Promise<void> {
  const [waiting, { freeBytes }] = await Promise.all([
    call('jobs.list', { states: ['waiting'], sort: 'queue' }),
    call('engine.status', {}),
  ]);
  Object.assign(snapshot, { freeBytes, asking: waiting.jobs.find((job) => job.error?.code === 'name_taken') });
}
