import { resolve } from 'node:path';
import type { ItemState, Subscription } from '../../../shared/automation/subscription.ts';
import { hasCode } from '../../../shared/basics/errors.ts';
import type { Settings } from '../../../shared/settings/schema.ts';
import type { JobRecords } from '../../queue/job-records.ts';
import type { Queue } from '../../queue/queue.ts';
import type { JobRecord } from '../../queue/record.ts';
import type { StoredRequest } from '../../queue/request.ts';
import type { Database } from '../../storage/database.ts';
import { Archive } from './archive.ts';
import type { Listed } from './listing.ts';
import { type Followed, SubscriptionStore } from './store.ts';

const FIRST_RETRY_MS = 15 * 60_000;
const LONGEST_RETRY_MS = 7 * 24 * 3600_000;
/** A long list is queued in steps, so that clients are answered in between. */
const STEP_ITEMS = 20;

export interface ItemServices {
  database: Database;
  records: JobRecords;
  queue: Queue;
  readSettings(): Settings;
}

/** What becomes of the items that subscriptions list: each gets one job, and is archived once that is done. */
export class Items {
  readonly store: SubscriptionStore;
  readonly archive: Archive;
  readonly #services: ItemServices;

  constructor(services: ItemServices) {
    this.#services = services;
    this.store = new SubscriptionStore(services.database);
    this.archive = new Archive(services.database);
  }

  /** The state of each of a listing's items. With `start`, as if the subscription began now. */
  statesOf(id: string, listed: Listed[], start?: Subscription['start']): ItemState[] {
    const known = this.store.items(id);
    const wanted = start === 'new' ? 0 : typeof start === 'number' ? start : listed.length;
    return listed.map((each, index) => {
      const state = known.get(each.key)?.state;
      if (this.archive.has(each)) return 'archived';
      if (state && !(start && state === 'passed')) return state === 'list' ? 'passed' : state;
      return index >= wanted ? 'passed' : this.store.isQueued(each.key) ? 'queued' : 'new';
    });
  }

  /** Sorts out, once, the items that were there before the subscription. */
  begin({ id, start }: Subscription, listed: Listed[]): void {
    if (this.store.standing(id).hasBegun) return;
    const states = this.statesOf(id, listed, start ?? 'all');
    this.#services.database.transaction(() => {
      for (const [index, { item: _, ...named }] of listed.entries())
        if (states[index] === 'passed') this.store.save({ ...named, subscription: id, state: 'passed' });
      this.store.note(id, { hasBegun: true });
    });
  }

  /** Queues what is new, the oldest first. `current` gives the subscription for as long as it is to go on. */
  async take(id: string, listed: Listed[], current: () => Subscription | undefined): Promise<number> {
    const states = this.statesOf(id, listed);
    const fresh = listed.filter((_, index) => states[index] === 'new').reverse();
    let count = 0;
    for (let at = 0, now = current(); now && at < fresh.length; at += STEP_ITEMS, now = current()) {
      const subscription = now;
      this.#services.queue.batch(() => {
        for (const each of fresh.slice(at, at + STEP_ITEMS)) count += Number(this.#add(subscription, each));
      });
      await new Promise(setImmediate);
    }
    return count;
  }

  /** A failed job runs again with the address that the list gives now, and keeps what it has fetched. */
  async retry(subscription: Subscription, listed: Listed[], isImpatient: boolean): Promise<number> {
    const { queue, records } = this.#services;
    const byKey = new Map(listed.map((each) => [each.key, each]));
    let count = 0;
    for (const item of this.store.withJobs(subscription.id)) {
      const { job: id = '' } = item;
      const [job, now] = [records.find(id), byKey.get(item.key)];
      const isDue = isImpatient || (item.retryAt ?? 0) <= Date.now();
      const hasExpired = job?.state === 'waiting' && job.error?.code === 'link_expired';
      if (this.archive.has(item) && (!job || job.finishedAt)) this.store.drop(item);
      else if (job?.state === 'failed' ? isDue : hasExpired && now) {
        this.store.save({ ...item, state: 'queued' });
        // Its details may be gone from the disk. Without the job, the next check makes another.
        await (now ? queue.renew(id, { url: now.item.url }) : queue.act(id, 'retry')).then(
          () => count++,
          () => queue.actOnMany([id], 'remove'),
        );
      } else if (!job && !now) this.store.drop(item);
      else if (!job && now && isDue) count += Number(queue.batch(() => this.#add(subscription, now, item.tries ?? 0)));
    }
    return count;
  }

  /** Part of the write that ends the job. Gives the item, if the job is a subscription's. */
  noteEnd({ id, state, items, isSkipped }: JobRecord): Followed | undefined {
    const item = this.store.ofJob(id);
    if (!item || state === 'waiting') return item;
    const { tries = 0 } = item;
    if (state === 'failed') {
      const retryAt = Date.now() + Math.min(FIRST_RETRY_MS * 2 ** tries, LONGEST_RETRY_MS);
      this.store.save({ ...item, state, tries: tries + 1, retryAt });
    } else if (items || isSkipped || state === 'cancelled')
      this.store.save({ ...item, job: undefined, state: items ? 'list' : 'passed' });
    else {
      this.archive.add(item, item.subscription);
      this.store.drop(item);
    }
    return item;
  }

  unfinishedJobs(id: string): JobRecord[] {
    return this.store
      .withJobs(id)
      .flatMap(({ job = '' }) => this.#services.records.open.get(job) ?? [])
      .filter(({ finishedAt }) => !finishedAt);
  }

  #add(subscription: Subscription, { item, ...named }: Listed, tries?: number): boolean {
    const { id, url, gapSeconds, preset, folder, nameTemplate, destination, transcribe, staysPublic } = subscription;
    // Another subscription may have taken it since the states were read.
    if (tries === undefined && (this.store.isQueued(named.key) || this.archive.has(named))) return false;
    const gapMs = 1000 * (gapSeconds ?? 0);
    const startAt = gapMs ? Math.max(Date.now(), (this.store.standing(id).lastStartAt ?? 0) + gapMs) : undefined;
    const { durationSeconds, ...entry } = item;
    const request: StoredRequest = {
      ...entry,
      listedSeconds: durationSeconds,
      listedBy: url,
      subscription: id,
      staysPublic,
      startAt,
      gapMs,
      preset: preset || undefined,
      nameTemplate: nameTemplate || undefined,
      destination: destination || undefined,
      outDir: folder ? resolve(this.#services.readSettings().downloadDir, folder) : undefined,
      choice: transcribe ? { transcribe } : undefined,
    };
    try {
      this.store.save({
        ...named,
        subscription: id,
        state: 'queued',
        job: this.#services.queue.add(request).id,
        tries,
      });
    } catch (error) {
      // It stays new, for when the site lists change.
      if (hasCode(error, 'site_blocked')) return false;
      throw error;
    }
    if (startAt) this.store.note(id, { lastStartAt: startAt });
    return true;
  }
}
