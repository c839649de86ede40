import type { Job } from '../../shared/jobs/job.ts';
import type { Session } from '../../shared/jobs/session.ts';
import { BROWSER, isHostless } from '../platform/engine-ids.ts';
import type { Stored } from '../platform/stored.ts';
import { t } from '../platform/strings.ts';
import type { BrowserLinkMaker, EngineStores } from './engine.ts';
import { Engine } from './engine.ts';
import { allowedSession, type Server } from './servers.ts';
import { sendableSession } from './uploads.ts';

/** The host on this computer, the browser's own engine, and one for each of the user's servers. */
export class Engines {
  readonly local: Engine;
  readonly inBrowser: Engine;
  onChange = (): void => {};
  onJob = (_job: Job): void => {};
  onRemoved = (_jobId: string): void => {};
  onRenewalAsked = (_job: Job): void => {};
  onRestreamRefused = (_id: string, _bytes: number): void => {};
  readonly #remote = new Map<string, Engine>();
  readonly #servers: Stored<Server[]>;
  readonly #stores: EngineStores;

  constructor(stores: EngineStores, servers: Stored<Server[]>, makeBrowserLink: BrowserLinkMaker) {
    this.#stores = stores;
    this.#servers = servers;
    this.local = new Engine(this, stores);
    this.inBrowser = new Engine(this, stores, makeBrowserLink);
  }

  async all(): Promise<Engine[]> {
    const servers = await this.#servers.get();
    for (const [id, engine] of this.#remote) {
      const server = servers.find((each) => each.id === id);
      if (!server) {
        engine.link.close?.();
        this.#remote.delete(id);
      } else if (server !== engine.server) engine.change(server);
    }
    for (const server of servers)
      if (!this.#remote.has(server.id)) this.#remote.set(server.id, new Engine(this, this.#stores, server));
    return [this.local, this.inBrowser, ...this.#remote.values()];
  }

  /** Without an id, the one that the user has made the default. */
  async get(serverId?: string): Promise<Engine> {
    const [all, { defaultServer }] = await Promise.all([this.all(), this.#stores.preferences.get()]);
    const found = all.find(({ id }) => id === (serverId ?? defaultServer));
    if (!found && serverId) throw new Error(t('serverGone'));
    return found ?? this.local;
  }

  /** The same, but the browser's own in place of a host that is not there. */
  async getOrBrowser(serverId?: string): Promise<Engine> {
    const engine = await this.get(serverId);
    return engine === this.local && isHostless(engine.link.state) ? this.inBrowser : engine;
  }

  async ofJob(jobId: string): Promise<Engine> {
    return (await this.all()).find(({ jobs }) => jobs.has(jobId)) ?? this.local;
  }

  /** A session as an engine may get it, with its long texts sent ahead. */
  async sendable({ id, link, server }: Engine, session: Session): Promise<Session> {
    return id === BROWSER ? session : sendableSession(link, allowedSession(server, session));
  }
}
