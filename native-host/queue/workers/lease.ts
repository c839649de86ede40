import { join, relative, sep } from 'node:path';
import { errorFrom, ReelinError } from '../../../shared/basics/errors.ts';
import type { CommandInput, CommandOutput } from '../../../shared/protocol/commands.ts';
import { LOCAL_SETTINGS } from '../../../shared/settings/access.ts';
import type { OpenTask } from '../../pipeline/open-task.ts';
import { earlierReady, type Published, publish, type Ready, type Target } from '../../pipeline/publish/index.ts';
import type { Services } from '../../pipeline/task/services.ts';
import { nodeCrypto } from '../../platform/crypto.ts';
import { isInside, readJson, sha256Of, writeJson } from '../../platform/files.ts';
import type { SiteList } from '../../tools/yt-dlp/list.ts';
import type { JobRecords } from '../job-records.ts';
import type { JobRecord } from '../record.ts';
import type { Uploader } from '../services.ts';
import type { WorkerResult, WorkerTask } from './handover.ts';
import { RESULT_FILE, workerResultSchema } from './handover.ts';

/** What a run ends with. With `copies`, its files are at their destination already. */
export type RunResult = (Published & { copies?: string[]; sizeBytes?: number }) | Pick<SiteList, 'items' | 'notices'>;

interface LeasedRun extends OpenTask {
  target: Target;
  record: JobRecord;
}

type Stores = { records: JobRecords; destinations: Uploader };

type Ending = Pick<CommandInput<'workers.finish'>, 'error'>;

/** One worker's right to one run of a job. It stands in for the pipeline, and ends with the run. */
export class Lease {
  readonly id = nodeCrypto().randomUUID();
  readonly worker: string;
  /** Resolves to the file with the worker's task, or to nothing if the run turns out to need no worker. */
  readonly taskPath: Promise<string | undefined>;
  #hand: (path?: string) => void = () => {};
  #heardAt = performance.now();
  /** Present while the worker is at work. */
  #open: { services: Services; end(ending: Ending): void } | undefined;
  #verdict: Promise<unknown> = Promise.resolve();

  constructor(worker: string) {
    this.worker = worker;
    this.taskPath = new Promise((resolve) => {
      this.#hand = resolve;
    });
  }

  /** For how long the worker has been expected to report, and has not. */
  get silentMs(): number {
    return this.#open ? performance.now() - this.#heardAt : 0;
  }

  get inbox(): string | undefined {
    return this.#open?.services.workspace.scratchDir;
  }

  /** Its worker could not have been heard until now. */
  excuse(): void {
    this.#heardAt = performance.now();
  }

  /** The run is over, or goes on here. */
  close(): void {
    this.#hand();
    this.#open = undefined;
  }

  async run(run: LeasedRun, stores: Stores): Promise<RunResult> {
    const { target, services, record } = run;
    const { signal, workspace, log } = services;
    const waiting = await earlierReady(workspace);
    if (waiting) return publish(waiting, target, services);
    await workspace.clearEarlierScratch();
    const taskPath = join(stores.records.secrets.folder(record.id), 'task.json');
    await writeJson(taskPath, workerTaskOf(run, stores));
    signal.throwIfAborted();

    stores.records.update(record, { worker: this.worker });
    log(`Running on the worker ${this.worker}.`);
    const ended = new Promise<Ending>((end, reject) => {
      this.#open = { services, end };
      signal.addEventListener('abort', () => reject(signal.reason));
    });
    this.excuse();
    this.#hand(taskPath);
    const received = ended
      .finally(() => this.close())
      .then(({ error }) => (error ? Promise.reject(errorFrom(error)) : receive(services)));
    this.#verdict = received;
    const { result, ready } = await received;
    if ('items' in result) return result;
    const { copies, sizeBytes, notices, naming } = result;
    if (!ready?.outputs.length) return { files: [], notices, names: naming.values, copies, sizeBytes };
    return { ...(await publish(ready, target, services)), copies };
  }

  report({ progress, log, facts, asksForRenewal }: CommandInput<'workers.report'>): CommandOutput<'workers.report'> {
    const services = this.#open?.services;
    if (!services) return { order: 'drop' };
    this.excuse();
    services.meter.mirror(progress);
    for (const { message, level } of log) services.log(message, level);
    if (facts) services.observer.describe(facts);
    if (asksForRenewal) services.observer.askForRenewal();
    return { order: services.stopSignal.aborted ? 'stop' : 'go' };
  }

  /** Says whether the result has arrived whole. */
  async finish(ending: Ending): Promise<boolean> {
    if (!this.#open) return false;
    this.#open.end(ending);
    return this.#verdict.then(
      () => true,
      () => false,
    );
  }
}

function workerTaskOf({ task, target, record }: LeasedRun, { records, destinations }: Stores): WorkerTask {
  const { request, settings, choice, acceptsHoles } = task;
  const destination = destinations.find(request.destination ?? '');
  // A worker has its own proxy, but for a rule's.
  const { proxy } = records.secrets.load(record.id).ruled ?? {};
  const common = Object.entries(settings).filter(([key]) => !LOCAL_SETTINGS.some((local) => local === key));
  const { downloadDir } = settings;
  const folders = isInside(target.outDir, downloadDir) ? relative(downloadDir, target.outDir).split(sep) : [];
  // A folder is one of this computer's, and so is the command that makes a transcript to go with the files.
  const isDirect = destination && destination.kind !== 'folder' && !choice.transcribe;
  return {
    request: { ...request, browserId: undefined, outDir: undefined, callbackSecret: undefined },
    settings: { ...Object.fromEntries(common), proxy },
    acceptsHoles,
    delivery: isDirect ? { destination, folders: folders.filter(Boolean) } : undefined,
  };
}

/** Reads what a worker has sent, and throws unless each file matches its checksum. */
async function receive({ workspace, meter }: Services): Promise<{ result: WorkerResult; ready?: Ready }> {
  const result = workerResultSchema.safeParse(await readJson(join(workspace.scratchDir, RESULT_FILE))).data;
  if (!result) throw new ReelinError('damaged', 'What the worker sent back could not be read.');
  if ('items' in result) return { result };
  meter.stage = 'verify';
  const outputs = [];
  for (const [index, { sha256, ...output }] of result.outputs.entries()) {
    const path = join(workspace.scratchDir, String(index));
    if ((await sha256Of(path).catch(() => '')) !== sha256)
      throw new ReelinError('damaged', 'The file that came from the worker does not match its checksum.');
    outputs.push({ ...output, path });
  }
  const { notices, isIncomplete, naming } = result;
  return { result, ready: { outputs, notices, isIncomplete, naming } };
}
