import type { JobRecords } from '../job-records.ts';
import type { JobRecord } from '../record.ts';
import { Lease } from './lease.ts';
import type { Workforce } from './workforce.ts';

/** A client that hears of these loads the rest of its list anew. */
const ANNOUNCED_WAITS = 200;

/** A run that a worker has. */
export interface Leased {
  jobId: string;
  lease: Lease;
  takeBack(): Promise<void>;
}

/** What offering jobs needs of the queue. */
export interface Line {
  /** The jobs that could start now, in their order. */
  due(): JobRecord[];
  /** Starts a job under a lease, if it is still due and `isWanted`. */
  start(id: string, lease: Lease, isWanted: (record: JobRecord) => boolean): Promise<Run | undefined>;
}

interface Run {
  ended: Promise<void>;
  interrupt(state: 'queued'): Promise<void>;
}

/** Which jobs are for workers, and which of them workers have. */
export class Offering {
  readonly #line: Line;
  readonly #workforce: Workforce;
  readonly #records: JobRecords;
  /** By the lease's id. */
  readonly #leased = new Map<string, Leased>();
  /** Some job may still say that it waits for workers, as stored ones may at the start. */
  #hasExplained = true;

  constructor(line: Line, { workforce, records }: { workforce: Workforce; records: JobRecords }) {
    this.#line = line;
    this.#workforce = workforce;
    this.#records = records;
  }

  readonly isForWorkers = ({ steps, isLocal }: JobRecord): boolean => this.#workforce.isOn && !steps && !isLocal;

  /** The ids of the jobs that a worker could start now, in their order. */
  offers(): string[] {
    return this.#line
      .due()
      .filter(this.isForWorkers)
      .map(({ id }) => id);
  }

  /** Starts a job on a worker, unless it is not on offer. */
  async claim(jobId: string, worker: string): Promise<Lease | undefined> {
    const lease = new Lease(worker);
    const run = await this.#line.start(jobId, lease, this.isForWorkers);
    if (!run) return undefined;
    this.#leased.set(lease.id, { jobId, lease, takeBack: () => run.interrupt('queued') });
    void run.ended.finally(() => this.#leased.delete(lease.id));
    return lease;
  }

  find(leaseId: string): Leased | undefined {
    return this.#leased.get(leaseId);
  }

  all(): Leased[] {
    return [...this.#leased.values()];
  }

  /** Has the jobs that no worker can start say why. That is not worth a write. */
  explainWaits(records: JobRecord[]): void {
    const { problem } = this.#workforce;
    if (!problem && !this.#hasExplained) return;
    this.#hasExplained = problem !== undefined;
    let announced = 0;
    for (const record of records) {
      const message = this.isForWorkers(record) ? problem : undefined;
      if (record.state !== 'queued' || message === record.error?.message) continue;
      record.error = message ? { code: 'no_workers', message } : undefined;
      if (announced++ < ANNOUNCED_WAITS) this.#records.announce(record);
    }
  }
}
