import { ReelinError } from '../../shared/basics/errors.ts';
import type { Job } from '../../shared/jobs/job.ts';
import type { LogEntry } from '../../shared/protocol/logs.ts';
import { Stored } from '../platform/stored.ts';
import { t } from '../platform/strings.ts';
import type { SaveTask } from './messages.ts';

const ENDED_KEPT = 100;

/** One of the browser's own jobs. */
export interface JobRecord {
  job: Omit<Job, 'actions'>;
  /** Its place in the queue. */
  rank: number;
  /** Holds the page's session, so it goes as soon as the job cannot run again. */
  work?: Pick<SaveTask, 'request' | 'choice' | 'acceptsHoles'>;
  /** The browser's downloads that its files have become so far. */
  downloadIds: number[];
  log: LogEntry[];
}

/** Only an unfinished job of an ordinary window reaches the disk. All others last until the browser closes. */
export class JobRecords {
  readonly loaded: Promise<void>;
  readonly #records = new Map<string, JobRecord>();
  readonly #lasting = new Stored('local', 'browserJobs', read);
  readonly #passing = new Stored('session', 'browserJobs', read);

  constructor() {
    this.loaded = Promise.all([this.#lasting.get(), this.#passing.get()]).then((stored) => {
      for (const record of stored.flat()) this.#records.set(record.job.id, record);
    });
  }

  /** In the queue's order. */
  all(): JobRecord[] {
    return [...this.#records.values()].sort((a, b) => a.rank - b.rank);
  }

  find(id: string): JobRecord | undefined {
    return this.#records.get(id);
  }

  get(id: string): JobRecord {
    const record = this.find(id);
    if (!record) throw new ReelinError('not_found', t('jobGone'));
    return record;
  }

  add(record: JobRecord): void {
    this.#records.set(record.job.id, record);
  }

  remove(id: string): void {
    this.#records.delete(id);
  }

  /** The ended jobs that are too old to keep. */
  surplus(): JobRecord[] {
    const ended = this.all().filter(({ job }) => job.finishedAt);
    return ended.sort((a, b) => (b.job.finishedAt ?? 0) - (a.job.finishedAt ?? 0)).slice(ENDED_KEPT);
  }

  async save(): Promise<void> {
    const isLasting = ({ job }: JobRecord): boolean => !job.finishedAt && !job.isPrivate;
    await this.#lasting.update(() => this.all().filter(isLasting));
    // Session storage is small. What does not fit is still in memory, for as long as the background is awake.
    await this.#passing.update(() => this.all().filter((record) => !isLasting(record))).catch(console.warn);
  }
}

function read(stored: unknown): JobRecord[] {
  return Array.isArray(stored) ? stored : [];
}
