import { readFileSync } from 'node:fs';
import jsQR from 'jsqr';
import { expect, onTestFinished, test } from 'vitest';
import { lanAddress } from '../../../native-host/platform/lan-address.ts';
import { violationsOf } from '../../support/axe.ts';
import { expectInStep, frames, sourceFrames } from '../../support/judge.ts';
import { dash, hls, playlist, segments, separateHls, source } from '../../support/media.ts';
import {
  dashPage,
  hlsPage,
  html,
  isFromBrowser,
  isPlaying,
  press,
  textOf,
  VIDEO,
  visitSite,
} from '../../support/pages.ts';
import { scrambled, script, unscrambling } from '../../support/player-pages.ts';
import { onTheClock, played, restreamOf, sliding } from '../../support/restream.ts';

/** Serves the page to anyone, and the media only with its cookie and Referer. */
function signedIn({ name, headers, send, status }) {
  if (name === 'watch.html') return send(undefined, { headers: { 'set-cookie': 'member=yes; HttpOnly' } });
  return !(headers.cookie?.includes('member=yes') && headers.referer?.endsWith('/watch.html')) && status(403);
}

export function restreaming(app) {
  const links = async () => (await app.host.call('restreams.list')).restreams;
  const visit = async (...site) => {
    onTestFinished(() => app.host.cli(['restream', 'end', '--all']));
    const tab = await visitSite(app, ...(site.length > 0 ? site : [hlsPage(`'master.m3u8'`), separateHls(), signedIn]));
    await isPlaying(tab);
    await expect.poll(tab.button.first).toBeDefined();
    return tab;
  };
  const linkOf = async (tab) => app.send('restream.link', { tabId: tab.id, rowId: (await tab.rows())[0].id });
  const expectPlays = async (url) => {
    const [file] = (await played(app.host, url)).files;
    expect(await frames(file)).toEqual(await sourceFrames());
    await expectInStep(file);
  };
  const pasted = async () => {
    const { page } = await visitSite(app, html('<textarea></textarea>'));
    await page.focus('textarea');
    await page.keyboard.down('Control');
    await page.keyboard.press('v');
    await page.keyboard.up('Control');
    return page.$eval('textarea', ({ value }) => value);
  };

  const clockFiles = dash();
  test.for([
    ['hls.js plays a guarded stream', (url) => hlsPage(`'${url}'`), () => [separateHls(), 'master.m3u8']],
    ['hls.js plays a guarded live stream', (url) => hlsPage(`'${url}'`), () => [hls(), 'live.m3u8', sliding]],
    ['dash.js plays a guarded stream', dashPage, () => [dash(), 'stream.mpd']],
    ['dash.js plays a guarded live stream', dashPage, () => [clockFiles, 'live.mpd', onTheClock(clockFiles)]],
  ])('%s from another origin, with no headers of its own', async ([, page, site]) => {
    const { url, id, origin } = await restreamOf(app.host, ...site());
    const tab = await visitSite(app, page(url), {}, undefined, { hostname: 'player.localhost' });
    await isPlaying(tab);
    const bufferedSeconds = () =>
      tab.page.$eval('video', ({ buffered }) => buffered.end(buffered.length - 1) - buffered.start(0));
    // A live stream's first window is shorter than this.
    await expect.poll(bufferedSeconds).toBeGreaterThan(7);
    expect(await tab.page.$eval('video', ({ videoWidth, error }) => [videoWidth, error])).toEqual([320, null]);
    expect(origin.requests.filter(isFromBrowser)).toEqual([]);
    await app.host.call('restreams.end', { id });
  });

  test('the popup opens a signed-in stream in the player, and copies a link to it', async () => {
    const popup = await (await visit()).popup();
    await press(popup, 'Send to');
    await press(popup, 'Open in player');
    await expect.poll(() => textOf(popup, '.row .note')).toBe('Opened in VLC.');
    const [{ url }] = await links();
    await expect.poll(app.desktop.opened).toContain(`vlc ${url}`);
    await expectPlays(url);
    await press(popup, 'Send to');
    await press(popup, 'Copy player link');
    await expect.poll(() => textOf(popup, '.row .note')).toMatch(/^Copied/);
    expect(await pasted()).toBe((await links())[0].url);
  });

  test('so does the button’s menu', async () => {
    const tab = await visit();
    const message = async () => (await tab.button.first()).message;
    await tab.button.choose('Open in player');
    await expect.poll(message).toBe('Opened in VLC.');
    await tab.button.choose('Copy player link');
    await expect.poll(message).toMatch(/^Copied/);
    expect(await pasted()).toBe((await links())[0].url);
  });

  const hasLan = (() => {
    try {
      return Boolean(lanAddress());
    } catch {
      return false;
    }
  })();
  test.runIf(hasLan)('a QR code comes only after the local network is allowed, which is asked once', async () => {
    onTestFinished(() => app.host.set('restreamOnLan', false));
    const tab = await visit();
    const rowId = (await tab.rows())[0].id;
    await app.send('endpoints.replace', {
      endpoints: [{ id: 'tv', name: 'TV', endpointTemplate: 'http://tv.example/?u={{restreamUrl}}' }],
    });
    await expect(app.send('send', { tabId: tab.id, rowId, endpointId: 'tv' })).rejects.toThrow(
      /TV is on another device/,
    );

    await tab.button.choose('QR code for a phone');
    const window = await app.pageAt(`phone=${encodeURIComponent(rowId)}`);
    await expect.poll(() => textOf(window, '.phone')).toContain('Anyone on your network who has such a link');
    expect([await links(), await violationsOf(window)]).toEqual([[], []]);
    await press(window, 'Allow');
    await expect.poll(() => window.$('.qr')).toBeTruthy();
    expect(await window.$eval('.phone', (panel) => panel.scrollWidth - panel.clientWidth)).toBe(0);
    const [{ url, onLan }] = await links();
    const pixels = await window.$eval('.qr', (svg) => {
      const context = new OffscreenCanvas(300, 300).getContext('2d');
      Object.assign(context, { fillStyle: getComputedStyle(svg).backgroundColor }).fillRect(0, 0, 300, 300);
      context.scale(300 / svg.viewBox.baseVal.width, 300 / svg.viewBox.baseVal.height);
      Object.assign(context, { fillStyle: getComputedStyle(svg).fill }).fill(
        new Path2D(svg.firstChild.getAttribute('d')),
      );
      return context.getImageData(0, 0, 300, 300).data.join();
    });
    expect([jsQR(Uint8ClampedArray.from(pixels.split(',')), 300, 300).data, onLan]).toEqual([url, true]);
    await expectPlays(url);

    const popup = await tab.popup();
    await press(popup, 'Send to');
    await press(popup, 'QR code for a phone');
    await press(popup, 'End link');
    const options = await app.open('options.html#players');
    await expect
      .poll(async () => (await textOf(options, '.endpoint')).split(/\n+/))
      .toEqual(['A talk', 'Local network', url, expect.stringMatching(/^Ends .* unless it is used$/), 'End link']);
    expect(await violationsOf(options)).toEqual([]);
    await press(options, 'End link');
    await expect.poll(links).toEqual([]);
  });

  test('an endpoint gets {{restreamUrl}}, also for a playlist that exists only in the page', async () => {
    const text = JSON.stringify(playlist(segments(0, 12).map((name) => `HERE/${name}`)));
    const tab = await visit(
      hlsPage(`URL.createObjectURL(new Blob([${text}.replaceAll('HERE', location.origin)]))`),
      hls(),
      signedIn,
    );
    const player = await app.host.serve({}, ({ status, url }) =>
      status(200, {}, `Playing ${url.searchParams.get('input')}`),
    );
    const endpointTemplate = player.url('play?input={{restreamUrl | url}}');
    await app.send('endpoints.replace', { endpoints: [{ id: 'vlc', name: 'VLC', method: 'GET', endpointTemplate }] });
    const record = await app.send('send', { tabId: tab.id, rowId: (await tab.rows())[0].id, endpointId: 'vlc' });
    const url = player.requests[0].url.searchParams.get('input');
    await expectPlays(url);
    expect(JSON.stringify(record)).not.toContain(url.split('/')[3]);
  });

  test('the blueprints for players use it, and the others do not', async () => {
    const page = await app.open('options.html#endpoints');
    for (const [name, placeholder] of [
      ['Kodi', '{{restreamUrl}}'],
      ['aria2', '{{streamUrl}}'],
    ]) {
      await press(page, name);
      await expect.poll(() => page.$eval('#bodyTemplate', ({ value }) => value)).toContain(placeholder);
      await press(page, 'Cancel');
    }
  });

  test('a link that expires while it plays is renewed from the tab', async () => {
    let [pass, served] = [1, 0];
    const tab = await visit(hlsPage(`(await (await fetch('api')).json()).link`), hls(), (exchange) => {
      const { name, url, send, status } = exchange;
      if (name === 'api') return send(JSON.stringify({ link: `/s.m3u8?token=t${pass}` }));
      if (!/^s\d*\./.test(name)) return undefined;
      if (url.searchParams.get('token') !== `t${pass}`) return status(403);
      if (name === 's.m3u8') return send(playlist(segments(0, 12).map((each) => `${each}?token=t${pass}`)));
      if (!isFromBrowser(exchange) && ++served % 5 === 0) pass++;
      return undefined;
    });
    await expect.poll(() => tab.origin.count('s11.ts')).toBe(1);
    await expectPlays(await linkOf(tab));
    expect(pass).toBe(3);
  });

  test('a server that serves only the browser is fetched through that', async () => {
    const rule = (exchange) => (isFromBrowser(exchange) ? signedIn(exchange) : exchange.status(403));
    await expectPlays(await linkOf(await visit(hlsPage(`'master.m3u8'`), separateHls(), rule)));
  });

  test('a file that the page holds in memory takes Range', async () => {
    const film = readFileSync(source());
    const code = `document.querySelector('video').src = URL.createObjectURL(new Blob([${unscrambling('data')}], { type: 'video/mp4' }))`;
    const url = await linkOf(await visit(html(VIDEO + script(code)), { data: scrambled(film) }));
    const part = await fetch(url, { headers: { range: 'bytes=5000-5999' } });
    expect(Buffer.from(await part.arrayBuffer())).toEqual(film.subarray(5000, 6000));
    await expectPlays(url);
  });
}
