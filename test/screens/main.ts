import { randomBytes } from 'node:crypto';
// Takes a picture of every screen, in light and dark, into .cache/screens, and the manual's pictures into docs/images.
// It fails if axe finds a fault on any.
// Usage: npm run screenshots -- [BROWSER [SCENE]]
import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { serveDemo } from '../../scripts/demo/site.ts';
import { poll } from '../../scripts/steps/browser.ts';
import { BLUEPRINTS } from '../../shared/endpoints/blueprints.ts';
import { openSession, registerHost } from '../support/browser-session.ts';
import { bulky, filesIn, generate, hls, playlist, segments } from '../support/media.ts';
import { fill, hlsPage, html, press, textOf, visitSite } from '../support/pages.ts';
import { createHost, ROOT } from '../support/real-host.ts';
import { ffmpegScripts, serveReleases } from '../support/releases.ts';
import { feed } from '../support/sites.ts';
import { automation } from './automation.ts';
import { camera, FOLDER } from './camera.ts';
import { players } from './players.ts';
import { served } from './served.ts';

const [name = 'chromium', only] = process.argv.slice(2);
const host = createHost();
const demo = await serveDemo();
const releases = await serveReleases(host);
const app = {
  name,
  host,
  ...(await openSession(name, host, { hasHost: only !== undefined && only !== 'withoutHost' })),
};
const { shoot, pictures } = camera(name);

async function withoutHost() {
  const tab = await app.visit(demo.url);
  await poll(tab.button.first);
  const popup = await tab.popup();
  await poll(() => popup.$('.host-line'));
  await fill(popup, 'Quality', 'preset:mp3');
  await press(popup, 'Download');
  await poll(() => popup.$('.job.done'));
  await press(popup, 'Download this page');
  await press(popup, 'More choices');
  await shoot('popup-no-host', popup);
  await shoot('downloads-no-host', await app.open('downloads.html?server=browser'), { width: 1000 });
  for (const page of ['welcome', 'downloads'])
    await shoot(`options-${page}-no-host`, await app.open(`options.html#${page}`), { width: 1000 });
  await registerHost(host, name);
  await poll(async () => !(await popup.$('.host-line')));
  await shoot('popup-empty', await (await visitSite(app, html('Words'))).popup());
}

/** The tools come from a stand-in that is slow enough to be seen. */
async function firstRun() {
  mkdirSync(join(host.home, 'tools'), { recursive: true });
  const broken = ['ffmpeg', 'ffprobe', 'yt-dlp'].map((tool) => join(host.home, 'tools', tool));
  for (const path of broken) writeFileSync(path, '#!/bin/sh\nexit 127\n', { mode: 0o700 });
  await releases.publishFfmpeg({ ...ffmpegScripts('n9.1'), padding: randomBytes(3e6) });
  releases.publish('2099.01.01', { program: `#!/bin/sh\necho 2099.01.01\nexit\n${'#'.repeat(2e6)}` });
  const { rule } = releases.origin;
  releases.origin.rule = (asked) => (/xz$|yt-dlp_/.test(asked.name) ? asked.sendSlowly(2e5) : rule(asked));
  const tab = await app.visit(demo.url);
  await poll(tab.button.first);
  const popup = await tab.popup();
  await press(popup, 'Download');
  await poll(() => popup.$('.job.waiting'));
  await poll(() => popup.$('.setup'));
  await shoot('popup-tools-missing', popup);
  await shoot('options-welcome-tools', await app.open('options.html#welcome'), { width: 1000 });
  await popup.bringToFront();
  await press(popup, 'Install');
  await sleep(3000);
  await shoot('popup-tools-coming', popup);
  await poll(() => popup.$('.job.done'));
  await shoot('options-status-own-tools', await app.open('options.html#status'), { width: 1000 });
  for (const path of broken) rmSync(path);
}

async function endpoints() {
  const page = await app.open('options.html#endpoints');
  const service = await host.serve({}, ({ name: path, status }) =>
    path === 'hook' ? status(200, {}, '{"queued":true}') : status(401, {}, 'Wrong password'),
  );
  const some = [
    { ...BLUEPRINTS.wiim, name: 'Kitchen speaker' },
    { ...BLUEPRINTS.metube, name: 'NAS', endpointTemplate: service.url('hook'), includeCookies: true },
    { ...BLUEPRINTS.kodi, endpointTemplate: service.url('jsonrpc') },
    { name: 'Open in VLC', mode: 'tab', method: 'GET', endpointTemplate: 'vlc://{{streamUrl}}', active: false },
  ].map((each) => ({ id: each.name, ...each }));
  await app.send('endpoints.replace', { endpoints: some });
  for (const endpoint of some.slice(1, 3)) await app.send('endpoints.test', { endpoint });
  await fill(
    page,
    'Or paste JSON, or the URL of a file. Stream call’s files work too.',
    '[{"endpointTemplate": "http://nas.example/add"}, {"name": "Typo"}]',
  );
  await shoot('options-endpoints', page, { width: 1000 });
  await shoot('options-endpoints-phone', page, { width: 360 });
  await press(page, 'Home Assistant');
  await shoot('options-editor', page, { width: 1000 });
  await fill(page, 'URL', 'http://nas.example/add?u={{stream}}&t={{pageTitle|hex}}');
  await press(page, 'Send cookies');
  await shoot('options-editor-mistake', page, { width: 1000 });
  for (const each of ['welcome', 'downloads', 'names', 'network', 'sites', 'status', 'backup'])
    await shoot(`options-${each}`, await app.open(`options.html#${each}`), { width: 1000 });
}

async function servers() {
  const page = await app.open('options.html#servers');
  await shoot('options-servers-empty', page, { width: 1000 });
  await press(page, 'Add a server');
  for (const [label, text] of Object.entries({ Name: 'NAS', URL: 'http://nas.example:9', Token: 'secret' }))
    await fill(page, label, text);
  await press(page, 'Test');
  await poll(async () => /reach/.test(await textOf(page, '.note')));
  await shoot('options-server-form', page, { width: 1000 });
  await press(page, 'Save');
  await poll(() => page.$('.endpoint'));
  await shoot('options-servers', page, { width: 1000 });
  for (const { id } of await app.api(async () => (await chrome.storage.local.get()).servers))
    await app.send('servers.delete', { id });
}

async function saving() {
  const tab = await app.visit(demo.url);
  const view = { width: 720, height: 560 };
  await poll(tab.button.first);
  await tab.page.$eval('video', (video) => Object.assign(video, { currentTime: 3 }).pause());
  await sleep(1500);
  await shoot('button', tab.page, view);
  await tab.button.press('More choices');
  await shoot('button-menu', tab.page, view);
  await tab.button.press('360p');
  await poll(async () => (await tab.button.first()).text === 'Saved');
  await shoot('button-saved', tab.page, view);
  await host.set('speedLimit', 600_000);
  await tab.button.choose('720p');
  await poll(async () => /^[2-9]\d%/.test((await tab.button.first()).text));
  const popup = await tab.popup();
  await shoot('popup', popup);
  await shoot('button-progress', tab.page, view);
  await host.set('speedLimit', 0);
  await press(popup, 'Send to');
  await shoot('popup-send', popup);
  await press(popup, 'NAS', '[role=menu]');
  await poll(async () => /HTTP/.test(await textOf(popup, '.note')));
  await shoot('popup-sent', popup);
}

async function crowded() {
  const files = { ...filesIn(join(ROOT, '.cache/demo')), ...hls(), 'v.mp4': readFileSync(bulky(6)) };
  const tracks = ['de', 'pt-BR'].flatMap((tag) =>
    ['AUDIO,GROUP-ID="group_A1"', 'SUBTITLES,GROUP-ID="s"'].map(
      (type) => `#EXT-X-MEDIA:TYPE=${type},NAME="${tag}",LANGUAGE="${tag}",URI="media_2.m3u8"`,
    ),
  );
  Object.assign(files, {
    'master.m3u8': `${files['master.m3u8']}${tracks.join('\n')}`,
    'News.m3u8': playlist(segments(0, 1800), { isLive: true }),
    'Film.m3u8': playlist(['#EXT-X-KEY:METHOD=SAMPLE-AES,URI="skd://k"', 's0.ts']),
    'holes.m3u8': playlist(['s0.ts', 'gone.ts', 's2.ts']),
  });
  const before = `<a href="talk.mp3">محاضرة عن سلاسل فورييه</a><video src="film.mp4" width="100" muted loop></video><script>for (const name of ['News', 'Film']) fetch(name + '.m3u8').then((reply) => reply.text())</script>`;
  const tab = await visitSite(
    app,
    hlsPage(`'master.m3u8'`, {
      before,
      title: 'Lecture 4: Fourier series, their convergence, and what it all has to do with heat',
    })
      .replace('<video muted autoplay', '<video controls muted autoplay')
      .replace(`querySelector('video')`, `querySelector('[controls]')`),
    files,
  );
  await poll(async () => (await tab.rows()).length === 5);
  const popup = await tab.popup();
  await press(popup, '2 more on this page');
  await shoot('popup-phone', popup, { width: 360, height: 900 });
  await press(popup, 'More choices');
  await shoot('popup-details', popup);
  await host.get(tab.url('holes.m3u8'), { title: 'A stream with a hole' });
  await host.when(
    await host.add(tab.url('News.m3u8'), { title: 'The evening news' }),
    ({ progress }) => progress?.recordedSeconds,
  );
  await shoot('popup-jobs', await tab.popup());
  await app.send('preferences.set', { changes: { blockedSites: ['127.0.0.1'] } });
  await shoot('popup-blocked', await tab.popup());
}

async function manager() {
  await app.send('preferences.set', { changes: { blockedSites: [] } });
  const view = { width: 1200, height: 760 };
  const page = await app.open('downloads.html');
  for (const action of ['cancel', 'remove']) await host.call('jobs.act', { action, filter: {} });
  await shoot('queue-empty', page, view);
  const pictures = ['smptehdbars', 'testsrc2', 'gradients=seed=4', 'gradients=seed=9:n=4'].map((pattern, index) => [
    `${index}.mp4`,
    filesIn(
      generate(
        `-f lavfi -i ${pattern} -f lavfi -i sine -t ${9 + 4 * index} -s 640x360 -preset ultrafast -pix_fmt yuv420p v.mp4`,
      ),
    )['v.mp4'],
  ]);
  const lectures = ['Signals and systems', 'Convolution', 'The Fourier transform', 'Sampling and aliasing'];
  const answerFeed = feed(
    'Signals, autumn term',
    Object.fromEntries(lectures.map((title, index) => [title, `${index}.mp4`])),
  );
  const origin = await host.serve(
    {
      ...filesIn(join(ROOT, '.cache/demo')),
      ...Object.fromEntries(pictures),
      'slow.mp4': readFileSync(bulky(6)),
      page: html('Words'),
    },
    (exchange) =>
      exchange.name === 'slow.mp4' ? exchange.sendSlowly(90_000, { ranges: false }) : answerFeed(exchange),
  );
  await fill(page, 'Links', origin.url('feed'));
  await press(page, 'Inspect');
  await press(page, 'Convolution');
  await shoot('inspect-list', page, view);
  for (const button of ['Select all', 'Download 4']) await press(page, button, 'dialog');
  await poll(async () => !(await page.$('dialog')));
  await fill(page, 'Links', origin.url('master.m3u8'));
  await press(page, 'Inspect');
  await press(page, 'Dry run');
  await press(page, 'Commands');
  await shoot('inspect-formats', page, view);
  await press(page, 'Close');
  await fill(page, 'Links', '');
  const add = (path, title, more = {}) => host.call('jobs.add', { url: origin.url(path), title, ...more });
  await add('slow.mp4', 'Lecture 5: The Laplace transform');
  await add('slow.mp4?2', 'Lecture 6: Feedback', { isPaused: true });
  await add('slow.mp4?3', 'The evening concert', { startAt: Date.now() + 5 * 3600_000 });
  await host.when(await add('2.mp4', 'A tone for tuning', { preset: 'mp3' }));
  await host.when(await add('page', 'A page with only words'));
  await sleep(3000);
  // The manual should show a person's folder, not this run's.
  await page.$eval(
    'footer',
    (footer, folder) => {
      const texts = document.createTreeWalker(footer, NodeFilter.SHOW_TEXT);
      while (texts.nextNode()) texts.currentNode.data = texts.currentNode.data.replace(folder, '~');
    },
    host.folder,
  );
  await shoot('queue', page, view);
  await host.when(await add('1.mp4', 'Convolution', { onConflict: 'ask' }));
  await press(page, 'Select Lecture 6: Feedback');
  await press(page, 'Sign-in and password');
  await shoot('queue-asking', page, view);
  await press(page, 'Sign-in and password');
  await shoot('queue-phone', page, { width: 380, height: 900 });
  await page.$eval('.job.failed .about', (button) => button.click());
  await press(page, 'The original message');
  await shoot('queue-details', page, view);
  await press(page, 'Close');
  rmSync(join(host.folder, 'Downloads', 'Sampling and aliasing.mp4'));
  await press(page, 'Library');
  await fill(page, 'Grouping', 'playlist');
  await sleep(4000);
  await shoot('library', page, view);
  await press(page, 'Convolution');
  await sleep(2000);
  await shoot('library-item', page, view);
  await press(page, 'Close');
  await press(page, 'Presets');
  await shoot('presets', page, view);
  await press(page, 'Edit gif');
  await shoot('presets-editor', page, view);
  await press(page, 'Close');
  await press(page, 'Logs');
  await shoot('logs', page, view);
}

/** The README's picture: the page, and beside it the popup. */
async function forTheManual() {
  const source = (key) => `data:image/png;base64,${Buffer.from(pictures[key]).toString('base64')}`;
  const page = await app.browser.newPage();
  await page.setViewport({ width: 1100, height: 500, deviceScaleFactor: 1.5 });
  await page.setContent(
    `<body style="margin:0;overflow:hidden;background:#fff"><img src="${source('button-progress-light')}" width="720"><img src="${source('popup-light')}" width="385" style="position:absolute;top:32px;left:700px;border-radius:10px;box-shadow:0 0 0 1px #0002,0 8px 28px #0003">`,
  );
  await page.screenshot({ path: join(ROOT, 'docs/images/reelin.png') });
  writeFileSync(join(ROOT, 'docs/images/endpoint-editor.png'), pictures['options-editor-light']);
  writeFileSync(join(ROOT, 'docs/images/server.png'), pictures['served-queue-light']);
  writeFileSync(join(ROOT, 'docs/images/queue.png'), pictures['queue-light']);
  writeFileSync(join(ROOT, 'docs/images/subscription.png'), pictures['subscription-new-light']);
}

for (const folder of [FOLDER, join(ROOT, 'docs/images')]) mkdirSync(folder, { recursive: true });
try {
  for (const scene of [
    withoutHost,
    firstRun,
    endpoints,
    servers,
    saving,
    crowded,
    players,
    manager,
    automation,
    served,
    ...(name === 'chromium' ? [forTheManual] : []),
  ])
    if (!only || scene.name === only) await scene(app, shoot);
} finally {
  await app.close();
  await host.close();
  demo.close();
}
