import { stat } from 'node:fs/promises';
import { dirname } from 'node:path';
import { childController } from '../../shared/basics/concurrency.ts';
import { hasCode } from '../../shared/basics/errors.ts';
import { Meter } from '../../shared/fetching/meter.ts';
import { reportOf } from '../../shared/jobs/error-report.ts';
import type { ListItem } from '../../shared/jobs/inspection.ts';
import type { Log } from '../../shared/jobs/log.ts';
import type { ToolNeed } from '../../shared/jobs/needed-tool.ts';
import type { Choice } from '../../shared/jobs/request.ts';
import { secretsOf } from '../../shared/jobs/session.ts';
import { sourceAddress } from '../../shared/planning/naming.ts';
import { isRefused, linkExpired } from '../../shared/segments/renewal.ts';
import { plural } from '../../shared/text/format.ts';
import type { OpenTask } from '../pipeline/open-task.ts';
import { runPipeline } from '../pipeline/pipeline.ts';
import type { Published, Target } from '../pipeline/publish/index.ts';
import { isPlayable } from '../pipeline/task/outputs.ts';
import type { Observer } from '../pipeline/task/services.ts';
import { tidyWorkDir } from '../pipeline/task/workspace.ts';
import { lackOfSpace } from '../platform/free-space.ts';
import type { Tools } from '../tools/tools.ts';
import type { SiteList } from '../tools/yt-dlp/list.ts';
import { needsThisComputer, sourceKey } from './admission.ts';
import { retryTime, runSteps, stepsFor } from './post-processing.ts';
import type { RunSetup } from './prepare.ts';
import { prepare } from './prepare.ts';
import type { JobRecord } from './record.ts';
import type { StoredRequest } from './request.ts';
import { skipNotice } from './rules/apply.ts';
import type { QueueServices } from './services.ts';
import type { Lease, RunResult } from './workers/lease.ts';

const PROGRESS_MS = 250;

export interface RunServices extends QueueServices {
  /** The job has turned out to be a recording, which does not hold up the queue. */
  onLive(): void;
  /** The job has turned out to be a list. Gives the ids of its entries' jobs. */
  onList(request: StoredRequest, items: ListItem[]): string[];
}

/** Why a run was cut short: the state that its job takes. `queued` is a shutdown. */
export type Interruption = 'paused' | 'cancelled' | 'queued';

/** One run of a job, from leaving the queue to its next resting state. */
export class JobRun {
  readonly ended: Promise<void>;
  /** Present if a worker does the pipeline's part. */
  readonly lease: Lease | undefined;
  readonly #record: JobRecord;
  readonly #services: RunServices;
  readonly #meter = new Meter();
  readonly #controller = childController().controller;
  readonly #stopper = new AbortController();
  #interruption: Interruption | undefined;
  #secrets: string[] = [];
  #keepFreeBytes = 0;
  /** A recording goes on elsewhere, and workers share no disk. */
  #hasMoved = false;
  #tools: Tools | undefined;
  readonly #log: Log;

  constructor(record: JobRecord, services: RunServices, lease?: Lease) {
    this.lease = lease;
    this.#record = record;
    this.#services = services;
    this.#log = services.logs.writer(record, () => this.#secrets);
    this.ended = this.#run();
  }

  interrupt(interruption: Interruption): Promise<void> {
    if (this.#interruption !== 'cancelled') this.#interruption = interruption;
    this.#controller.abort();
    return this.ended;
  }

  stop(): void {
    this.#services.records.update(this.#record, { isStopping: true });
    this.#stopper.abort();
  }

  async #run(): Promise<void> {
    const record = this.#record;
    if (record.isStopping) this.#stopper.abort();
    this.#hasMoved = record.isLive && Boolean(record.progress?.bytes) && this.lease?.worker !== record.worker;
    this.#services.records.update(record, {
      worker: this.lease || record.steps ? record.worker : undefined,
      state: 'running',
      error: undefined,
      finishedAt: undefined,
      startAt: undefined,
      retryAt: undefined,
      needsTool: undefined,
      progress: { ...record.progress, stage: 'resolve', bytes: record.progress?.bytes ?? 0 },
    });
    const timer = setInterval(() => this.#report(), PROGRESS_MS);
    const naming = new AbortController();
    try {
      const end = await this.#work(naming.signal).finally(() => clearInterval(timer));
      await end();
    } catch (error) {
      const { reason } = this.#controller.signal;
      // Whatever is still waiting on the network belongs to a run that is over.
      this.#controller.abort();
      await this.#rest(hasCode(reason, 'disk_full') ? reason : await this.#blamed(error));
    } finally {
      naming.abort();
      this.lease?.close();
    }
  }

  async #blamed(error: unknown): Promise<unknown> {
    return this.#interruption || this.lease || !this.#tools ? error : this.#tools.blame(error);
  }

  #report(): void {
    const record = this.#record;
    if (this.#meter.stage !== 'resolve') record.progress = this.#meter.snapshot();
    const { stage, bytes = 0, totalBytes } = record.progress ?? {};
    // Once the size is known, a download that cannot fit should not first fill the disk.
    const lack =
      stage === 'fetch' && totalBytes && lackOfSpace(record.workDir ?? '', totalBytes - bytes, this.#keepFreeBytes);
    if (lack) this.#controller.abort(lack);
    this.#services.records.announce(record);
  }

  /** Does the job's work, and gives the step that ends it. Its file's name is held until `naming` aborts. */
  async #work(naming: AbortSignal): Promise<() => Promise<void>> {
    const { records, library } = this.#services;
    const record = this.#record;
    const request = records.secrets.load(record.id);
    const opened = await this.#prepare(request);
    if ('skippedBy' in opened) {
      this.#controller.abort();
      return () => this.#close({ notices: [skipNotice(opened.skippedBy)], sizeBytes: 0, isSkipped: true });
    }
    const { task, services } = opened;
    if (!record.steps) {
      // Two entries of a list can have one title, and neither should replace or pass for the other.
      const owner = { playlist: record.playlist, sourceKey: sourceKey(request) };
      const target: Target = {
        outDir: dirname(services.workspace.workDir),
        onConflict: () => record.answer ?? request.onConflict ?? task.settings.onConflict,
        mayTake: (path) => library.reserve(path, owner, naming),
      };
      const saved = await this.#save(opened, target, request);
      if ('items' in saved) return () => this.#closeAsList(saved);
      const result = await this.#resultOf(saved, task.choice);
      const steps = stepsFor(task, saved.files).filter((step) => step !== 'upload' || !saved.copies);
      // One write, so that a crash cannot leave a file out of the library.
      const stored = <Result>(store: () => Result): Result =>
        records.transaction(() => {
          this.#addToLibrary(saved, result.sizeBytes, request);
          return store();
        });
      if (steps.length === 0) return () => stored(() => this.#close(result));
      stored(() => records.update(record, { ...result, steps }));
      // A private job's record does not say that it is saved. After a crash, its work folder has to.
      if (!record.isPrivate) await services.workspace.clearFetched();
    }
    this.lease?.close();
    await runSteps({ record, request, task, services }, this.#services);
    return () => this.#close({});
  }

  #save({ task, services }: OpenTask, target: Target, request: StoredRequest): Promise<RunResult> {
    if (!this.lease || needsThisComputer(request)) return runPipeline(task, target, services);
    return this.lease.run({ task, services, target, record: this.#record }, this.#services);
  }

  async #prepare(request: StoredRequest): ReturnType<typeof prepare> {
    const { records, browsers, onLive } = this.#services;
    const record = this.#record;
    this.#secrets = secretsOf(request.session);
    this.#log(record.steps || request.localFile ? 'Working on a saved file.' : `Starting ${request.url}`);
    this.#tell('started.');
    const observer: Observer = {
      askForRenewal: () => browsers.ask(request.browserId, { ask: 'renew', jobId: record.id }),
      describe: ({ title, isLive = record.isLive }) => {
        records.update(record, { title: title?.slice(0, 500) || record.title, isLive });
        if (isLive) onLive();
      },
    };
    const own: RunSetup = {
      meter: this.#meter,
      observer,
      log: this.#log,
      signal: this.#controller.signal,
      stopSignal: this.#stopper.signal,
      acceptsHoles: Boolean(record.acceptsHoles),
    };
    const opened = await prepare(record, request, own, this.#services);
    if ('skippedBy' in opened) return opened;
    this.#secrets = secretsOf(opened.task.request.session);
    this.#keepFreeBytes = opened.task.settings.keepFreeBytes;
    this.#tools = opened.services.tools;
    return opened;
  }

  async #resultOf({ files, notices, copies, sizeBytes }: Exclude<RunResult, { items: unknown }>, choice: Choice) {
    if (this.#hasMoved) notices.push('It was moved to another machine. What had been recorded before that is missing.');
    if (choice.recordSeconds && !this.#record.isLive && files.length > 0)
      notices.push('It is not live, so the length of a recording does not apply. For a part, give a time range.');
    if (choice.transcribe && files.length > 0 && !files.some(isPlayable))
      notices.push('It has no sound, so it has no transcript.');
    const sizes = await Promise.all(files.map((file) => stat(file)));
    return {
      files,
      copies,
      notices: notices.slice(0, 50),
      sizeBytes: sizeBytes ?? sizes.reduce((sum, { size }) => sum + size, 0),
    };
  }

  #addToLibrary({ files, names }: Published, sizeBytes: number, request: StoredRequest): void {
    const { id, title, playlist, isPrivate } = this.#record;
    if (files.length === 0 || isPrivate) return;
    try {
      this.#services.library.add({
        id,
        title,
        playlist,
        files,
        names,
        sizeBytes,
        site: names.site ?? '',
        savedAt: Date.now(),
        url: sourceAddress(request) ?? '',
        sourceKey: request.localFile ? undefined : sourceKey(request),
      });
    } catch (error) {
      // The file is saved, and the job should say so even if Reelin's own disk is full.
      this.#tell(`is not in the library: ${reportOf(error).message}`, 'error');
    }
  }

  /** One write, so that a crash cannot add a list's entries twice. */
  #closeAsList({ items, notices }: Pick<SiteList, 'items' | 'notices'>): Promise<void> {
    const { records, onList } = this.#services;
    return records.transaction(() => {
      const ids = onList(records.secrets.load(this.#record.id), items);
      return this.#close({ files: [], notices, sizeBytes: 0, items: ids });
    });
  }

  #close(result: Partial<JobRecord>): Promise<void> {
    const { files, copies, notices, items } = { ...this.#record, ...result };
    for (const notice of notices) this.#log(notice, 'warn');
    const outcome = items
      ? `Added ${plural(items.length, 'job')}.`
      : files.length > 0 || copies
        ? 'Verified and saved.'
        : 'Skipped.';
    this.#log(outcome);
    this.#tell(`done. ${outcome}`);
    return this.#services.records.close(this.#record, { ...result, state: 'done', finishedAt: Date.now() });
  }

  /** The engine's own log says what became of a job, and nothing of what it is. */
  #tell(news: string, level?: 'error'): void {
    if (!this.#record.isPrivate) this.#services.logs.app(`Job ${this.#record.id} ${news}`, level);
  }

  async #rest(error: unknown): Promise<void> {
    const { records } = this.#services;
    const record = this.#record;
    const hasBegun = this.#meter.stage !== 'resolve';
    const progress = hasBegun ? this.#meter.snapshot() : record.progress;
    const isSaved = record.steps !== undefined && record.files.length > 0;
    // A link that gave bytes and is now refused has run out. Its page can renew it, so the job waits for that.
    const hasExpired = !isSaved && isRefused(error) && Boolean(progress?.bytes);
    const report = reportOf(hasExpired ? linkExpired(error) : error, this.#secrets);
    const isAsking = report.code === 'name_taken';
    const { needsTool, waitsForTool }: ToolNeed = isSaved ? {} : Object(error);
    const isWaiting = hasExpired || isAsking || isSaved || waitsForTool;
    const isWorthless = !this.#interruption && hasBegun && (report.code === 'drm' || report.code === 'not_media');
    // The finished files wait in the scratch folder for their name.
    if (!isAsking) await tidyWorkDir(record.workDir ?? '', isWorthless).catch(() => {});
    const resting = { progress: progress && { ...progress, bytesPerSecond: undefined, etaSeconds: undefined } };
    if (this.#interruption === 'cancelled')
      return records.close(record, { state: 'cancelled', finishedAt: Date.now() });
    if (this.#interruption) return records.update(record, { ...resting, state: this.#interruption });
    const state = isWaiting ? 'waiting' : 'failed';
    this.#log(
      [`${isWaiting ? 'Waiting' : 'Failed'}: ${report.message}`, report.detail].filter(Boolean).join('\n'),
      isWaiting ? 'warn' : 'error',
    );
    this.#tell(isAsking ? 'waits for an answer.' : `${state}: ${report.message}`, isWaiting ? undefined : 'error');
    const { waits = 0 } = record;
    records.rest(record, {
      ...resting,
      state,
      error: report,
      needsTool,
      acceptsHoles: undefined,
      finishedAt: isWaiting ? undefined : Date.now(),
      ...(isSaved && { progress: undefined, retryAt: retryTime(error, waits), waits: waits + 1 }),
    });
  }
}
