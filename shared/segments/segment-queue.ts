import { hasCode, type ReelinError } from '../basics/errors.ts';
import type { Spool, StoredSegment } from '../fetching/spool.ts';
import type { Segment } from '../manifests/model.ts';
import type { Plan } from '../planning/plan.ts';
import { type Lane, slotKey, slotOf } from '../planning/plan.ts';
import type { PlannedStream } from '../planning/planned-stream.ts';
import { ByteCount } from './byte-count.ts';
import { isRefused, linkExpired, type Renewal } from './renewal.ts';
import { SegmentFetcher } from './segment-fetcher.ts';
import type { SegmentServices, WholeFile } from './services.ts';

/** A segment that is to be fetched, with its key in the spool. */
export interface Item {
  key: string;
  lane: Lane;
  segment: Segment;
}

interface QueueOptions {
  /** Aborted with the error that makes going on pointless. */
  controller: AbortController;
  /** Absent for a recording, whose own polling brings fresh addresses. */
  renewal?: Renewal;
  /** Whether a long row of failures ends the job. */
  givesUp: boolean;
}

/** This many failures with no success between them mean that the source is gone, not that it has holes. */
const HOPELESS_FAILURES = 12;
const MAX_RENEWALS = 8;

/** All lanes' segments in playing order, so that tracks arrive together and can be muxed as they come. */
export function itemsOf(lanes: Lane[]): Item[] {
  return lanes
    .flatMap((lane) => lane.segments.map((segment) => ({ key: slotKey(lane.id, segment), lane, segment })))
    .sort((a, b) => a.segment.startSeconds - b.segment.startSeconds);
}

/** Fetches segments in parallel into the spool. A segment that cannot be had is noted and the rest go on. */
export class SegmentQueue {
  readonly failures = new Map<string, ReelinError>();
  readonly count = new ByteCount();
  readonly #options: QueueOptions;
  readonly #services: SegmentServices;
  readonly #segments: SegmentFetcher;
  #pending: Item[] = [];
  #next = 0;
  readonly #workers = new Set<Promise<void>>();
  #workerCount = 0;
  readonly #watchers = new Map<string, (() => void)[]>();
  #failuresInARow = 0;

  constructor(options: QueueOptions, services: SegmentServices) {
    this.#services = services;
    this.#options = options;
    this.#segments = new SegmentFetcher(services);
    options.controller.signal.addEventListener('abort', () => {
      for (const key of this.#watchers.keys()) this.#notify(key);
    });
  }

  add(items: Item[]): void {
    const wanted = items.filter(({ key }) => !this.#services.spool.get(key));
    for (const { key } of wanted) this.failures.delete(key);
    this.#pending = this.#pending.slice(this.#next).concat(wanted);
    this.#next = 0;
    while (this.#workerCount < this.#services.fetcher.connections && this.#next < this.#pending.length) {
      this.#workerCount++;
      const worker = this.#work().then(() => void this.#workers.delete(worker));
      this.#workers.add(worker);
    }
  }

  /** Drops what has not been started. */
  clear(): void {
    this.#next = this.#pending.length;
  }

  /** Resolves when nothing is being fetched any more, for whatever reason. */
  async idle(): Promise<void> {
    while (this.#workers.size > 0) await Promise.all(this.#workers);
  }

  /** Waits for a segment. Gives nothing if it has failed or the queue has stopped. */
  async stored(key: string): Promise<StoredSegment | undefined> {
    const { controller } = this.#options;
    const { spool } = this.#services;
    if (!spool.get(key) && !this.failures.has(key) && !controller.signal.aborted) {
      await new Promise<void>((resolve) => this.#watchers.set(key, [...(this.#watchers.get(key) ?? []), resolve]));
    }
    return spool.get(key);
  }

  /** Fetches a segment without committing it. */
  sample({ lane, segment }: Item): Promise<StoredSegment> {
    return this.#segments.fetch(lane, segment, this.#options.controller.signal, () => {});
  }

  async #work(): Promise<void> {
    const { controller } = this.#options;
    for (let item = this.#pending[this.#next]; item && !controller.signal.aborted; item = this.#pending[this.#next]) {
      this.#next++;
      await this.#settle(item).catch((error) => controller.abort(error));
      this.#notify(item.key);
    }
    this.#workerCount--;
  }

  async #settle(item: Item): Promise<void> {
    const { controller, givesUp } = this.#options;
    const { spool, log } = this.#services;
    try {
      const stored = await this.#fetchRenewing(item);
      spool.commit(item.key, stored);
      this.count.finished(stored);
      this.#failuresInARow = 0;
    } catch (error) {
      controller.signal.throwIfAborted();
      const isHole = hasCode(
        error,
        'network',
        'http_error',
        'not_found',
        'damaged',
        'access_denied',
        'rate_limited',
        'link_expired',
      );
      // A refusal with a cause is the verdict of a failed renewal, which holds for every segment.
      if (!isHole || (givesUp && error.code === 'link_expired' && error.cause)) throw error;
      log(`Giving up on ${item.segment.url}: ${error.message}`, 'error');
      this.failures.set(item.key, error);
      if (givesUp && item.lane.role !== 'text' && ++this.#failuresInARow >= HOPELESS_FAILURES) throw error;
    }
  }

  async #fetchRenewing(item: Item): Promise<StoredSegment> {
    const { controller, renewal } = this.#options;
    const { spool } = this.#services;
    for (let renewals = 0; ; renewals++) {
      const segment = renewal?.current(item.key, item.segment) ?? item.segment;
      try {
        return await this.#fetch({ ...item, segment });
      } catch (error) {
        if (!isRefused(error) || !renewal || renewals === MAX_RENEWALS) throw error;
        const isRenewed = await renewal.renew(item.key, segment, controller.signal).catch((cause) => {
          throw isRefused(cause) || hasCode(cause, 'not_found') ? (spool.size > 0 ? linkExpired(cause) : error) : cause;
        });
        if (!isRenewed) throw error;
      }
    }
  }

  async #fetch({ key, lane, segment }: Item): Promise<StoredSegment> {
    const { controller } = this.#options;
    const { fetcher, fetchWhole } = this.#services;
    if (!segment.whole || lane.role === 'text') {
      return this.#segments.fetch(lane, segment, controller.signal, (change) => this.count.receiving(change));
    }
    const digits = Array.from(new TextEncoder().encode(key), (byte) => byte.toString(16).padStart(2, '0'));
    const file = `whole-${digits.join('').slice(-200)}`;
    const whole: WholeFile = {
      name: file,
      resource: segment,
      connections: Math.max(1, Math.floor(fetcher.connections / this.#workerCount)),
      onProgress: (doneBytes, totalBytes) => this.count.receivingFile(lane.id, segment, doneBytes, totalBytes),
    };
    const sizeBytes = await fetchWhole(whole, controller.signal);
    return {
      lane: lane.id,
      slot: slotOf(segment),
      facts: { format: 'file', streams: [] },
      file,
      extents: [],
      sizeBytes,
      crc: 0,
    };
  }

  #notify(key: string): void {
    for (const resolve of this.#watchers.get(key) ?? []) resolve();
    this.#watchers.delete(key);
  }
}

/** A stream whose segments are on their way into a spool. */
export interface StreamFetch {
  stream: PlannedStream;
  plan: Plan;
  spool: Spool;
  queue: SegmentQueue;
  /** The queue's own. It is aborted with the error that makes going on pointless. */
  controller: AbortController;
}
