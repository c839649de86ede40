import { join } from 'node:path';
import { launchBrowser, poll } from '../../scripts/steps/browser.ts';
import { allowPrivateWindows, browserChrome } from './browser-chrome.ts';
import { floatingButton } from './floating-button.ts';

const profileOf = (host, name) => join(host.folder, `${name}-profile`);

export const registerHost = (host, name) =>
  host.cli(['setup', ...(name === 'chromium' ? ['--profile', profileOf(host, name)] : ['--browser', 'firefox'])]);

/** A running browser, with the ways in which a person uses Reelin in it. */
export async function openSession(name, host, { hasHost = true, allowsPrivate = false, ...options } = {}) {
  if (hasHost) await registerHost(host, name);
  const { browser, openPage } = await launchBrowser(name, {
    profile: profileOf(host, name),
    isHeadless: true,
    isOffline: true,
    ...options,
    env: host.env,
  });
  if (allowsPrivate) await allowPrivateWindows(name, browser, openPage);
  const firstPages = await Promise.all(
    (await browser.pages()).map((page) => page.evaluate(() => location.href).catch(() => '')),
  );
  // A page of the extension that asks nothing of the background, for calling the browser's API.
  const control = await openPage('submit.html');
  const api = (work, ...args) => control.evaluate(work, ...args);
  const send = async (command, input = {}) => {
    const answer = await api((message) => chrome.runtime.sendMessage(message), { command, input });
    if ('error' in answer) throw new Error(answer.error);
    return answer.result;
  };
  const tabIds = () => api(async () => (await chrome.tabs.query({})).map(({ id }) => id));
  for (const page of await browser.pages()) if (page.url().includes('#welcome')) await page.close();
  const lasting = await tabIds();

  const session = {
    browser,
    firstPages,
    openPage,
    api,
    send,
    ...(await browserChrome(name, browser, control)),
    /** Opens a page of the extension, once it has drawn itself. */
    async open(path) {
      const page = await openPage(path);
      await poll(() => page.$('h1'));
      return page;
    },
    /** A page that the extension has opened by itself. */
    pageAt: (ending) =>
      poll(async () => {
        for (const page of await browser.pages())
          if ((await page.evaluate(() => location.href).catch(() => '')).endsWith(ending)) return page;
      }),
    async visit(url, context = browser) {
      const before = await tabIds();
      const page = await context.newPage();
      const tabId = await poll(async () => (await tabIds()).find((id) => !before.includes(id)));
      await page.goto(url);
      return session.tab(page, tabId);
    },
    async visitPrivately(url) {
      const { tabs } = await api((address) => chrome.windows.create({ url: address, incognito: true }), url);
      return session.tab(undefined, tabs[0].id);
    },
    /** What the popup of a tab would be given. */
    view: (tabId) =>
      api(
        (id) =>
          new Promise((resolve) => {
            const port = chrome.runtime.connect({ name: `popup ${id}` });
            // Firefox's driver gives nothing for an object that it meets a second time.
            port.onMessage.addListener((view) => [resolve(JSON.parse(JSON.stringify(view))), port.disconnect()]);
          }),
        tabId,
      ),
    tab: (page, tabId) => ({
      page,
      id: tabId,
      popup: () => session.open(`popup.html?tab=${tabId}`),
      view: () => session.view(tabId),
      rows: async () => (await session.view(tabId)).tab.rows,
      badge: () => api((id) => chrome.action.getBadgeText({ tabId: id }), tabId),
      button: floatingButton(api, page, tabId),
    }),
    /** Closes what a test opened, and forgets what it set. */
    async reset() {
      if (!browser.connected) return;
      await api(
        (kept) =>
          chrome.tabs
            .query({})
            .then((all) => chrome.tabs.remove(all.map(({ id }) => id).filter((id) => !kept.includes(id)))),
        lasting,
      );
      const changes = { showsButton: true, buttonOffSites: [], probeOffSites: [], notifications: 'all' };
      const { preferences, endpoints } = await api(() => chrome.storage.local.get(['preferences', 'endpoints']));
      const hasSiteRules = preferences?.siteMode === 'allow' || preferences?.blockedSites?.length > 0;
      const isChanged = Object.entries(changes).some(
        ([key, value]) => String(preferences?.[key] ?? value) !== String(value),
      );
      if (isChanged || hasSiteRules)
        await send('preferences.set', {
          changes: { ...changes, ...(hasSiteRules && { siteMode: 'block', blockedSites: [], allowedSites: [] }) },
        });
      if (endpoints?.length > 0) await send('endpoints.replace', { endpoints: [] });
    },
    close: () => browser.connected && browser.close(),
  };
  return session;
}
