import type { JobState } from '../../shared/jobs/job-states.ts';
import type { CommandInput } from '../../shared/protocol/commands.ts';
import { folded } from '../../shared/text/folded.ts';
import { type Database, matching } from '../storage/database.ts';
import type { JobRecord } from './record.ts';

export type JobQuery = CommandInput<'jobs.list'>;

export interface JobStore {
  save(record: JobRecord): void;
  get(id: string): JobRecord | undefined;
  delete(id: string): void;
  /** Newest first, `cursor` is a position. In any other order it is an offset. */
  page(query: JobQuery & { limit: number }): { position: number; record: JobRecord }[];
  ids(query: JobQuery): string[];
  count(query: JobQuery): number;
  countByState(): Partial<Record<JobState, number>>;
  /** Jobs that are unfinished or still have files to clean up, oldest first. */
  withWork(): JobRecord[];
  transaction<Result>(work: () => Result): Result;
}

const ORDERS: Record<NonNullable<JobQuery['sort']>, string> = {
  newest: 'position DESC',
  oldest: 'position',
  queue: "state != 'running', finished_at IS NOT NULL, finished_at DESC, rank",
  title: 'words, position',
  size: 'size_bytes DESC, position DESC',
};

export function sqliteStore({ rows, run, transaction }: Database): JobStore {
  const where = ({ states, search }: JobQuery): [sql: string, ...values: unknown[]] => {
    const { conditions, values } = matching(search);
    const byState = states ? [`state IN (${states.map(() => '?').join()})`] : [];
    return [`FROM jobs WHERE ${['1', ...conditions, ...byState].join(' AND ')}`, ...values, ...(states ?? [])];
  };
  const records = (sql: string, ...values: unknown[]): { position: number; record: JobRecord }[] =>
    rows<[number, string]>(`SELECT position, record ${sql}`, ...values).map(([position, record]) => ({
      position,
      record: JSON.parse(record),
    }));
  return {
    save: (record) =>
      run(
        `INSERT INTO jobs (id, state, has_work, rank, finished_at, size_bytes, words, record) VALUES (?, ?, ?, ?, ?, ?, ?, ?)
         ON CONFLICT (id) DO UPDATE SET state = excluded.state, has_work = excluded.has_work, rank = excluded.rank,
           finished_at = excluded.finished_at, size_bytes = excluded.size_bytes, words = excluded.words, record = excluded.record`,
        ...[record.id, record.state, record.workDir ? 1 : 0, record.rank, record.finishedAt ?? null],
        record.sizeBytes ?? record.progress?.totalBytes ?? 0,
        folded(`${record.title} ${record.playlist ?? ''} ${record.url}`),
        JSON.stringify(record),
      ),
    get: (id) => records('FROM jobs WHERE id = ?', id)[0]?.record,
    delete: (id) => run('DELETE FROM jobs WHERE id = ?', id),
    page: ({ sort = 'newest', cursor, offset = 0, limit, ...query }) => {
      const [sql, ...values] = where(query);
      const [below, skipped] = sort === 'newest' ? [cursor, offset] : [undefined, cursor ?? offset];
      const paging = [below ?? Number.MAX_SAFE_INTEGER, limit, skipped];
      // Sorting only the positions keeps the long records out of the sorter.
      const chosen = `SELECT position ${sql} AND position < ? ORDER BY ${ORDERS[sort]} LIMIT ? OFFSET ?`;
      return records(`FROM jobs WHERE position IN (${chosen}) ORDER BY ${ORDERS[sort]}`, ...values, ...paging);
    },
    ids: (query) => {
      const [sql, ...values] = where(query);
      return rows<[string]>(`SELECT id ${sql} ORDER BY ${ORDERS[query.sort ?? 'newest']}`, ...values).flat();
    },
    count: (query) => {
      const [sql, ...values] = where(query);
      return rows<[number]>(`SELECT count(*) ${sql}`, ...values)[0]?.[0] ?? 0;
    },
    countByState: () => Object.fromEntries(rows<[string, number]>('SELECT state, count(*) FROM jobs GROUP BY state')),
    withWork: () => records('FROM jobs WHERE has_work ORDER BY position').map(({ record }) => record),
    transaction,
  };
}
