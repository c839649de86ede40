import type { Job } from '../../shared/jobs/job.ts';
import type { Session } from '../../shared/jobs/session.ts';
import type { EngineMemory, Preferences } from '../platform/preferences.ts';
import type { Stored } from '../platform/stored.ts';
import { t } from '../platform/strings.ts';
import { Engine } from './engine.ts';
import { allowedSession, LOCAL, type Server } from './servers.ts';
import { sendableSession } from './uploads.ts';

/** The engine on this computer, and one for each of the user's servers. */
export class Engines {
  readonly local: Engine;
  onChange = (): void => {};
  onJob = (_job: Job): void => {};
  onRemoved = (_jobId: string): void => {};
  onRenewalAsked = (_job: Job): void => {};
  readonly #remote = new Map<string, Engine>();
  readonly #servers: Stored<Server[]>;
  readonly #preferences: Stored<Preferences>;
  readonly #memory: Stored<EngineMemory>;

  constructor(preferences: Stored<Preferences>, memory: Stored<EngineMemory>, servers: Stored<Server[]>) {
    this.#preferences = preferences;
    this.#memory = memory;
    this.#servers = servers;
    this.local = new Engine(this, preferences, memory);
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
      if (!this.#remote.has(server.id))
        this.#remote.set(server.id, new Engine(this, this.#preferences, this.#memory, server));
    return [this.local, ...this.#remote.values()];
  }

  /** Without an id, the one that the user has made the default. */
  async get(serverId?: string): Promise<Engine> {
    const [all, { defaultServer }] = await Promise.all([this.all(), this.#preferences.get()]);
    const found = all.find(({ server }) => (server?.id ?? LOCAL) === (serverId ?? defaultServer));
    if (!found && serverId) throw new Error(t('serverGone'));
    return found ?? this.local;
  }

  async ofJob(jobId: string): Promise<Engine> {
    return (await this.all()).find(({ jobs }) => jobs.has(jobId)) ?? this.local;
  }

  /** A session as an engine may get it, with its long texts sent ahead. */
  sendable({ link, server }: Engine, session: Session): Promise<Session> {
    return sendableSession(link, allowedSession(server, session));
  }
}
