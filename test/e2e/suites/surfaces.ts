import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { execa } from 'execa';
import { expect, test } from 'vitest';
import { until } from '../../support/host.ts';
import { expectSource, probe, sound } from '../../support/judge.ts';
import { bulky, hls, master, playlist, range, segments, separateHls, source } from '../../support/media.ts';
import {
  filePage,
  fill,
  hlsPage,
  html,
  isFromBrowser,
  jobFrom,
  press,
  savedBy,
  textOf,
  VIDEO,
  visitSite,
} from '../../support/pages.ts';

const film = readFileSync(source());
const small = source({ size: '160x90' });
const video = (src) => VIDEO.replace('<video', `<video src="${src}"`);

const TRACKS = `#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="sound",NAME="Deutsch",LANGUAGE="de",URI="de.m3u8"
#EXT-X-STREAM-INF:BANDWIDTH=100000,RESOLUTION=160x90,CODECS="avc1.64000b,mp4a.40.2",AUDIO="sound"\nlow.m3u8`;
const extra = '-output_ts_offset 10';
const rich = {
  ...separateHls(),
  ...hls({ tracks: 'v', name: 'low', from: small, extra }),
  ...hls({ tracks: 'a', name: 'de', from: source({ tone: 500 }), extra }),
  'master.m3u8': master({ more: TRACKS }),
};

export function surfaces(app) {
  /** Pastes into a field, as a user would to see what was copied. */
  const clipboard = async (page) => {
    await page.evaluate(() =>
      document.body.appendChild(Object.assign(document.createElement('textarea'), { id: 'paste' })).focus(),
    );
    await page.keyboard.down('Control');
    await page.keyboard.press('v', app.name === 'chromium' ? { commands: ['paste'] } : {});
    await page.keyboard.up('Control');
    return page.$eval('#paste', (field) => [field.value, field.remove()][0]);
  };

  test('the button follows its player through scrolling and resizing, and leaves in fullscreen', async () => {
    const tab = await visitSite(
      app,
      html(
        `<div style="height:200px"></div>${video('v.mp4')}<button onclick="document.body.requestFullscreen()">Full</button><div style="height:3000px"></div>`,
      ),
      { 'v.mp4': film },
    );
    await expect.poll(tab.button.first).toMatchObject({ top: 218, right: 478 });
    await tab.page.evaluate(() => scrollTo(0, 150));
    await expect.poll(tab.button.first).toMatchObject({ top: 68 });
    await tab.page.$eval('video', (element) => Object.assign(element, { width: 640 }) && 0);
    await expect.poll(tab.button.first).toMatchObject({ right: 638 });
    await tab.page.evaluate(() => scrollTo(0, 1000));
    await expect.poll(tab.button.all).toEqual([]);
    await tab.page.evaluate(() => scrollTo(0, 0));
    await expect.poll(tab.button.first).toMatchObject({ top: 218 });
    await tab.page.bringToFront();
    await tab.page.click('button');
    await expect.poll(tab.button.all).toEqual([]);
    await tab.page.evaluate(() => document.exitFullscreen());
    await expect.poll(tab.button.all).toHaveLength(1);
  });

  test('each of two players has a button for its own stream, and “Download all” saves both', async () => {
    // The streams have one length, and are asked for in the other order than their players stand in.
    const script = `const players = ['low.m3u8', 's.m3u8'].map((url) => { const player = new Hls(); player.loadSource(url); return player; });
      for (const element of document.querySelectorAll('video')) players.pop().attachMedia(element);`;
    const page = html(`${VIDEO}${VIDEO}<script src="/hls.js"></script><script>${script}</script>`);
    const tab = await visitSite(app, page, { ...hls(), ...hls({ name: 'low', from: small }) });
    const heights = async () =>
      Object.fromEntries((await tab.rows()).map((row) => [row.url, row.qualities[0]?.height]));
    await expect.poll(heights).toEqual({ [tab.url('s.m3u8')]: 180, [tab.url('low.m3u8')]: 90 });
    const shown = async () =>
      (await tab.button.all()).map(({ text, right }) => `${text} ${right > 600 ? 'right' : 'left'}`);
    await expect.poll(shown).toEqual(['180p left', '90p right']);
    await expectSource(await savedBy(app.host, () => tab.button.press(undefined, 1)), undefined, small);
    await press(await tab.popup(), 'Download all 2');
    const titles = async () =>
      (await app.host.call('jobs.list', { limit: 3 })).jobs.map(({ title, state }) => `${title} ${state}`).sort();
    await expect.poll(titles).toEqual(['A talk - low done', 'A talk - low done', 'A talk - s done']);
  });

  test('one click takes the preferred quality, and the menu has the others, audio only and copy', async () => {
    await app.send('settings.set', { key: 'quality', value: 100 });
    const tab = await visitSite(app, hlsPage(`'master.m3u8'`), rich);
    await expect.poll(async () => (await tab.button.first())?.text).toBe('90p');
    await expectSource(await savedBy(app.host, () => tab.button.press()), undefined, small);
    await app.send('settings.set', { key: 'quality', value: null });
    await expectSource(await savedBy(app.host, () => tab.button.choose('180p')));
    expect((await probe((await savedBy(app.host, () => tab.button.choose('Audio only'))).files[0])).kinds).toEqual([
      'audio',
    ]);
    await tab.button.choose('Copy URL');
    expect(await clipboard(tab.page)).toBe(tab.url('master.m3u8'));
  });

  test('the button turns into progress, and its menu pauses, resumes and cancels', async () => {
    const tab = await visitSite(
      app,
      html(video('v.mp4').replace('autoplay', 'preload="none"')),
      { 'v.mp4': readFileSync(bulky(6)) },
      ({ sendSlowly, name }) => name === 'v.mp4' && sendSlowly(20_000),
    );
    const text = async () => (await tab.button.first())?.text;
    const job = await jobFrom(app.host, () => tab.button.press());
    await expect.poll(text).toMatch(/^[1-9]\d*%$/);
    await tab.button.choose('Pause');
    await expect.poll(text).toBe('Paused');
    await tab.button.choose('Resume');
    await expect.poll(text).toMatch(/%$/);
    await tab.button.choose('Cancel');
    await app.host.when(job, ({ state }) => state === 'cancelled');
    await expect.poll(text).toBe('Download');
  });

  test('a page can neither press the button nor restyle or remove it', async () => {
    const style =
      '<style>html > div, div, button, [popover] { display: none !important; opacity: 0 !important; translate: 99px !important; font-size: 60px !important } html { transform: translate(0) }</style>';
    const tab = await visitSite(app, html(video('v.mp4'), { head: style }), { 'v.mp4': film });
    await expect.poll(tab.button.first).toMatchObject({ top: 18, right: 478, opacity: '1' });
    const { x, y } = (await tab.button.first()).buttons[0];
    const before = await app.host.call('jobs.list');
    const root = await tab.page.evaluate(
      (clientX, clientY) => {
        const target = document.elementFromPoint(clientX, clientY);
        for (const type of ['pointerdown', 'pointerup', 'click'])
          target.dispatchEvent(new PointerEvent(type, { clientX, clientY, bubbles: true, composed: true }));
        target.click();
        target.remove();
        return [target.localName, target.shadowRoot];
      },
      x,
      y,
    );
    expect(root).toEqual(['div', null]);
    const job = await savedBy(app.host, () => tab.button.press());
    expect((await app.host.call('jobs.list')).jobs.map(({ id }) => id)).toEqual([
      job.id,
      ...before.jobs.map(({ id }) => id),
    ]);
  });

  test('the button can be dismissed, or turned off for a site or everywhere', async () => {
    const [first, second] = [
      await visitSite(app, filePage('v.mp4'), { 'v.mp4': film }, undefined, { hostname: 'one.test' }),
      await visitSite(app, filePage('v.mp4'), { 'v.mp4': film }),
    ];
    await first.button.press('Hide this button');
    await expect.poll(first.button.all).toEqual([]);
    await first.page.reload();
    await first.button.choose('Turn off on this site');
    await expect.poll(first.button.all).toEqual([]);
    await expect.poll(first.badge).toBe('1');
    await second.button.choose('Turn off everywhere');
    await expect.poll(second.button.all).toEqual([]);
    expect((await second.view()).preferences).toMatchObject({ showsButton: false, buttonOffSites: ['one.test'] });
  });

  test('the popup renames, chooses tracks and side subtitles, and takes a time range', async () => {
    const files = { ...rich, 'fr.vtt': 'WEBVTT\n\n00:04.200 --> 00:05.000\nBonjour\n' };
    const tab = await visitSite(
      app,
      hlsPage(`'master.m3u8'`).replace('</video>', '<track src="fr.vtt" srclang="fr"></video>'),
      files,
    );
    await expect.poll(tab.button.first).toBeDefined();
    const popup = await tab.popup();
    await press(popup, 'More choices');
    await fill(popup, 'Name', 'My own name');
    for (const name of ['German', 'English', 'French']) await press(popup, name, '.details');
    await fill(popup, 'From', '0:04');
    await fill(popup, 'To', '3');
    await press(popup, 'Download');
    await expect.poll(() => textOf(popup, '[role=alert]')).toBe('The end has to come after the start.');
    await fill(popup, 'To', '8');
    const job = await savedBy(app.host, () => press(popup, 'Download'));
    await expectSource(job, [[4, 8]]);
    expect(job.files.map((file) => basename(file))).toEqual(['My own name.mp4', 'My own name.fr.srt']);
    expect((await sound(job.files[0])).pitch).toBe(500);
    expect(readFileSync(job.files[1], 'utf8')).toBe('1\n00:00:00,200 --> 00:00:01,000\nBonjour\n');
  });

  test('the popup asks where to record from only when the window is long, and can start now', async () => {
    const past = range(0, 15).map((round) => [
      '#EXT-X-DISCONTINUITY',
      segments(0, 12).map((name) => `${name}?${round}`),
    ]);
    const files = {
      ...hls(),
      'long.m3u8': playlist(past, { isLive: true }),
      'short.m3u8': playlist(past[0], { isLive: true }),
    };
    const popupFor = async (name) => {
      const page = html(`<script>fetch('${name}').then((reply) => reply.text())</script>`);
      const popup = await (await visitSite(app, page, files)).popup();
      await expect.poll(() => textOf(popup, '.live')).toMatch(/live/i);
      return popup;
    };
    expect(await textOf(await popupFor('short.m3u8'))).not.toContain('Record from');
    const popup = await popupFor('long.m3u8');
    expect(await textOf(popup, '.live-from select')).toContain('The start, 3:00 ago');
    await popup.select('.live-from select', 'now');
    const job = await jobFrom(app.host, () => press(popup, 'Download'));
    await app.host.when(job, ({ progress }) => progress?.recordedSeconds >= 3);
    await expectSource(await app.host.when(await app.host.act('stop', job)), [[9, 12]]);
  });

  test('copied commands work in a shell, whatever the title holds', async () => {
    const title = `It's $(touch pwned) \`id\` 100% ! &amp; ;`;
    const tab = await visitSite(
      app,
      filePage(`v.mp4?a=[1]&b=$HOME`, { title }),
      { 'v.mp4': film },
      ({ name, url, headers, send, status }) => {
        if (name === 'watch.html') return send(undefined, { headers: { 'set-cookie': "pass=it's$1" } });
        return (
          (!headers.cookie?.includes("pass=it's$1") || !headers.referer || url.searchParams.get('b') !== '$HOME') &&
          status(403)
        );
      },
    );
    const popup = await tab.popup();
    await press(popup, 'More choices');
    for (const tool of ['curl', 'ffmpeg', 'yt-dlp']) {
      await press(popup, `Copy as ${tool} command`);
      await expect.poll(() => clipboard(popup)).toMatch(new RegExp(`^${tool} `));
      const command = await clipboard(popup);
      const cwd = app.host.newFolder();
      await execa('bash', ['-c', command], { cwd, env: app.host.env, stdin: 'ignore' });
      expect(readdirSync(cwd)).toEqual([`It's ${tool === 'yt-dlp' ? '' : '$'}(touch pwned) \`id\` 100% ! & ;.mp4`]);
      await expectSource({ state: 'done', files: [join(cwd, readdirSync(cwd)[0])] });
    }
  });

  test('the popup pops out, and fits a phone', async () => {
    const tab = await visitSite(app, hlsPage(`'master.m3u8'`, { title: 'W'.repeat(200) }), rich);
    const popup = await tab.popup();
    await press(popup, 'More choices');
    await popup.evaluate(() => Object.assign(document.body.style, { maxWidth: '360px' }) && 0);
    const overflowing = () =>
      [...document.querySelectorAll('main *')].filter(
        (each) => each.getBoundingClientRect().right > document.body.getBoundingClientRect().right,
      ).length;
    if (app.name === 'chromium') await popup.setViewport({ width: 320, height: 640 });
    expect(await popup.evaluate(overflowing)).toBe(0);
    const toolbar = await app.open('popup.html');
    await press(toolbar, 'Open in a window').catch(() => {});
    await expect
      .poll(() =>
        app.api(
          async () =>
            (await chrome.windows.getAll({ windowTypes: ['popup'] })).filter(({ type }) => type === 'popup').length,
        ),
      )
      .toBe(1);
  });

  if (app.name === 'firefox')
    test('the view that the toolbar’s popup takes straight from the background is the one that its port brings', async () => {
      const tab = await visitSite(app, filePage('v.mp4'), { 'v.mp4': film });
      const atHand = async (id) =>
        JSON.stringify(await chrome.extension.getBackgroundPage().reelinPopupView(await chrome.tabs.get(id)));
      await expect.poll(tab.rows).toHaveLength(1);
      await until(async () => expect(JSON.parse(await app.api(atHand, tab.id))).toEqual(await tab.view()));
    });

  test('the context menu takes a link, a selected address, an audio element and the page', async () => {
    const body = `<p>Words</p><a href="linked.mp4">The linked talk</a><pre></pre><audio controls src="sound.m4a"></audio><br>${video('v.mp4')}`;
    const tab = await visitSite(app, html(body), {
      'v.mp4': film,
      'linked.mp4': readFileSync(small),
      'sound.m4a': film,
      ...hls(),
    });
    await expect.poll(tab.button.all).toHaveLength(2);
    const linked = await savedBy(app.host, () => app.contextMenu(tab, 'a', 'download'));
    await expectSource(linked, undefined, small);
    expect(basename(linked.files[0])).toBe('The linked talk.mp4');
    expect((await savedBy(app.host, () => app.contextMenu(tab, 'audio', 'download'))).url).toBe(tab.url('sound.m4a'));
    const page = await savedBy(app.host, () => app.contextMenu(tab, 'p', 'audio'));
    expect([page.url, (await probe(page.files[0])).kinds]).toEqual([tab.url('v.mp4'), ['audio']]);
    const select = (text) =>
      tab.page.$eval(
        'pre',
        (element, words) => getSelection().selectAllChildren(Object.assign(element, { textContent: words })),
        text,
      );
    await select(tab.url('s.m3u8'));
    await expectSource(await savedBy(app.host, () => app.contextMenu(tab, 'pre', 'download')));
    await select('just some words');
    await app.contextMenu(tab, 'pre', 'download');
    await expect.poll(app.notifications).toContain(`tab ${tab.id}`);
  });

  test('among like players, the one that is pointed at is saved, and one that cannot be seen has no button', async () => {
    const slide = (src, style = '') =>
      `<div style="position:absolute;${style}">${video(src)}<div class="${src.slice(-1)}" style="position:absolute;inset:0"></div></div>`;
    const body = slide('v.mp4?hash=a') + slide('v.mp4?hash=b', 'left:520px') + slide('v.mp4?hash=c', 'opacity:0');
    const tab = await visitSite(app, html(body), {}, ({ name, send }) => name === 'v.mp4' && send(film));
    await expect.poll(tab.button.all).toHaveLength(2);
    const job = await jobFrom(app.host, () => app.contextMenu(tab, '.b', 'download'));
    expect((await tab.rows()).map(({ title }) => title).sort()).toEqual([
      'A talk - v 1',
      'A talk - v 2',
      'A talk - v 3',
    ]);
    expect(job.title).toBe('A talk - v 2');
    await app.host.when(job);
    expect(tab.origin.requests.findLast((each) => !isFromBrowser(each)).url.search).toBe('?hash=b');
    await tab.page.evaluate(() =>
      document.body.insertAdjacentHTML(
        'beforeend',
        '<div style="position:fixed;inset:0;background:#0008">Sign in</div>',
      ),
    );
    await expect.poll(tab.button.all).toEqual([]);
  });

  test('the shortcut saves the top row, and the notification opens the file or the reason', async () => {
    const tab = await visitSite(app, filePage('v.mp4', { title: 'By key' }), { 'v.mp4': film });
    await expect.poll(tab.button.first).toBeDefined();
    const job = await savedBy(app.host, () => app.shortcut(tab));
    await expectSource(job);
    await expect.poll(app.notifications).toContain(`file ${job.id}`);
    await app.clickNotification(`file ${job.id}`);
    await expect.poll(app.desktop.opened).toContain(job.files[0]);

    delete tab.origin.files['v.mp4'];
    const failed = await savedBy(app.host, () => app.shortcut(tab));
    await expect.poll(app.notifications).toContain(`reason ${failed.id}`);
    await app.clickNotification(`reason ${failed.id}`);
    const windows = () =>
      app.api(() => chrome.extension.getViews().map((view) => view.location.search + view.document.body.textContent));
    await expect.poll(windows).toContainEqual(expect.stringMatching(new RegExp(`job=${failed.id}[\\s\\S]*HTTP 404`)));
  });

  test('the site lists hold in the extension and again in the engine', async () => {
    const [blocked, other] = [
      await visitSite(app, filePage('v.mp4'), { 'v.mp4': film }, undefined, { hostname: 'www.blocked.test' }),
      await visitSite(app, filePage('v.mp4'), { 'v.mp4': film }),
    ];
    await expect.poll(blocked.button.first).toBeDefined();
    await app.send('preferences.set', { changes: { blockedSites: ['blocked.test'] } });
    await expect.poll(blocked.button.all).toEqual([]);
    await expect.poll(async () => [await blocked.badge(), await other.badge()]).toEqual(['', '1']);
    expect(await textOf(await blocked.popup())).toContain('Reelin is off on this site');
    await expect(app.send('downloadPage', { tabId: blocked.id })).rejects.toThrow(/blocked sites/);
    await expect(app.host.add(other.url('v.mp4'), { pageUrl: blocked.url('') })).rejects.toMatchObject({
      code: 'site_blocked',
    });

    await app.send('preferences.set', { changes: { siteMode: 'allow', allowedSites: ['*.blocked.test/watch*'] } });
    await expect.poll(async () => [await blocked.badge(), await other.badge()]).toEqual(['1', '']);
    await expect(app.host.add(other.url('v.mp4'))).rejects.toThrow(/not on your list of allowed sites/);
    await app.host.cli(['config', 'set', 'allowedSites', '127.0.0.1']);
    await expect.poll(other.rows).toHaveLength(1);
  });

  test('a missing tool is named with its fix, and the notice goes when it is back', async () => {
    const path = join(app.host.folder, 'ffmpeg');
    writeFileSync(path, '', { mode: 0o644 });
    await app.host.set('ffmpegPath', path);
    const popup = await app.open('popup.html');
    await expect.poll(() => textOf(popup, '.setup')).toMatch(/ffmpeg is missing[\s\S]*reelin config unset ffmpegPath/);
    await app.host.set('ffmpegPath', null);
    await expect.poll(() => textOf(popup, '.setup')).toBe('');
  });
}
