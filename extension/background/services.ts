import type { Job } from '../../shared/jobs/job.ts';
import { Describer } from '../detection/describer.ts';
import { Detector } from '../detection/detector.ts';
import { EndpointStore } from '../endpoints/store.ts';
import { Engines } from '../host/engines.ts';
import { OwnSettings } from '../host/own-settings.ts';
import { Renewer } from '../host/renewal.ts';
import { readServers, type Server, withholdsSignIn } from '../host/servers.ts';
import { Tickets } from '../host/tickets.ts';
import type { OneClick } from '../platform/picks.ts';
import { engineMemorySchema, preferencesSchema, readLeniently } from '../platform/preferences.ts';
import { Stored } from '../platform/stored.ts';
import { t } from '../platform/strings.ts';
import { BrowserLink } from '../saving/browser-link.ts';
import { fetchTextAsTab } from '../session/fetch-as-tab.ts';
import { oneClickOf } from './one-click.ts';
import type { ShownJob } from './views.ts';

/** The background's long-lived objects. */
export class Services {
  readonly preferences = new Stored('local', 'preferences', readLeniently(preferencesSchema));
  readonly memory = new Stored('local', 'engine', readLeniently(engineMemorySchema));
  readonly detector = new Detector(this.preferences);
  readonly describer = new Describer(this.detector, fetchTextAsTab);
  readonly servers = new Stored('local', 'servers', readServers);
  readonly ownSettings = new OwnSettings(this.preferences, this.memory);
  readonly engines = new Engines(this, this.servers, (hooks) => new BrowserLink(hooks, this.ownSettings));
  readonly tickets = new Tickets();
  readonly renewer = new Renewer(this.detector, this.engines, this.tickets);
  readonly endpoints = new EndpointStore();

  /** What one click saves on a page. */
  async oneClick(pageUrl: string): Promise<OneClick> {
    const [{ server, settings }, own, { sitePicks }] = await Promise.all([
      this.engines.get(),
      this.ownSettings.get(),
      this.preferences.get(),
    ]);
    return oneClickOf((server && settings) || own, sitePicks, pageUrl);
  }

  /** Newest first. */
  async jobs(): Promise<ShownJob[]> {
    const engines = await this.engines.all();
    const known = engines.flatMap(({ jobs, server }) =>
      [...jobs.values()].map((job) => ({ ...job, error: explained(job.error, server), serverId: server?.id })),
    );
    return known.sort((a, b) => b.createdAt - a.createdAt);
  }
}

/** A server cannot know that the sign-in which it lacks was held back. */
function explained(error: Job['error'], server: Server | undefined): Job['error'] {
  if (error?.code !== 'access_denied' || !withholdsSignIn(server)) return error;
  return { ...error, message: `${error.message} ${t('signInHeldBack')}` };
}
