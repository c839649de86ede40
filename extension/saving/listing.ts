import { actionsOf } from '../../shared/jobs/actions.ts';
import type { Job } from '../../shared/jobs/job.ts';
import type { CommandInput, CommandOutput } from '../../shared/protocol/commands.ts';
import { LOG_LEVELS } from '../../shared/protocol/logs.ts';
import type { JobRecord } from './records.ts';

type Filter = CommandInput<'jobs.ids'>;

const ORDERS: Record<NonNullable<Filter['sort']>, (a: JobRecord['job'], b: JobRecord['job']) => number> = {
  newest: (a, b) => b.createdAt - a.createdAt,
  oldest: (a, b) => a.createdAt - b.createdAt,
  title: (a, b) => a.title.localeCompare(b.title),
  size: (a, b) => (b.sizeBytes ?? 0) - (a.sizeBytes ?? 0),
  queue: (a, b) => (b.finishedAt ?? Number.MAX_SAFE_INTEGER) - (a.finishedAt ?? Number.MAX_SAFE_INTEGER),
};

export function jobOfRecord({ job }: JobRecord): Job {
  return { ...job, actions: actionsOf(job) };
}

/** The jobs that fit a filter. `records` come in the queue's order. */
export function jobsFitting(records: JobRecord[], { states, search = '', sort = 'newest' }: Filter): Job[] {
  const words = search.toLowerCase().split(/\s+/);
  const fits = ({ state, title, url }: Job): boolean =>
    (states?.includes(state) ?? true) && words.every((word) => `${title} ${url}`.toLowerCase().includes(word));
  return records.map(jobOfRecord).filter(fits).sort(ORDERS[sort]);
}

/** The entries that fit and are later than `cursor`. */
export function logFitting(
  log: JobRecord['log'],
  { level = 'debug', search = '', cursor = '' }: CommandInput<'logs.read'>,
): CommandOutput<'logs.read'> {
  const entries = log.filter(
    (entry) =>
      entry.at > cursor &&
      LOG_LEVELS.indexOf(entry.level) >= LOG_LEVELS.indexOf(level) &&
      entry.message.toLowerCase().includes(search.toLowerCase()),
  );
  return { entries, cursor: log.at(-1)?.at ?? cursor };
}

export function logLines({ log }: JobRecord): string[] {
  return log.map(({ at, message }) => `${at} ${message}`);
}
