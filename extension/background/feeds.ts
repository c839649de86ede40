import type { Runtime } from 'webextension-polyfill';
import { isPageAllowed } from '../../shared/settings/site-rules.ts';
import { isWeb } from '../detection/addresses.ts';
import type { Engine } from '../host/engine.ts';
import { browser, ignoreGone, isOwnPage, WEB_URLS } from '../platform/browser.ts';
import { isHostless, LOCAL } from '../platform/engine-ids.ts';
import { qualityOfClick } from '../platform/picks.ts';
import { isWithheld } from '../platform/store-build.ts';
import { feedEvents } from './event-feed.ts';
import type { Services } from './services.ts';
import {
  choiceOf,
  type DownloadsView,
  type HostView,
  type OptionsView,
  type PopupView,
  type ServerChoice,
  serverChoiceOf,
  type TabFacts,
  type TabView,
} from './views.ts';

/** Keeps the extension's open pages current. A port is named `options`, or `popup` and a tab's id, or
 * `downloads` or `events` and perhaps a server's id. */
export class Feeds {
  readonly #services: Services;
  readonly #open = new Set<() => void>();

  constructor(services: Services) {
    this.#services = services;
    browser.runtime.onConnect.addListener((port) => {
      if (isOwnPage(port.sender)) void this.#serve(port);
      else port.disconnect();
    });
    globalThis.reelinPopupView = async (tab) => this.#popupView(tab.id ?? -1, tab, await services.engines.get());
  }

  refresh(): void {
    for (const push of this.#open) push();
  }

  async #serve(port: Runtime.Port): Promise<void> {
    const { engines, detector, describer } = this.#services;
    const [name, argument] = port.name.split(' ');
    const tabId = Number(argument);
    let isOpen = true;
    port.onDisconnect.addListener(() => {
      isOpen = false;
    });
    const isManager = name === 'downloads' || name === 'events';
    const shown = () =>
      engines.get(isManager ? argument : name === 'options' ? LOCAL : undefined).catch(() => engines.local);
    const [engine, all] = await Promise.all([shown(), engines.all()]);
    if (!isOpen) return;
    if (name === 'events') return feedEvents(port, engine);
    // The popup lists the jobs of every engine.
    const watched = name === 'popup' ? all : engine === engines.inBrowser ? [engine, engines.local] : [engine];
    const sent = new Map<string, string>();
    let sending = Promise.resolve();
    let isQueued = false;
    // Only the fields that have changed are sent, so progress does not drag a long list along.
    const send = async (): Promise<void> => {
      isQueued = false;
      const tab = name === 'popup' && tabId >= 0 ? await browser.tabs.get(tabId).catch(ignoreGone) : undefined;
      const view =
        name === 'popup'
          ? await this.#popupView(tabId, tab, await shown())
          : isManager
            ? await this.#downloadsView(await shown())
            : await this.#optionsView(await shown());
      const changed = Object.entries(view).filter(([key, value]) => {
        const [before, text] = [sent.get(key), JSON.stringify(value)];
        return sent.set(key, text) && text !== before;
      });
      if (changed.length > 0 && this.#open.has(push)) port.postMessage(Object.fromEntries(changed));
    };
    const push = (): void => {
      if (!isQueued) sending = sending.then(send).catch(console.error);
      isQueued = true;
    };
    this.#open.add(push);
    for (const each of watched) each.viewers++;
    port.onDisconnect.addListener(() => {
      this.#open.delete(push);
      for (const each of watched) each.viewers--;
    });
    push();
    // Starting the host takes the processor for a moment, so the first picture goes first.
    void sending.then(() =>
      setTimeout(() => watched.map((each) => each.refresh()), engine.link.state === 'ready' ? 0 : 60),
    );
    if (name !== 'popup' || !(tabId >= 0)) return;
    void sending.then(async () => {
      browser.tabs.sendMessage(tabId, { to: 'watcher' }).catch(ignoreGone);
      await detector.dropRemovedFrames(tabId);
      for (const _ of ['masters', 'variants']) await describer.describe(tabId, true);
    });
  }

  async #serverChoices(): Promise<ServerChoice[]> {
    return (await this.#services.servers.get()).map(serverChoiceOf);
  }

  async #downloadsView(engine: Engine): Promise<DownloadsView> {
    const { local, inBrowser } = this.#services.engines;
    return {
      host: hostViewOf(engine),
      servers: await this.#serverChoices(),
      serverId: engine.id,
      hasBrowserJobs: inBrowser.jobs.size > 0,
      localState: local.link.state,
    };
  }

  async #optionsView(engine: Engine): Promise<OptionsView> {
    const { preferences, endpoints } = this.#services;
    return {
      host: hostViewOf(engine),
      ownSettings: await this.#services.ownSettings.get(),
      preferences: await preferences.get(),
      endpoints: await endpoints.endpoints.get(),
      calls: await endpoints.calls.get(),
      servers: await this.#services.servers.get(),
    };
  }

  async #popupView(tabId: number, tab: TabFacts | undefined, engine: Engine): Promise<PopupView> {
    const { detector } = this.#services;
    const [servers, rows, preferences, oneClick, endpoints, jobs] = await Promise.all([
      this.#serverChoices(),
      detector.rows(tabId),
      this.#services.preferences.get(),
      this.#services.oneClick(tab?.url ?? ''),
      this.#services.endpoints.offered(),
      this.#services.jobs(),
    ]);
    const url = tab?.url ?? '';
    let obstacle: TabView['obstacle'];
    if (!tab) obstacle = 'closed';
    else if (!isWeb(url))
      obstacle = (await browser.permissions.contains({ origins: WEB_URLS })) ? 'notWeb' : 'noPermission';
    else if (isWithheld(url)) obstacle = 'withheld';
    else if (!isPageAllowed(preferences, url)) obstacle = 'blocked';
    // Loading a poster here would leave it in the ordinary cache.
    const shown = tab?.incognito
      ? rows.map((row) => (row.picture?.startsWith('data:') ? row : { ...row, picture: undefined }))
      : rows;
    return {
      tab: { id: tabId, url, obstacle, rows: shown, jobIds: detector.tabs.find(tabId)?.jobs ?? {} },
      host: hostViewOf(engine),
      jobs: jobs.filter(({ isPrivate }) => !isPrivate || !tab || tab.incognito),
      endpoints: endpoints.map(choiceOf),
      quality: qualityOfClick(oneClick),
      oneClick,
      preferences,
      servers,
      canRestream: !isHostless(this.#services.engines.local.link.state),
    };
  }
}

function hostViewOf({ id: engineId, link: { state, problem, host }, tools, settings }: Engine): HostView {
  return { engineId, ...host, state, problem, tools, settings: state === 'ready' ? settings : undefined };
}
