import type { Job } from '../../shared/jobs/job.ts';
import { isActive } from '../../shared/jobs/job-states.ts';
import type { InstallableTool } from '../../shared/jobs/needed-tool.ts';
import type { Call } from '../../shared/protocol/caller.ts';
import type { CommandInput, ToolStatus } from '../../shared/protocol/commands.ts';
import type { Ask, EngineEvent } from '../../shared/protocol/messages.ts';
import type { Settings } from '../../shared/settings/schema.ts';
import { BROWSER, LOCAL } from '../platform/engine-ids.ts';
import { type EngineMemory, type Preferences, SITE_RULE_KEYS } from '../platform/preferences.ts';
import type { Stored } from '../platform/stored.ts';
import { Fetches } from './fetches.ts';
import { HostLink, type Link, type LinkHooks } from './link.ts';
import type { OwnSettings } from './own-settings.ts';
import { RemoteLink } from './remote-link.ts';
import type { Server } from './servers.ts';

const ENDED_JOBS_KEPT = 20;
/** The Downloads view pages through a longer queue by itself. */
const WAITING_JOBS_KEPT = 200;
const FIRST_TOOLS_CHECK_MS = 400;
const TOOLS_RECHECK_MS = 2000;
const TOOL_PROGRESS_MS = 400;

export interface EngineHooks {
  onChange(): void;
  onJob(job: Job): void;
  onRemoved(jobId: string): void;
  onRenewalAsked(job: Job): void;
  onRestreamRefused(id: string, bytes: number): void;
}

/** What every engine is built with. */
export interface EngineStores {
  preferences: Stored<Preferences>;
  memory: Stored<EngineMemory>;
  ownSettings: OwnSettings;
}

/** Makes the link to the engine that the browser is by itself. */
export type BrowserLinkMaker = (hooks: LinkHooks) => Link;

/** An engine as the extension sees it: its jobs, settings and tools, kept current while the port is open. */
export class Engine {
  readonly id: string;
  link: Link;
  readonly jobs = new Map<string, Job>();
  /** Those that this browser has started. Each may need it at any moment, for a renewal or to fetch. */
  readonly restreamIds = new Set<string>();
  settings: Settings | undefined;
  tools: ToolStatus[] = [];
  /** Each gets every event, and nothing when a connection is new. */
  readonly listeners = new Set<(event: EngineEvent | undefined) => void>();
  /** How many of the extension's pages are open. */
  viewers = 0;
  /** Absent for the engines on this computer. */
  server: Server | undefined;
  readonly #hooks: EngineHooks;
  readonly #fetches = new Fetches();
  readonly #preferences: Stored<Preferences>;
  readonly #memory: Stored<EngineMemory>;
  readonly #ownSettings: OwnSettings;
  #toolsTimer: ReturnType<typeof setTimeout> | undefined;

  /** Without a `target`, it is the host on this computer. */
  constructor(hooks: EngineHooks, stores: EngineStores, target?: Server | BrowserLinkMaker) {
    const isBrowser = typeof target === 'function';
    this.id = isBrowser ? BROWSER : (target?.id ?? LOCAL);
    this.#hooks = hooks;
    this.server = isBrowser ? undefined : target;
    this.#preferences = stores.preferences;
    this.#memory = stores.memory;
    this.#ownSettings = stores.ownSettings;
    this.link = this.#newLink(isBrowser ? target : undefined);
  }

  /** The user has edited the server. Whoever is watching goes on watching. */
  change(server: Server): void {
    this.link.close?.();
    this.server = server;
    this.link = this.#newLink();
    if (this.#isNeeded()) void this.refresh();
  }

  #isNeeded(): boolean {
    return this.viewers > 0 || this.restreamIds.size > 0 || this.activeJobs().length > 0;
  }

  #newLink(makeLink?: BrowserLinkMaker): Link {
    const linkHooks: LinkHooks = {
      isNeeded: () => this.#isNeeded(),
      prepare: (call) => this.#prepare(call),
      onState: () => this.#onState(),
      onEvent: (event) => this.#onEvent(event),
      onAsk: (ask) => this.#onAsk(ask),
    };
    if (makeLink) return makeLink(linkHooks);
    return this.server ? new RemoteLink(this.server, linkHooks) : new HostLink(linkHooks);
  }

  activeJobs(): Job[] {
    return [...this.jobs.values()].filter(({ state, startAt }) => isActive(state) && !startAt);
  }

  async browserId(): Promise<string> {
    return (await this.#memory.get()).browserId;
  }

  /** Connects, and reads again what can change without an event. */
  async refresh(): Promise<void> {
    if (this.link.state !== 'ready') await this.link.connect().catch(() => {});
    else await Promise.all([this.#levelSettings(this.link.call), this.#checkTools()]).catch(() => {});
  }

  async noteSettings(settings: Settings): Promise<void> {
    this.settings = settings;
    if (this.id === LOCAL) await this.#ownSettings.follow(settings);
    this.#hooks.onChange();
  }

  /** The user has changed the site lists here. */
  async sendSiteRules(): Promise<void> {
    await this.#memory.update((memory) => ({ ...memory, areSiteRulesUnsent: true }));
    await this.refresh();
  }

  /** Says what the engine did. Meanwhile `tools` follows its progress. */
  async installTool(name: InstallableTool): Promise<string> {
    const installing = this.link.call('tools.install', { name });
    this.#checkToolsIn(0);
    return (await installing.finally(() => this.#checkTools().catch(() => {}))).message;
  }

  see(job: Job): void {
    const isInLine = job.state === 'queued' || job.state === 'paused';
    if (isInLine && this.jobs.size >= WAITING_JOBS_KEPT + ENDED_JOBS_KEPT && !this.jobs.has(job.id)) return;
    this.jobs.set(job.id, job);
    const ended = (job.finishedAt ? [...this.jobs.values()] : [])
      .filter(({ finishedAt }) => finishedAt)
      .sort((a, b) => (b.finishedAt ?? 0) - (a.finishedAt ?? 0));
    for (const { id } of ended.slice(ENDED_JOBS_KEPT)) this.jobs.delete(id);
    this.#hooks.onJob(job);
    this.#hooks.onChange();
  }

  forgetRestream(id: string): void {
    this.restreamIds.delete(id);
    this.#hooks.onRemoved(id);
  }

  async #prepare(call: Call): Promise<void> {
    // Events keep these current from here on. They are applied as they come, so that none overwrites a later one.
    const load = async (filter: CommandInput<'jobs.list'>, isFirst: boolean): Promise<void> => {
      const { jobs } = await call('jobs.list', filter);
      if (isFirst) this.jobs.clear();
      for (const job of jobs) this.see(job);
    };
    await Promise.all([
      ...(this.id !== LOCAL
        ? []
        : [call('browser.attach', { browserId: await this.browserId() }), call('events.subscribe', {})]),
      load({ limit: ENDED_JOBS_KEPT }, true),
      load({ states: ['queued', 'running', 'paused', 'waiting'], sort: 'queue', limit: WAITING_JOBS_KEPT }, false),
      this.#levelSettings(call),
      // The id is made when it is first read. Stored, it lets a job find this browser again after a restart.
      this.id === LOCAL && this.#memory.update((memory) => ({ ...memory })),
    ]);
  }

  /** Site lists changed here go to the engine. Otherwise the engine's, which all browsers share, come here. */
  async #levelSettings(call: Call): Promise<void> {
    // A server's lists are its owner's.
    if (this.id !== LOCAL) return this.noteSettings(await call('settings.get', {}));
    await this.#ownSettings.sendUnsent(call);
    const [own, { areSiteRulesUnsent }] = await Promise.all([this.#preferences.get(), this.#memory.get()]);
    if (areSiteRulesUnsent)
      await call('settings.setMany', { values: Object.fromEntries(SITE_RULE_KEYS.map((key) => [key, own[key]])) });
    const settings = await call('settings.get', {});
    const { siteMode, blockedSites, allowedSites } = settings;
    const isLevel = SITE_RULE_KEYS.every((key) => String(own[key]) === String(settings[key]));
    if ((await this.#preferences.get()) === own) {
      if (!isLevel) await this.#preferences.update((all) => ({ ...all, siteMode, blockedSites, allowedSites }));
      if (areSiteRulesUnsent) await this.#memory.update((memory) => ({ ...memory, areSiteRulesUnsent: false }));
    }
    await this.noteSettings(settings);
  }

  /** While someone is looking at a missing tool, its arrival is noticed. */
  async #checkTools(): Promise<void> {
    if (this.viewers === 0 || this.link.state !== 'ready') return;
    this.tools = (await this.link.call('tools.status', {})).tools;
    this.#hooks.onChange();
    if (this.tools.some(({ installing }) => installing)) this.#checkToolsIn(TOOL_PROGRESS_MS);
    else if (this.tools.some(({ fix }) => fix)) this.#checkToolsIn(TOOLS_RECHECK_MS);
  }

  #checkToolsIn(delayMs: number): void {
    clearTimeout(this.#toolsTimer);
    this.#toolsTimer = setTimeout(() => this.#checkTools().catch(() => {}), delayMs);
  }

  #onState(): void {
    const { state } = this.link;
    if (state === 'ready') for (const listener of this.listeners) listener(undefined);
    // Starting three programs would hold up the download that this connection may have been opened for.
    if (state === 'ready') this.#checkToolsIn(FIRST_TOOLS_CHECK_MS);
    else this.#fetches.cancelAll();
    if (state !== 'ready') this.restreamIds.clear();
    // With no engine to follow, there is no progress to show.
    if (state === 'missing' || state === 'broken' || state === 'stopped') this.jobs.clear();
    for (const { progress } of state === 'unreachable' ? this.jobs.values() : [])
      Object.assign(progress ?? {}, { bytesPerSecond: undefined, etaSeconds: undefined });
    this.#hooks.onChange();
  }

  #onEvent(event: EngineEvent): void {
    for (const listener of this.listeners) listener(event);
    if (event.event === 'job.updated') this.see(event.data);
    if (event.event !== 'job.removed') return;
    this.jobs.delete(event.data.id);
    this.#hooks.onRemoved(event.data.id);
    this.#hooks.onChange();
  }

  #onAsk(ask: Ask): void {
    if (ask.ask === 'fetch') void this.#fetches.start(ask, this.link.call);
    else if (ask.ask === 'cancel') this.#fetches.cancel(ask.fetchId);
    else if (ask.ask === 'renewRestream') this.#hooks.onRestreamRefused(ask.id, ask.bytes);
    else if (ask.ask === 'forgetRestream') this.forgetRestream(ask.id);
    const job = ask.ask === 'renew' ? this.jobs.get(ask.jobId) : undefined;
    if (job) this.#hooks.onRenewalAsked(job);
  }
}
