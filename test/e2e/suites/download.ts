import { readdirSync, readFileSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import { expect, test } from 'vitest';
import { openSession } from '../../support/browser-session.ts';
import { expectSource, probe } from '../../support/judge.ts';
import { bulky, dash, hls, master, separateHls, source } from '../../support/media.ts';
import { gate } from '../../support/origin.ts';
import {
  dashPage,
  filePage,
  hlsPage,
  html,
  isPlaying,
  jobFrom,
  press,
  savedBy,
  textOf,
  visitSite,
} from '../../support/pages.ts';

const film = readFileSync(source());

export function download(app) {
  test('a direct file is counted on the badge, and the floating button saves it under the page’s title', async () => {
    const tab = await visitSite(app, filePage('v.mp4', { title: 'Lecture 4: Fourier series | Open Courses' }), {
      'v.mp4': film,
    });
    await expect.poll(tab.badge).toBe('1');
    const job = await savedBy(app.host, () => tab.button.press());
    await expectSource(job);
    expect([dirname(job.files[0]), basename(job.files[0])]).toEqual([app.downloads, 'Lecture 4 - Fourier series.mp4']);
    await expect.poll(async () => (await tab.button.first()).text).toBe('Saved');
  });

  test.for(['ts', 'fmp4'])(
    'HLS in %s behind a cookie, a Referer and a bearer token is saved from the popup',
    async (type) => {
      const page = hlsPage(`'master.m3u8'`, {
        config: `{ xhrSetup: (xhr, url) => { xhr.open('GET', url); xhr.setRequestHeader('Authorization', 'Bearer open-sesame'); } }`,
      });
      const tab = await visitSite(app, page, separateHls({ type }), ({ name, headers, send, status }) => {
        if (name === 'watch.html') return send(undefined, { headers: { 'set-cookie': 'member=gold; HttpOnly' } });
        const isSignedIn =
          headers.cookie?.includes('member=gold') &&
          headers.referer?.endsWith('/watch.html') &&
          headers.authorization === 'Bearer open-sesame';
        return !name.endsWith('.js') && !isSignedIn && status(403);
      });
      await isPlaying(tab);
      const popup = await tab.popup();
      await expect
        .poll(() => popup.$$eval('[data-media-url]', (rows) => rows.map((row) => row.dataset.mediaUrl)))
        .toEqual([tab.url('master.m3u8')]);
      const job = await savedBy(app.host, () => press(popup, 'Download'));
      await expectSource(job);
      expect((await app.host.call('jobs.log', job)).lines.join()).not.toContain('the browser fetches');
      await expect.poll(() => textOf(popup, '.job')).toMatch(/A talk\s+Saved/);
    },
  );

  test('DASH is saved from the context menu', async () => {
    const tab = await visitSite(app, dashPage('stream.mpd'), dash());
    await expect.poll(tab.button.first).toBeDefined();
    await expectSource(await savedBy(app.host, () => app.contextMenu(tab, 'video', 'download')));
  });

  test('the popup’s quality choice decides which variant is saved', async () => {
    const small = source({ size: '160x90' });
    const more =
      '#EXT-X-STREAM-INF:BANDWIDTH=100000,RESOLUTION=160x90,CODECS="avc1.64000b,mp4a.40.2",AUDIO="sound"\nlow.m3u8';
    const files = {
      ...separateHls(),
      ...hls({ tracks: 'v', name: 'low', from: small, extra: '-output_ts_offset 10' }),
      'master.m3u8': master({ more }),
    };
    const tab = await visitSite(app, hlsPage(`'master.m3u8'`), files);
    const popup = await tab.popup();
    await expect
      .poll(() => popup.$$eval('option', (all) => all.map(({ text }) => text)))
      .toEqual(['180p', '90p', 'Audio', 'MP3']);
    await popup.select('select', '90');
    const job = await savedBy(app.host, () => press(popup, 'Download'));
    await expectSource(job, undefined, small);
    await popup.select('select', 'audio');
    expect((await probe((await savedBy(app.host, () => press(popup, 'Download'))).files[0])).kinds).toEqual(['audio']);
  });

  const memberPage = html('<video preload="none" src="v.mp4"></video>', { title: 'Members’ talk' });
  const forMembers = (more?) => (exchange) => {
    if (exchange.name === 'watch.html' && exchange.count === 1)
      return exchange.send(undefined, { headers: { 'set-cookie': 'member=silver' } });
    return exchange.headers.cookie?.includes('member=silver') ? more?.(exchange) : exchange.status(403);
  };

  test('“Download this page” goes through yt-dlp, signed in', async () => {
    const tab = await visitSite(app, memberPage, { 'v.mp4': film }, forMembers());
    const job = await savedBy(app.host, async () => press(await tab.popup(), 'Download this page'));
    await expectSource(job);
    expect(basename(job.files[0])).toBe('Members’ talk.mp4');
    expect((await app.host.call('jobs.log', job)).lines.join()).toContain('Running yt-dlp');
  });

  test.for(['Download', 'Download this page'])(
    '“%s” shows percentage, speed and time left, and Cancel leaves nothing',
    async (button) => {
      const tab = await visitSite(
        app,
        memberPage,
        { 'v.mp4': readFileSync(bulky(6)) },
        forMembers(({ name, sendSlowly }) => name === 'v.mp4' && sendSlowly(100_000, { ranges: false })),
      );
      const before = readdirSync(app.downloads);
      const popup = await tab.popup();
      const job = await jobFrom(app.host, () => press(popup, button));
      await expect
        .poll(() => textOf(popup, `.job[data-job-id="${job.id}"]`))
        .toMatch(/[1-9]\d*% · \d+ kB\/s · \d+:\d\d left/);
      await expect
        .poll(
          async () => [await app.api((id) => chrome.tabs.update(id, { active: true }), tab.id), await tab.badge()][1],
        )
        .toMatch(/^\d+%$/);
      await press(popup, 'Cancel');
      expect((await app.host.when(job)).state).toBe('cancelled');
      expect(readdirSync(app.downloads)).toEqual(before);
      await expect.poll(() => tab.origin.active).toBe(0);
    },
  );

  test('after quitting the browser mid-download the file still comes, and the other browser shows the same queue', async () => {
    let hold: ReturnType<typeof gate> | undefined;
    const tab = await visitSite(
      app,
      hlsPage(`'s.m3u8'`, { title: 'Left running' }),
      hls(),
      ({ name }) => name === 's9.ts' && hold?.opened,
    );
    await expect.poll(() => tab.origin.count('s11.ts')).toBe(1);
    hold = gate();
    // A held request is replaced after a few seconds, and starting a browser can take longer than all the retries.
    await app.host.set('retries', 100);
    const job = await jobFrom(app.host, () => tab.button.press());
    await app.host.when(job, ({ progress }) => progress?.bytes > 0);
    await app.close();

    const other = await openSession(app.name === 'chromium' ? 'firefox' : 'chromium', app.host);
    try {
      const popup = await other.open('popup.html');
      await expect.poll(() => textOf(popup, '.job.running')).toContain('Left running');
      hold.open();
      await expectSource(await app.host.when(job));
      await expect.poll(() => textOf(popup, `.job.done[data-job-id="${job.id}"]`)).toContain('Saved');
    } finally {
      await other.close();
    }
  });
}
