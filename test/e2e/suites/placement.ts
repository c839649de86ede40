import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { expectSource } from '../../support/judge.ts';
import { dash, hls, source } from '../../support/media.ts';
import { hlsPage, html, savedBy, VIDEO, visitSite } from '../../support/pages.ts';
import { CLIPS, script } from '../../support/player-pages.ts';

const FILES = { 'v.mp4': readFileSync(source()), 'other.mp4': readFileSync(CLIPS[0]) };
const video = VIDEO.replace('<video', '<video src="v.mp4"');
const loop = (src, style = '') =>
  `<video src="${src}" muted loop autoplay width="480" height="270" style="${style}"></video>`;

/** The button is there, works, and is out of the way. */
export function placement(app) {
  const PAGES = {
    'in a modal dialog that closes on a click outside': `<dialog>${video}</dialog>${script(`const dialog = document.querySelector('dialog'); dialog.showModal(); addEventListener('pointerdown', () => dialog.close(), true)`)}`,
    'in a closed shadow root that comes late': `<div id="box"></div>${script(`setTimeout(() => { box.attachShadow({ mode: 'closed' }).innerHTML = '${video}' }, 1000)`)}`,
    'under a nearly transparent layer': `${video}<div style="position:fixed;inset:0;background:#000;opacity:.02"></div>`,
    'before its blurred twin': `${loop('v.mp4', 'position:absolute;width:800px;height:450px;filter:blur(20px)')}<div style="position:absolute;left:160px;top:90px">${video}</div>`,
    'on a muted loop beside another film': `${loop('v.mp4')}<video src="other.mp4" controls width="480" height="270"></video>`,
  };

  test.for(Object.keys(PAGES))('it works %s', async (kind) => {
    const tab = await visitSite(app, html(PAGES[kind]), FILES);
    await expect.poll(tab.button.all).toHaveLength(kind.includes('beside') ? 2 : 1);
    await expectSource(await savedBy(app.host, () => tab.button.press()));
    await expect.poll(async () => (await tab.button.first())?.text).toBe('Saved');
  });

  test('it works on a file that is opened in a tab', async () => {
    const tab = await visitSite(app, html(''), FILES);
    await tab.page.evaluate(() => location.assign('v.mp4'));
    await expectSource(await savedBy(app.host, () => tab.button.press()));
  });

  test('it works in a sandboxed frame', async () => {
    const open = ({ send }) => send(undefined, { headers: { 'access-control-allow-origin': '*' } });
    const page = html(
      '<iframe src="inner.html" sandbox="allow-scripts" width="520" height="300" style="border:0"></iframe>',
    );
    const inner = hlsPage(`'s.m3u8'`).replace('type="module"', '');
    const tab = await visitSite(app, page, { ...hls(), 'inner.html': inner }, open);
    await expectSource(await savedBy(app.host, () => tab.button.press()));
  });

  test('it works on a player that is fed from a worker', async () => {
    const worker = `
      const get = async (name) => (await fetch(name)).arrayBuffer();
      await get('stream.mpd');
      const pieces = [await get('init-0.m4s'), await get('0-1.m4s'), await get('0-2.m4s')];
      if (!globalThis.MediaSource) postMessage({ pieces });
      else { const media = new MediaSource(); postMessage({ handle: media.handle }, [media.handle]); feed(media, pieces); }`;
    const feed = `const feed = (media, pieces) => media.addEventListener('sourceopen', () => {
      media.duration = 12;
      const buffer = media.addSourceBuffer('video/mp4; codecs="avc1.64000c"');
      buffer.onupdateend = () => pieces.length && buffer.appendBuffer(pieces.shift());
      buffer.onupdateend();
    });`;
    const code = `${feed} new Worker('worker.js', { type: 'module' }).onmessage = ({ data: { handle, pieces } }) => {
      const element = document.querySelector('video');
      if (handle) return void (element.srcObject = handle);
      const media = new MediaSource();
      element.src = URL.createObjectURL(media);
      feed(media, pieces);
    };`;
    const tab = await visitSite(app, html(VIDEO + script(code)), { ...dash(), 'worker.js': feed + worker });
    await expect.poll(tab.rows).toMatchObject([{ kind: 'dash', playerId: 0 }]);
    await expectSource(await savedBy(app.host, () => tab.button.press()));
  });

  test('it leaves a corner that has a control of the page’s, even one that is hidden for now', async () => {
    const control = (side, more) => `<button style="position:absolute;${side}:12px;top:12px;${more}">Menu</button>`;
    const page = html(
      `<div style="position:relative;width:480px">${video}${control('right', 'visibility:hidden')}</div>`,
    );
    const tab = await visitSite(app, page, FILES);
    await expect.poll(tab.button.first).toMatchObject({ top: 18, right: 390 });
    const outside = control('left', 'margin:8px 240px;width:180px');
    await tab.page.evaluate((markup) => document.body.insertAdjacentHTML('beforeend', markup), outside);
    await expect.poll(tab.button.first).toMatchObject({ top: 18, right: expect.toSatisfy((right) => right < 200) });
  });

  const bare = video.replace(' controls', ' tabindex="-1"');
  test.for([
    [
      'its player’s controls',
      `<div style="position:relative;width:480px">${bare}<button style="position:absolute;left:0;bottom:9px">Play</button></div>`,
    ],
    ['the browser’s own controls', video],
    ['a player with none', bare],
  ])('it is the keyboard’s next stop after %s', async ([, player]) => {
    const tab = await visitSite(
      app,
      html(`<a href="#">First</a><br>${player}<br><a id="next" href="#">Next</a>`),
      FILES,
    );
    await expect.poll(tab.button.all).toHaveLength(1);
    await tab.page.bringToFront();
    await tab.page.focus('#next');
    await tab.page.keyboard.down('Shift');
    for (const _ of ['dismiss', 'menu', 'download']) await tab.page.keyboard.press('Tab');
    await tab.page.keyboard.up('Shift');
    await expectSource(await savedBy(app.host, () => tab.page.keyboard.press('Enter')));
    await tab.page.focus('a');
    const stops = [];
    while (stops.at(-1) !== 'a' && stops.length < 20) {
      await tab.page.keyboard.press('Tab');
      stops.push(await tab.page.evaluate(() => document.activeElement.localName));
    }
    expect(stops.slice(-4)).toEqual(['div', 'div', 'div', 'a']);
  });
}
