import { nextCheck } from '../../../shared/automation/schedule.ts';
import {
  DEFAULT_SCHEDULE,
  type Following,
  type Preview,
  type Subscription,
  type SubscriptionView,
  subscriptionSchema,
} from '../../../shared/automation/subscription.ts';
import { KeyedLock } from '../../../shared/basics/concurrency.ts';
import { ReelinError } from '../../../shared/basics/errors.ts';
import { reportOf } from '../../../shared/jobs/error-report.ts';
import type { CommandOutput } from '../../../shared/protocol/commands.ts';
import { identityOf } from '../../../shared/text/addresses.ts';
import { plural } from '../../../shared/text/format.ts';
import { redactUrl } from '../../../shared/text/redact.ts';
import { Alarm } from '../../platform/alarm.ts';
import { newId } from '../../queue/admission.ts';
import type { Events } from '../../queue/events.ts';
import type { Inspector } from '../../queue/inspector.ts';
import type { JobRecord } from '../../queue/record.ts';
import { JsonList } from '../../storage/json-list.ts';
import type { Logs } from '../../storage/logs.ts';
import { type ItemServices, Items } from './items.ts';
import { type Listing, listingOf } from './listing.ts';

const CHECKS_AT_ONCE = 2;
const PREVIEW_ITEMS = 200;
/** A check just after waking often finds no network yet, so one that fails does not wait a whole period. */
const FIRST_RECHECK_MS = 2 * 60_000;

interface SubscriptionServices extends ItemServices {
  home: string;
  events: Events;
  inspector: Inspector;
  logs: Logs;
}

/** Checks channels, playlists and feeds when their time has come. */
export class Subscriptions {
  readonly list: JsonList<Subscription>;
  readonly items: Items;
  readonly #services: SubscriptionServices;
  readonly #alarm = new Alarm(() => this.advance());
  /** The checks of one subscription run one after another. */
  readonly #checks = new KeyedLock();
  /** For when even a failure cannot be stored. */
  readonly #restsUntil = new Map<string, number>();
  #isClosed = false;

  constructor(services: SubscriptionServices) {
    this.#services = services;
    this.list = new JsonList(services, 'subscription', subscriptionSchema);
    this.items = new Items(services);
  }

  /** Whether the engine has to stay for them. */
  get isActive(): boolean {
    return this.#checks.size > 0 || this.#unpaused().length > 0;
  }

  view({ staysPublic: _, ...subscription }: Subscription): SubscriptionView {
    const { id, url, isPaused } = subscription;
    const { store, archive } = this.items;
    const { checkedAt, nextCheckAt, error } = store.standing(id);
    return {
      ...subscription,
      url: redactUrl(url),
      isChecking: this.#checks.isHeld(id),
      checkedAt,
      error,
      nextCheckAt: isPaused ? undefined : nextCheckAt,
      counts: { saved: archive.countOf(id), queued: store.count(id, 'queued'), failed: store.count(id, 'failed') },
    };
  }

  async preview(source: Pick<Subscription, 'id' | 'url' | 'staysPublic' | 'start'>): Promise<Preview> {
    const { title, items, notices } = await this.#read(source);
    const states = this.items.statesOf(source.id, items, source.start);
    const shown = items.map(({ title: own, item: { names, durationSeconds } }, index) => ({
      title: own,
      date: names?.date,
      durationSeconds,
      state: states[index] ?? 'new',
    }));
    const counts: Preview['counts'] = {};
    for (const state of states) counts[state] = (counts[state] ?? 0) + 1;
    shown.sort((a, b) => Number(b.state === 'new') - Number(a.state === 'new'));
    return { title, counts, notices, items: shown.slice(0, PREVIEW_ITEMS) };
  }

  async add(given: Following & Pick<Subscription, 'url' | 'staysPublic'>): Promise<SubscriptionView> {
    const draft = { ...given, id: newId(), schedule: given.schedule ?? DEFAULT_SCHEDULE };
    const checkIsNew = (): void => {
      const twin = this.list.all().find(({ url }) => identityOf(url) === identityOf(given.url));
      if (twin) throw new ReelinError('name_taken', `You follow that already, as “${twin.title}” (${twin.id}).`);
    };
    nextCheck(draft, Date.now());
    checkIsNew();
    const listing = await this.#read(draft);
    checkIsNew();
    const subscription = { ...draft, title: given.title || listing.title };
    this.list.save(subscription);
    await this.#check(draft.id, false, listing);
    return this.view(subscription);
  }

  update(id: string, change: Following): SubscriptionView {
    const before = this.list.get(id);
    const subscription = { ...before, ...change, title: change.title || before.title };
    const { store } = this.items;
    const nextCheckAt = nextCheck(subscription, store.standing(id).checkedAt ?? Date.now());
    this.list.save(subscription);
    if (change.start !== undefined) store.beginAnew(id);
    else if (
      subscription.schedule !== before.schedule ||
      (subscription.spreadSeconds ?? null) !== (before.spreadSeconds ?? null)
    )
      store.note(id, { nextCheckAt });
    this.advance();
    return this.view(subscription);
  }

  async remove(id: string): Promise<void> {
    this.list.delete(id);
    const unbegun = this.items.unfinishedJobs(id).filter(({ state, progress }) => state === 'queued' && !progress);
    await this.#services.queue.actOnMany(
      unbegun.map((job) => job.id),
      'cancel',
    );
    this.items.store.forget(id);
  }

  async checkNow(id: string): Promise<CommandOutput<'subscriptions.check'>> {
    this.list.get(id);
    const before = this.items.unfinishedJobs(id).map((job) => job.id);
    const added = await this.#check(id, true);
    const jobs = new Set([...before, ...this.items.store.withJobs(id).map(({ job = '' }) => job)]);
    return {
      subscription: this.view(this.list.get(id)),
      added,
      jobs: [...jobs].filter((job) => this.#services.records.find(job)),
    };
  }

  /** Part of the write that ends a job. */
  noteEnd(record: JobRecord): void {
    const item = this.items.noteEnd(record);
    if (!item) return;
    // Its entries are read at the next check, which need not wait.
    if (record.items) this.items.store.note(item.subscription, { nextCheckAt: 0 });
    setImmediate(() => this.advance());
    this.#services.events.automationChanged();
  }

  advance(): void {
    if (this.#isClosed) return;
    const waiting = this.#unpaused()
      .filter(({ id }) => !this.#checks.isHeld(id))
      .map(({ id }) => ({
        id,
        at: Math.max(this.items.store.standing(id).nextCheckAt ?? 0, this.#restsUntil.get(id) ?? 0),
      }))
      .sort((a, b) => a.at - b.at);
    const now = Date.now();
    for (const { id, at } of waiting) if (at <= now && this.#checks.size < CHECKS_AT_ONCE) void this.#check(id, false);
    this.#alarm.set(waiting.map(({ at }) => at).filter((at) => at > now));
  }

  pauseAll(): void {
    for (const subscription of this.#unpaused()) this.list.save({ ...subscription, isPaused: true });
  }

  close(): void {
    this.#isClosed = true;
  }

  /** A file with a mistake in it is reported with the engine's status. */
  #unpaused(): Subscription[] {
    try {
      return this.list.all().filter(({ isPaused }) => !isPaused);
    } catch {
      return [];
    }
  }

  #read(source: Pick<Subscription, 'id' | 'url' | 'staysPublic'>): Promise<Listing> {
    const known = this.items.store.items(source.id);
    return listingOf(source, this.#services.inspector, {
      isList: (key) => known.get(key)?.state === 'list',
      aliases: this.items.store.aliases(source.id),
    });
  }

  /** Gives the number of jobs that it has queued. A failure is kept with the subscription, and not thrown. */
  #check(id: string, isAskedFor: boolean, listing?: Listing): Promise<number> {
    const { events, logs } = this.#services;
    const checking = this.#checks
      .run(id, () => this.#run(id, isAskedFor, listing))
      .catch((error) => {
        logs.app(`Subscription ${id} could not be checked: ${reportOf(error).message}`, 'error');
        this.#restsUntil.set(id, Date.now() + FIRST_RECHECK_MS);
        return 0;
      })
      .finally(() => {
        events.automationChanged();
        this.advance();
      });
    events.automationChanged();
    return checking;
  }

  /** Nothing says that a check was made until it is over, so one that is cut off is made again. */
  async #run(id: string, isAskedFor: boolean, given?: Listing): Promise<number> {
    const { items } = this;
    const current = (): Subscription | undefined => {
      const now = this.#isClosed ? undefined : this.list.find(id);
      return now?.isPaused && !isAskedFor ? undefined : now;
    };
    let count = 0;
    let failure: unknown;
    try {
      const listing = given ?? (await this.#read(this.list.get(id)));
      if (listing.items.length > 0) items.store.noteAliases(id, listing.aliases);
      items.begin(this.list.get(id), listing.items);
      const subscription = current();
      if (subscription) count += await items.retry(subscription, listing.items, isAskedFor);
      count += await items.take(id, listing.items, current);
    } catch (error) {
      failure = error;
    }
    const subscription = this.list.find(id);
    if (this.#isClosed || !subscription) return count;
    const now = Date.now();
    const error = failure === undefined ? undefined : reportOf(failure);
    const failures = error ? (items.store.standing(id).failures ?? 0) + 1 : 0;
    const usual = nextCheck(subscription, now);
    const nextCheckAt = error ? Math.min(usual, now + FIRST_RECHECK_MS * 4 ** (failures - 1)) : usual;
    items.store.note(id, { checkedAt: now, nextCheckAt, error, failures });
    const outcome = error ? `could not be checked: ${error.message}` : `was checked: ${plural(count, 'job')} queued.`;
    this.#services.logs.app(`Subscription ${id} ${outcome}`, error ? 'warn' : 'info');
    return count;
  }
}
