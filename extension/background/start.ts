import { watchRequests } from '../detection/requests.ts';
import { browser } from '../platform/browser.ts';
import { paintBadge } from './badge.ts';
import { Feeds } from './feeds.ts';
import { answerMessages } from './handlers.ts';
import { registerProbe, watchOpenTabs } from './injection.ts';
import { answerMenusAndShortcut, buildMenus } from './menus.ts';
import { answerNotifications, followJob } from './notifications.ts';
import { Overlays } from './overlays.ts';
import { Services } from './services.ts';

/** Raised, with a migration, when what is kept in local storage changes its form. */
const FORMAT_VERSION = 1;
const JOBS_PAINT_MS = 100;

/** Wires the background. Every listener is added at once, or the browser would not wake the background for it. */
export function startBackground(): void {
  const services = new Services();
  const { detector, engines, preferences, endpoints, tickets, renewer } = services;
  const feeds = new Feeds(services);
  const overlays = new Overlays(services);
  answerMessages(services);
  answerMenusAndShortcut(services);
  answerNotifications(services);

  watchRequests((exchange) => void detector.exchange(exchange));
  const { onCommitted, onHistoryStateUpdated, onReferenceFragmentUpdated } = browser.webNavigation;
  onCommitted.addListener(
    ({ tabId, frameId, url, timeStamp }) => void detector.navigated(tabId, frameId, url, timeStamp),
  );
  for (const event of [onHistoryStateUpdated, onReferenceFragmentUpdated]) {
    event.addListener(
      ({ tabId, frameId, url, timeStamp }) => void (frameId === 0 && detector.moved(tabId, url, timeStamp)),
    );
  }
  browser.tabs.onRemoved.addListener((tabId) => detector.closed(tabId));
  browser.tabs.onActivated.addListener(({ tabId }) => void paintBadge(services, tabId));

  detector.tabs.listeners.add((tabId) => {
    feeds.refresh();
    overlays.refresh(tabId);
    void paintBadge(services, tabId);
    void renewer.offer(tabId);
  });
  const refreshAll = (): void => {
    feeds.refresh();
    for (const [tabId] of detector.tabs.all()) detector.tabs.changed(tabId);
  };
  preferences.listeners.add(registerProbe).add(refreshAll);
  services.servers.listeners.add(refreshAll);
  for (const stored of [services.memory, endpoints.endpoints, endpoints.used])
    stored.listeners.add(() => [buildMenus(services), refreshAll()]);
  endpoints.calls.listeners.add(() => feeds.refresh());

  let isPaintDue = false;
  const paintJobs = async (): Promise<void> => {
    isPaintDue = false;
    feeds.refresh();
    for (const [tabId, { jobs }] of detector.tabs.all()) if (Object.keys(jobs).length > 0) overlays.refresh(tabId);
    for (const { id = -1 } of await browser.tabs.query({ active: true })) await paintBadge(services, id);
  };
  let following = Promise.resolve();
  engines.onChange = () => {
    if (!isPaintDue) setTimeout(paintJobs, JOBS_PAINT_MS);
    isPaintDue = true;
  };
  engines.onJob = (job) => {
    following = following.then(() => followJob(services, job)).catch(console.error);
  };
  engines.onRemoved = (jobId) => void tickets.drop(jobId);
  engines.onRenewalAsked = (job) => void renewer.renew(job);
  engines.onRestreamRefused = (id, bytes) => void renewer.renewRestream(id, bytes);

  // Jobs that were under way when the browser closed are followed again, and resumed if the engine had stopped too.
  const begin = async (): Promise<void> => {
    buildMenus(services);
    await registerProbe(await preferences.get());
    const open = (await tickets.all()).filter(({ told }) => !told);
    for (const engine of await engines.all())
      if (open.some(({ serverId }) => serverId === engine.id)) void engine.refresh();
  };
  browser.runtime.onStartup.addListener(begin);
  browser.runtime.onInstalled.addListener(async ({ reason }) => {
    await Promise.all([begin(), watchOpenTabs()]);
    if (reason !== 'install' || (await browser.storage.local.get('formatVersion')).formatVersion) return;
    await browser.storage.local.set({ formatVersion: FORMAT_VERSION });
    await browser.tabs.create({ url: browser.runtime.getURL('options.html#welcome') });
  });
}
