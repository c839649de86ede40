import { KeyedLock } from '../../shared/basics/concurrency.ts';
import { hasCode, ReelinError } from '../../shared/basics/errors.ts';
import { checkAction } from '../../shared/jobs/actions.ts';
import type { ListItem } from '../../shared/jobs/inspection.ts';
import type { Job, JobAction } from '../../shared/jobs/job.ts';
import { isActive } from '../../shared/jobs/job-states.ts';
import type { CommandInput } from '../../shared/protocol/commands.ts';
import { ranksAfterMove } from '../../shared/protocol/job-order.ts';
import { Alarm } from '../platform/alarm.ts';
import { admit, newRecord, sourceKey } from './admission.ts';
import type { JobRecords } from './job-records.ts';
import { type JobRecord, viewOf } from './record.ts';
import type { StoredRequest } from './request.ts';
import { JobRun, type RunServices } from './run.ts';
import type { QueueServices } from './services.ts';
import type { Lease } from './workers/lease.ts';
import type { Line } from './workers/offering.ts';
import { Offering } from './workers/offering.ts';

const ACTIONS_AT_ONCE = 64;

/** Decides which jobs run, and carries out what users ask of them. */
export class Queue {
  readonly offering: Offering;
  readonly #records: JobRecords;
  readonly #services: RunServices;
  readonly #runs = new Map<string, JobRun>();
  /** Actions on one job run one after another, since each depends on the state that the last one left. */
  readonly #jobLocks = new KeyedLock();
  /** While many jobs are being changed, none starts. Nor after a shutdown, whose hold is never let go. */
  #holds = 0;
  #lastRank: number;
  readonly #alarm = new Alarm(() => this.advance());
  /** By group, when the next of its jobs may start. After a sleep, all their start times have passed at once. */
  readonly #pacedUntil = new Map<string, number>();

  constructor(services: QueueServices) {
    this.#records = services.records;
    this.#lastRank = this.#unfinished().reduce((last, { rank }) => Math.max(last, rank), 0);
    const line: Line = { due: () => this.#due(), start: (...args) => this.#startLeased(...args) };
    this.offering = new Offering(line, services);
    services.workforce.onChange = () => this.advance();
    this.#services = {
      ...services,
      onLive: () => this.advance(),
      onList: (request, items) => this.#addEntries(request, items),
    };
  }

  get activeCount(): number {
    return this.#unfinished().filter(({ state }) => isActive(state)).length;
  }

  /** Whether a waiting job is going to try again by itself. */
  get hasRetries(): boolean {
    return this.#unfinished().some(({ retryAt }) => retryAt !== undefined);
  }

  add(given: StoredRequest): Job {
    const request = admit(given, this.#services.readSettings());
    const record = newRecord(request, ++this.#lastRank);
    if (!request.localFile) record.savedBefore = this.#services.library.savedAs(sourceKey(request));
    this.#records.secrets.save(record.id, request);
    this.#records.add(record);
    this.advance();
    return viewOf(record);
  }

  /** Runs many changes as one write, and starts jobs only after the last. */
  batch<Result>(work: () => Result): Result {
    this.#holds++;
    try {
      return this.#records.transaction(work);
    } finally {
      this.#holds--;
      setImmediate(() => this.advance());
    }
  }

  act(id: string, action: JobAction): Promise<Job> {
    return this.#withJob(id, (record) => this.#act(record, action));
  }

  /** Says how many of them could do it. */
  async actOnMany(given: string[], action: JobAction): Promise<number> {
    // Those that are running cannot wait until a long queue has been gone through.
    const ids = given.toSorted((a, b) => Number(this.#runs.has(b)) - Number(this.#runs.has(a)));
    let count = 0;
    this.#holds++;
    try {
      for (let at = 0; at < ids.length; at += ACTIONS_AT_ONCE) {
        const results = await Promise.allSettled(ids.slice(at, at + ACTIONS_AT_ONCE).map((id) => this.act(id, action)));
        for (const result of results) {
          if (result.status === 'fulfilled') count++;
          else if (!hasCode(result.reason, 'wrong_state', 'job_not_found')) throw result.reason;
        }
        await new Promise(setImmediate);
      }
    } finally {
      this.#holds--;
      this.advance();
    }
    return count;
  }

  move(input: CommandInput<'jobs.move'>): void {
    if (input.ids.length === 1) this.#records.get(input.ids[0] ?? '');
    this.batch(() => {
      for (const [record, rank] of ranksAfterMove(this.#unfinished(), input)) this.#records.update(record, { rank });
      this.#lastRank = this.#unfinished().reduce((last, { rank }) => Math.max(last, rank), this.#lastRank);
    });
  }

  answer({ id, answer, forAll }: CommandInput<'jobs.answer'>): Job {
    const isAsking = ({ state, error }: JobRecord): boolean => state === 'waiting' && error?.code === 'name_taken';
    const asked = this.#records.get(id);
    if (!isAsking(asked)) throw new ReelinError('wrong_state', `Job ${id} is not waiting for an answer.`);
    this.batch(() => {
      for (const record of forAll ? this.#unfinished() : [asked])
        this.#records.update(record, { answer, ...(isAsking(record) && { state: 'queued', error: undefined }) });
    });
    return viewOf(asked);
  }

  renew(id: string, fresh: Pick<StoredRequest, 'url' | 'audioUrl' | 'session' | 'staysPublic'>): Promise<Job> {
    return this.#withJob(id, async (record) => {
      if (record.state === 'running') await this.#runs.get(id)?.interrupt('queued');
      if (record.state === 'done' || record.state === 'cancelled') {
        throw new ReelinError('wrong_state', `Job ${id} is ${record.state}, so it needs no new address.`);
      }
      const request = { ...this.#records.secrets.load(id), ...fresh };
      this.#records.secrets.save(id, request);
      this.#services.logs.writer(record, () => [])('The page gave a fresh address and session.');
      const state = record.state === 'paused' ? 'paused' : 'queued';
      this.#records.update(record, { state, error: undefined, finishedAt: undefined, retryAt: undefined });
    });
  }

  /** Starts the queued jobs whose time has come, in their order, as far as the limit allows. */
  advance(): void {
    if (this.#holds > 0) return;
    let limit = 1;
    try {
      const settings = this.#services.readSettings();
      limit = settings.simultaneousJobs;
      this.#services.speedLimit.bytesPerSecond = settings.speedLimit;
    } catch {
      // Each job will fail with the reason.
    }
    const now = Date.now();
    const startable = this.#startable();
    this.offering.explainWaits(startable);
    const queued = startable.filter((record) => !this.offering.isForWorkers(record));
    let busy = [...this.#runs].filter(
      ([id, { lease }]) => !lease && this.#records.open.get(id)?.isLive === false,
    ).length;
    const due = queued.filter((record) => this.#timeOf(record) <= now && (busy < limit || record.isLive));
    for (const record of due.sort(byTurn)) {
      if ((busy >= limit && !record.isLive) || this.#timeOf(record) > now) continue;
      if (!record.isLive) busy++;
      this.#start(record);
    }
    this.#alarm.set(queued.map((record) => this.#timeOf(record)).filter((at) => at > now));
  }

  /** Running jobs go back to the queue, and carry on at the engine's next start. */
  async shutDown(): Promise<void> {
    this.#holds++;
    await Promise.all([...this.#runs.values()].map((run) => run.interrupt('queued')));
    await this.#records.forgetPrivate();
  }

  #start(record: JobRecord, lease?: Lease): JobRun {
    if (record.pace) this.#pacedUntil.set(record.pace.group, Date.now() + record.pace.gapMs);
    const run = new JobRun(record, this.#services, lease);
    this.#runs.set(record.id, run);
    void run.ended.finally(() => {
      this.#runs.delete(record.id);
      this.advance();
    });
    return run;
  }

  #startable(): JobRecord[] {
    return this.#unfinished().filter(
      (record) => isStartable(record) && !this.#runs.has(record.id) && !this.#jobLocks.isHeld(record.id),
    );
  }

  #timeOf({ startAt, retryAt, pace, progress }: JobRecord): number {
    return Math.max(retryAt ?? startAt ?? 0, (pace && !progress && this.#pacedUntil.get(pace.group)) || 0);
  }

  #due(): JobRecord[] {
    const now = Date.now();
    return (this.#holds > 0 ? [] : this.#startable()).filter((record) => this.#timeOf(record) <= now).sort(byTurn);
  }

  #startLeased(id: string, lease: Lease, isWanted: (record: JobRecord) => boolean): Promise<JobRun | undefined> {
    return this.#jobLocks.run(id, async () => {
      const record = this.#records.open.get(id);
      if (!record || this.#holds > 0 || this.#runs.has(id) || !isStartable(record)) return undefined;
      return isWanted(record) && this.#timeOf(record) <= Date.now() ? this.#start(record, lease) : undefined;
    });
  }

  #unfinished(): JobRecord[] {
    return [...this.#records.open.values()].filter(({ finishedAt }) => !finishedAt);
  }

  /** Each entry of a list gets a job with the list's own choices. Those that the site lists rule out get none. */
  #addEntries(list: StoredRequest, items: ListItem[]): string[] {
    // A subscription reads such a list itself, to take only what is new in it.
    if (list.subscription) return [];
    const { title: _title, pictureUrl: _picture, durationSeconds: _seconds, pageUrl: _page, ...shared } = list;
    const inherited = {
      ...shared,
      list: 'auto',
      isPaused: false,
      ruled: undefined,
      listedBy: list.listedBy ?? list.url,
      listDepth: (list.listDepth ?? 0) + 1,
    } as const;
    return this.batch(() =>
      items.flatMap(({ durationSeconds: listedSeconds, ...item }) => {
        try {
          return [
            this.add({
              ...inherited,
              route: undefined,
              item: undefined,
              ...item,
              listedSeconds,
              names: { ...item.names, ...list.names, title: undefined, index: item.names?.index },
            }).id,
          ];
        } catch (error) {
          if (hasCode(error, 'site_blocked')) return [];
          throw error;
        }
      }),
    );
  }

  #withJob(id: string, change: (record: JobRecord) => Promise<void>): Promise<Job> {
    const run = async (): Promise<Job> => {
      const record = this.#records.get(id);
      await change(record);
      return viewOf(record);
    };
    return this.#jobLocks.run(id, run).finally(() => {
      if (this.#holds === 0) setImmediate(() => this.advance());
    });
  }

  async #act(record: JobRecord, action: JobAction): Promise<void> {
    checkAction(record, action);
    const records = this.#records;
    const run = record.state === 'running' ? this.#runs.get(record.id) : undefined;
    if (action === 'stop') run?.stop();
    else if (action === 'remove') await records.remove(record);
    else if (action === 'pause')
      await (run?.interrupt('paused') ?? records.update(record, { state: 'paused', error: undefined }));
    else if (action === 'cancel')
      await (run?.interrupt('cancelled') ??
        records.close(record, { state: 'cancelled', error: undefined, needsTool: undefined, finishedAt: Date.now() }));
    else
      records.update(record, {
        state: 'queued',
        error: undefined,
        isStopping: undefined,
        finishedAt: undefined,
        startAt: action === 'start' ? undefined : record.startAt,
        pace: action === 'start' ? undefined : record.pace,
        retryAt: undefined,
        needsTool: undefined,
        ...(action === 'keep' ? keeping(record) : { acceptsHoles: undefined }),
      });
  }
}

/** A job with holes is saved with them. One that is saved already goes on without the step that has failed. */
function keeping({ steps, notices }: JobRecord): Partial<JobRecord> {
  if (!steps) return { acceptsHoles: true };
  const notice = steps[0] === 'upload' ? 'It was not sent to its destination.' : 'It has no transcript.';
  return { steps: steps.slice(1), notices: [...notices, notice], waits: undefined };
}

function isStartable({ state, retryAt }: JobRecord): boolean {
  return state === 'queued' || retryAt !== undefined;
}

function byTurn(a: JobRecord, b: JobRecord): number {
  // A job with a start time may be a recording, which cannot wait for its turn.
  const skipsLine = ({ isLive, startAt, pace }: JobRecord): boolean => isLive || (startAt !== undefined && !pace);
  return Number(skipsLine(b)) - Number(skipsLine(a)) || a.rank - b.rank;
}
