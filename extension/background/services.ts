import type { Job } from '../../shared/jobs/job.ts';
import { Describer } from '../detection/describer.ts';
import { Detector } from '../detection/detector.ts';
import { EndpointStore } from '../endpoints/store.ts';
import { BrowserDownloads } from '../host/browser-downloads.ts';
import { Engines } from '../host/engines.ts';
import { Renewer } from '../host/renewal.ts';
import { readServers, type Server, withholdsSignIn } from '../host/servers.ts';
import { Tickets } from '../host/tickets.ts';
import { engineMemorySchema, preferencesSchema, readLeniently } from '../platform/preferences.ts';
import { Stored } from '../platform/stored.ts';
import { t } from '../platform/strings.ts';
import { fetchTextAsTab } from '../session/fetch-as-tab.ts';
import type { ShownJob } from './views.ts';

/** The background's long-lived objects. */
export class Services {
  readonly preferences = new Stored('local', 'preferences', readLeniently(preferencesSchema));
  readonly memory = new Stored('local', 'engine', readLeniently(engineMemorySchema));
  readonly detector = new Detector(this.preferences);
  readonly describer = new Describer(this.detector, fetchTextAsTab);
  readonly servers = new Stored('local', 'servers', readServers);
  readonly engines = new Engines(this.preferences, this.memory, this.servers);
  readonly tickets = new Tickets();
  readonly renewer = new Renewer(this.detector, this.engines, this.tickets);
  readonly endpoints = new EndpointStore();
  readonly browserDownloads = new BrowserDownloads((job) => {
    this.engines.onJob(job);
    this.engines.onChange();
  });

  /** Newest first. */
  async jobs(): Promise<ShownJob[]> {
    const engines = await this.engines.all();
    const known = engines.flatMap(({ jobs, server }) =>
      [...jobs.values()].map((job) => ({ ...job, error: explained(job.error, server), serverId: server?.id })),
    );
    return [...(await this.browserDownloads.all()), ...known].sort((a, b) => b.createdAt - a.createdAt);
  }
}

/** A server cannot know that the sign-in which it lacks was held back. */
function explained(error: Job['error'], server: Server | undefined): Job['error'] {
  if (error?.code !== 'access_denied' || !withholdsSignIn(server)) return error;
  return { ...error, message: `${error.message} ${t('signInHeldBack')}` };
}
