import { cpSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { launchBrowser, poll } from '../../scripts/steps/browser.ts';
import { inBatches } from '../../shared/protocol/lists.ts';
import { openSession } from '../support/browser-session.ts';
import { range, separateHls } from '../support/media.ts';
import { hlsPage, html, isFromBrowser, visitSite } from '../support/pages.ts';
import { ROOT } from '../support/real-host.ts';
import { CDN } from './cdn.ts';
import { inTurn, median, seconds, target } from './figures.ts';

const AS_USUAL = { isFrugal: false };

const inEachBrowser = (measure) => async (host) => {
  for (const name of (process.env.REELIN_BROWSERS ?? 'chromium,firefox').split(',')) {
    const app = { name, host, ...(await openSession(name, host, AS_USUAL)) };
    await measure(app).finally(app.close);
  }
};

/** A stream that has been played and paused, so that the browser is at rest. */
async function restingTab(app) {
  const tab = await visitSite(app, hlsPage(`'master.m3u8'`), separateHls());
  await poll(async () => tab.origin.count('v11.ts') && (await tab.button.first()));
  await tab.page.$eval('video', (video) => video.pause());
  await sleep(2000);
  return tab;
}

async function click(app) {
  const once = async () => {
    await app.reset();
    const tab = await restingTab(app);
    await app.host.cli(['engine', 'stop']);
    const { x, y } = (await tab.button.first()).buttons[0];
    await tab.page.evaluate(() =>
      addEventListener('click', () => Object.assign(window, { clickedAt: Date.now() }), true),
    );
    // The pointer arrives with the click, so nothing can have been started by hovering.
    await tab.page.mouse.click(x, y);
    const { at } = await poll(async () =>
      tab.origin.requests.find((each) => each.name.endsWith('.ts') && !isFromBrowser(each)),
    );
    await poll(async () => (await tab.button.first()).text === 'Saved');
    return at - (await tab.page.evaluate(() => window.clickedAt));
  };
  target('ms from click to first segment', (await inTurn({ [app.name]: once }))[app.name], 'under', 500);
}

/** The toolbar's own popup, from the start of its document to the first paint that shows its content. */
async function popup(app) {
  const tab = await restingTab(app);
  await tab.page.bringToFront();
  const open = async (path) => {
    await chrome.action.setPopup({ popup: path });
    await chrome.action.openPopup();
    await new Promise((resolve) => setTimeout(resolve, 1500));
    const [view] = chrome.extension.getViews({ type: 'popup' });
    const [{ startTime }] = view.performance.getEntriesByName('first-contentful-paint');
    const rows = view.document.querySelectorAll('[data-media-url]').length;
    const markup = view.document.documentElement.outerHTML;
    view.close();
    return { startTime, rows, markup };
  };
  const opening = (path, rows) => async () => {
    const drawn = await app.api(open, path);
    if (drawn.rows !== rows) throw new Error(`${path} showed ${drawn.rows} rows.`);
    await sleep(700);
    return drawn.startTime;
  };
  // Two pages without a script show what the browser itself takes.
  const { markup } = await app.api(open, 'popup.html');
  const controls = { 'word.html': '<body>Hello', 'markup.html': markup.replace(/<script.*?<\/script>/gs, '') };
  const pathOf = (file) => join(ROOT, '.output', app.name === 'chromium' ? 'chrome-mv3' : 'firefox-mv3', file);
  for (const [file, text] of Object.entries(controls)) writeFileSync(pathOf(file), `<!doctype html>${text}`);
  await sleep(700);
  const contestants = {
    [app.name]: opening('popup.html', 1),
    'its markup with no script': opening('markup.html', 1),
    'one word with no script': opening('word.html', 0),
  };
  const times = await inTurn(contestants, {}, 9).finally(() =>
    Object.keys(controls).map((file) => rmSync(pathOf(file))),
  );
  target('times as long as its markup alone', times[app.name] / times['its markup with no script'], 'under', 1.15);
}

/** The manifests of bare extensions, which show what a cost is due to. */
const CONTROLS = {
  'only its page scripts': {
    content_scripts: [
      { matches: ['http://*/*'], js: ['watcher.js'], run_at: 'document_start' },
      { matches: ['http://*/*'], js: ['probe.js'], run_at: 'document_start', world: 'MAIN' },
    ],
  },
  'the permission with no listener': { permissions: ['webRequest'], host_permissions: ['http://*/*'] },
  'an empty request listener': {
    permissions: ['webRequest'],
    host_permissions: ['http://*/*'],
    background: { service_worker: 'listener.js', scripts: ['listener.js'] },
  },
  'two empty listeners, as Reelin has': {
    permissions: ['webRequest'],
    host_permissions: ['http://*/*'],
    background: { service_worker: 'both.js', scripts: ['both.js'] },
  },
  'an empty listener for cookies': {
    permissions: ['webRequest'],
    host_permissions: ['http://*/*'],
    background: { service_worker: 'cookies.js', scripts: ['cookies.js'] },
  },
};

/** Chromium shows Cookie, Referer and Origin only with `extraHeaders`. That listener matches no request of the page. */
const LISTENERS = {
  'listener.js': `chrome.webRequest.onResponseStarted.addListener(() => {}, { urls: ['http://*/*'], types: ['xmlhttprequest'] })`,
  'both.js': `for (const [event, wanted] of [['onSendHeaders', 'requestHeaders'], ['onResponseStarted', 'responseHeaders']]) chrome.webRequest[event].addListener(() => {}, { urls: ['http://*/*'], types: ['xmlhttprequest'] }, [wanted])`,
  'cookies.js': `chrome.webRequest.onSendHeaders.addListener(() => {}, { urls: ['http://*/*.m3u8'] }, ['requestHeaders', ...(/Firefox/.test(navigator.userAgent) ? [] : ['extraHeaders'])])`,
};

async function browserWith({ name, host }, manifest?) {
  const { browser } = await launchBrowser(name, {
    profile: host.newFolder(),
    isHeadless: true,
    isOffline: true,
    hasExtension: false,
    env: host.env,
    ...AS_USUAL,
  });
  if (!manifest) return browser;
  const folder = host.newFolder();
  for (const file of ['watcher.js', 'probe.js']) cpSync(join(ROOT, '.output/chrome-mv3', file), join(folder, file));
  for (const [file, code] of Object.entries(LISTENERS)) writeFileSync(join(folder, file), code);
  writeFileSync(
    join(folder, 'manifest.json'),
    JSON.stringify({ manifest_version: 3, name: 'Control', version: '1', ...manifest }),
  );
  await browser.installExtension(folder);
  return browser;
}

/** 300 images, 50 scripts and 150 API calls, each answered after the CDN's delay. A browser opens six connections to a server. */
async function page(app, servers) {
  const image = Buffer.from('R0lGODlhAQABAAAAACH5BAEKAAEALAAAAAABAAEAAAICTAEAOw==', 'base64');
  const data = JSON.stringify(range(0, 40).map((id) => ({ id, title: `Item ${id}`, picture: `/images/${id}.jpg` })));
  const rule = async ({ name, send }) => {
    await sleep(CDN.latencyMs);
    const [body, type] =
      { i: [image, 'image/gif'], s: ['window.count = 1', 'text/javascript'], a: [data, 'application/json'] }[name[0]] ??
      [];
    return (
      body &&
      send(body, { headers: { 'content-type': type, 'cache-control': 'no-store', 'access-control-allow-origin': '*' } })
    );
  };
  const origins = await Promise.all(range(0, servers).map(() => app.host.serve({}, rule)));
  const urls = (letter, count) => range(0, count).map((index) => origins[index % servers].url(letter + index));
  const code = `window.loaded = Promise.all([new Promise((resolve) => addEventListener('load', resolve)), ...${JSON.stringify(urls('a', 150))}.map((url) => fetch(url).then((reply) => reply.json()))]).then(() => performance.now())`;
  origins[0].files['page.html'] = html(
    `<script>${code}</script>${urls('i', 300)
      .map((url) => `<a href="#"><img src="${url}"></a>`)
      .join('')}${urls('s', 50)
      .map((url) => `<script async src="${url}"></script>`)
      .join('')}`,
  );
  const others = { [`${app.name} alone`]: await browserWith(app) };
  for (const [name, manifest] of Object.entries(CONTROLS)) others[name] = await browserWith(app, manifest);
  const loadIn = async (browser) => {
    const tab = await browser.newPage();
    const load = async () => {
      await tab.evaluate((url) => setTimeout(() => location.assign(url)), origins[0].url(`page.html?${Date.now()}`));
      await sleep(1000);
      const loadedAt = await tab.evaluate(() => window.loaded);
      // Whatever a load leaves behind should not be counted against the next.
      await sleep(500);
      return loadedAt;
    };
    await load();
    return load;
  };
  const contestants = {};
  for (const [name, browser] of Object.entries({ ...others, 'with Reelin': app.browser }))
    contestants[name] = await loadIn(browser);
  const times = await inTurn(contestants, {}, 9);
  for (const browser of Object.values(others)) await browser.close();
  const added = (name) => (times[name] / times[`${app.name} alone`] - 1) * 100;
  for (const name of Object.keys(CONTROLS)) console.log(`  % added by ${name}: ${added(name).toFixed(2)}`);
  target('% added to the page’s load', added('with Reelin'), 'under', servers > 1 ? 10 : 3);
}

/** Scrolls through a queue of 10,000 jobs at 30 and at 150 pixels a frame, and counts the frames that come late. */
async function queue(app) {
  const { host } = app;
  const items = range(0, 10_000).map((index) => ({ url: `http://127.0.0.1:9/${index}.mp4` }));
  if ((await host.call('jobs.list', { limit: 1 })).total === 0) await inBatches(host.call, items, { isPaused: true });
  const view = await app.open('downloads.html');
  await poll(() => view.$('.job b'));
  await view.$eval('.virtual', (list) => list.scrollTo(0, list.scrollHeight / 2));
  await sleep(3000);
  for (const pixels of [30, 150]) {
    const frames = await view.evaluate(`(async () => {
    const list = document.querySelector('.virtual');
    const times = [];
    for (let count = 0; count < 600; count++) {
      times.push(await new Promise(requestAnimationFrame));
      list.scrollBy(0, ${pixels});
    }
    return times.slice(1).map((time, index) => time - times[index]);
  })()`);
    console.log(
      `  ${app.name}, ${pixels} pixels: median frame ${median(frames).toFixed(1)} ms, ${frames.filter((ms) => ms > 25).length} of ${frames.length} late`,
    );
  }
  const page = await seconds(() => host.call('jobs.list', { sort: 'queue', offset: 9000, limit: 150 }));
  console.log(`  a page of the list takes ${(page * 1000).toFixed(0)} ms`);
}

export const BROWSER_WORKLOADS = {
  queue: inEachBrowser(queue),
  click: inEachBrowser(click),
  popup: inEachBrowser(popup),
  page: inEachBrowser((app) => page(app, 1)),
  'busy-page': inEachBrowser((app) => page(app, 5)),
};
