import { areSameBytes } from '../basics/bytes.ts';
import { runWorkers } from '../basics/concurrency.ts';
import { hasCode, ReelinError } from '../basics/errors.ts';
import type { Resource } from '../manifests/model.ts';
import { contentRange, peek } from './body.ts';
import { ByteRanges, type OpenRange } from './byte-ranges.ts';
import { RequestFailure } from './failures.ts';
import type { Fetcher, Open } from './fetcher.ts';
import type { Reply } from './transport.ts';
import { headerOf } from './transport.ts';

/** The file that a download fills, wherever it lies, and the journal that says how much of it is there. */
export interface PartialFile {
  size(): Promise<number>;
  read(position: number, length: number): Promise<Uint8Array>;
  write(chunks: Uint8Array[], position: number): Promise<void>;
  empty(): Promise<void>;
  readJournal(): Promise<Journal | undefined>;
  /** Flushes the data first, so that a journal never vouches for what a power cut could take. */
  writeJournal(journal: Journal): Promise<void>;
  removeJournal(): Promise<void>;
}

export interface FileDownload {
  fetcher: Fetcher;
  resource: Resource;
  /** An open reply that starts at the file's first byte. */
  first?: Reply;
  connections: number;
  signal: AbortSignal;
  /** `startBytes` of them run from the file's start without a gap. */
  onProgress(doneBytes: number, totalBytes: number | undefined, startBytes: number): void;
  log(message: string): void;
}

/** What tells one version of a remote file from another. */
interface Version {
  sizeBytes?: number;
  tag?: string;
  modified?: string;
}

interface Journal {
  version: Version;
  done: [number, number][];
}

const BLOCK_BYTES = 256 * 1024;
const CHECKPOINT_MS = 500;

/** Bytes asked for again and compared with the disk, which shows a changed file even where the server has no ETag. */
const OVERLAP_BYTES = 2048;
const MAX_RESTARTS = 5;

/** What is on disk cannot be continued. */
class Restart extends Error {}

/** The server gave another ETag or date for a file of the same size. */
class Relabelled extends Restart {}

/** Fetches one file over several connections, and resumes it. Every request starts from the original address. */
export async function fetchInRanges(job: FileDownload, file: PartialFile): Promise<void> {
  // A file that seems to change again and again comes from servers that each label it in their own way.
  for (let restarts = 0, relabellings = 0; ; restarts++) {
    try {
      return await new Transfer(restarts === 0 ? job : { ...job, first: undefined }, file, relabellings < 2).run();
    } catch (error) {
      if (!(error instanceof Restart)) throw error;
      if (error instanceof Relabelled) relabellings++;
      await file.removeJournal();
      if (restarts === MAX_RESTARTS)
        throw new ReelinError('network', `The download had to start over too often: ${error.message}.`);
      job.log(`Starting over: ${error.message}.`);
    } finally {
      job.first?.close();
    }
  }
}

class Transfer {
  readonly #job: FileDownload;
  readonly #file: PartialFile;
  #version: Version = {};
  #ranges = new ByteRanges(Number.POSITIVE_INFINITY);
  #maySplit = true;
  /** The bytes just before each split, as its own connection got them. They must match its neighbour's. */
  readonly #seams: { at: number; bytes: Uint8Array }[] = [];

  /** Without this, only its size and the bytes asked for twice show that a file has changed. */
  readonly #trustsLabels: boolean;

  constructor(job: FileDownload, file: PartialFile, trustsLabels: boolean) {
    this.#trustsLabels = trustsLabels;
    this.#job = job;
    this.#file = file;
  }

  async run(): Promise<void> {
    const { fetcher, resource, signal } = this.#job;
    const reply = this.#job.first ?? (await this.#openStart());
    let checkpoint = Promise.resolve();
    let timer: ReturnType<typeof setInterval> | undefined;
    try {
      const first = await this.#begin(reply);
      let isSaving = false;
      timer = setInterval(() => {
        if (isSaving) return;
        isSaving = true;
        checkpoint = this.#save().finally(() => {
          isSaving = false;
        });
      }, CHECKPOINT_MS);
      await runWorkers(signal, this.#job.connections, async (inner, index) => {
        inner.addEventListener('abort', reply.close);
        if (index === 0 && first) await this.#finish(first.range, inner, first.reply);
        for (let isUseful = true; isUseful; ) {
          const idle = this.#ranges.takeIdle();
          if (idle) await this.#finish(idle, inner);
          else isUseful = this.#maySplit && (await this.#help(fetcher, resource, inner));
        }
      });
      for (const { at, bytes } of this.#seams) await this.#expectOnDisk(bytes, at);
    } finally {
      reply.close();
      clearInterval(timer);
      await checkpoint;
      if (timer) await this.#save();
    }
  }

  /** The reply outlives the try that opened it, so it is opened outside the connection limits. */
  #openStart(): Promise<Reply> {
    const { fetcher, resource, signal } = this.#job;
    return fetcher.retrying(resource, signal, async (_open, _budget, url) => {
      const reply = await fetcher.open(url, { range: 'bytes=0-' }, signal);
      return { ...reply, body: (await peek(reply.body, OVERLAP_BYTES)).body };
    });
  }

  /** Decides between going on and starting afresh. In the latter case the open reply is the first range. */
  async #begin(reply: Reply): Promise<{ range: OpenRange; reply: Reply } | undefined> {
    if (contentRange(reply).first !== 0)
      throw new ReelinError('damaged', 'The server sent other bytes than were asked for.');
    this.#version = this.#trustsLabels ? versionOf(reply) : { sizeBytes: versionOf(reply).sizeBytes };
    const sizeBytes = this.#version.sizeBytes ?? Number.POSITIVE_INFINITY;
    this.#maySplit = reply.status === 206 || headerOf(reply.headers, 'accept-ranges') === 'bytes';
    const journal = await this.#file.readJournal();
    const { head, body } = await peek(reply.body, OVERLAP_BYTES);
    if (journal && this.#maySplit && Number.isFinite(sizeBytes) && isSameVersion(journal.version, this.#version)) {
      const known = head.subarray(0, journal.done[0]?.[1]);
      const isOnDisk = (await this.#file.size()) >= (journal.done.at(-1)?.[1] ?? 0);
      if (isOnDisk && areSameBytes(known, await this.#file.read(0, known.length))) {
        reply.close();
        this.#ranges = new ByteRanges(sizeBytes, journal.done);
        this.#report();
        return undefined;
      }
    }
    if (journal) {
      this.#job.log('Starting over: the file has changed on the server, or cannot be resumed there.');
      await this.#file.removeJournal();
    }
    await this.#file.empty();
    this.#ranges = new ByteRanges(sizeBytes);
    this.#report();
    const range = this.#ranges.takeIdle();
    return range && { range, reply: { ...reply, body } };
  }

  /** Tries to take work off another connection. A refusal costs nothing: that one simply carries on. */
  async #help(fetcher: Fetcher, resource: Resource, signal: AbortSignal): Promise<boolean> {
    let range: OpenRange | undefined;
    try {
      await fetcher.once(resource.url, signal, async (open) => {
        range = this.#maySplit ? this.#ranges.split() : undefined;
        if (range) await this.#request(range, open);
      });
    } catch (error) {
      signal.throwIfAborted();
      if (range?.state === 'trial') {
        this.#ranges.withdraw(range);
        if (!(error instanceof RequestFailure && error.isRefusal)) this.#maySplit = false;
        return false;
      }
      if (!hasCode(error, 'network', 'damaged')) throw error;
    }
    if (range) await this.#finish(range, signal);
    return range !== undefined;
  }

  async #finish(range: OpenRange, signal: AbortSignal, opened?: Reply): Promise<void> {
    const { fetcher, resource } = this.#job;
    const isOpen = (): boolean => range.position < this.#ranges.limitOf(range);
    if (opened) {
      await fetcher
        .once(resource.url, signal, () => this.#read(range, opened, 0))
        .catch((error) => {
          if (!hasCode(error, 'network', 'damaged')) throw error;
        });
    }
    if (!isOpen()) return;
    await fetcher.retrying(resource, signal, async (open, budget) => {
      // Some servers send less than was asked for, and mean for the client to ask again.
      while (isOpen()) {
        const before = range.position;
        try {
          await this.#request(range, open);
        } finally {
          if (range.position > before) budget.reset();
        }
        if (range.position === before && isOpen())
          throw new RequestFailure('damaged', 'The server sent less than the whole file.');
      }
    });
  }

  async #request(range: OpenRange, open: Open): Promise<void> {
    const from = Math.max(range.state === 'trial' ? 0 : range.start, range.position - OVERLAP_BYTES);
    const limit = this.#ranges.limitOf(range);
    const reply = await open({ range: `bytes=${from}-${Number.isFinite(limit) ? limit - 1 : ''}` });
    if (headerOf(reply.headers, 'content-type')?.startsWith('text/html') && reply.status === 200) {
      throw new RequestFailure('damaged', 'The server sent a web page instead of the rest of the file.');
    }
    const { first } = contentRange(reply);
    if (first !== from) throw new Restart('the server cannot resume');
    const version = versionOf(reply);
    if (!isSameVersion(this.#version, version))
      throw new (version.sizeBytes === this.#version.sizeBytes ? Relabelled : Restart)(
        'the file has changed on the server',
      );
    range.state = 'busy';
    await this.#read(range, reply, from);
  }

  async #read(range: OpenRange, reply: Reply, from: number): Promise<void> {
    let at = from;
    let block: Uint8Array[] = [];
    let flushedAt = performance.now();
    const flush = async (): Promise<void> => {
      const buffers = block;
      block = [];
      if (buffers.length === 0) return;
      await this.#file.write(buffers, range.position);
      range.position = at;
      flushedAt = performance.now();
      this.#report();
    };
    try {
      for await (const chunk of reply.body) {
        const known = chunk.subarray(0, Math.max(0, range.position - at));
        if (at < range.start) this.#seams.push({ at, bytes: new Uint8Array(known) });
        else if (known.length > 0) await this.#expectOnDisk(known, at);
        const fresh = chunk.subarray(known.length, this.#ranges.sizeBytes - at);
        at += known.length + fresh.length;
        if (fresh.length > 0) block.push(fresh);
        // At the reply's own end, reading on keeps the connection for the next request.
        if (at >= this.#ranges.limitOf(range) && at - from !== reply.sizeBytes) return;
        if (at - range.position >= BLOCK_BYTES || performance.now() - flushedAt > 100) await flush();
      }
      if (!Number.isFinite(this.#ranges.sizeBytes)) this.#ranges.sizeBytes = at;
    } finally {
      await flush();
    }
  }

  #report(): void {
    this.#job.onProgress(this.#ranges.doneBytes, this.#version.sizeBytes, this.#ranges.done()[0]?.[1] ?? 0);
  }

  async #expectOnDisk(bytes: Uint8Array, at: number): Promise<void> {
    if (!areSameBytes(bytes, await this.#file.read(at, bytes.length)))
      throw new Restart('the file has changed on the server');
  }

  /** A journal that cannot be written is only older. */
  async #save(): Promise<void> {
    const journal: Journal = { version: this.#version, done: this.#ranges.done() };
    try {
      await this.#file.writeJournal(journal);
    } catch (error) {
      this.#job.log(`The progress could not be saved: ${(error as Error).message}`);
    }
  }
}

function versionOf(reply: Reply): Version {
  return {
    sizeBytes: contentRange(reply).total,
    tag: headerOf(reply.headers, 'etag')?.replace(/^W\//, ''),
    modified: headerOf(reply.headers, 'last-modified'),
  };
}

function isSameVersion(a: Version, b: Version): boolean {
  const agree = (field: keyof Version): boolean =>
    a[field] === undefined || b[field] === undefined || a[field] === b[field];
  // Edge servers often share a file's date but not its ETag, which they make from their own copy.
  const isSameDate = a.modified !== undefined && a.modified === b.modified;
  return agree('sizeBytes') && (isSameDate || (a.tag && b.tag ? agree('tag') : agree('modified')));
}
