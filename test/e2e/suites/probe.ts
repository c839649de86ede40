import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { hls, source } from '../../support/media.ts';
import { html, visitSite } from '../../support/pages.ts';

const ts = hls();

/** Runs in the page. It does what pages do with replies, and writes down all that can be seen of it, in order. */
async function exercise() {
  const seen = [];
  const note = (name, promise) =>
    promise.then(
      (value) => seen.push([name, value]),
      (error) => seen.push([name, error.name]),
    );
  addEventListener('unhandledrejection', ({ reason }) => seen.push(['unhandled', reason.name]));
  addEventListener('message', () => seen.push('message'));

  const reply = await fetch('list');
  await note(
    'text',
    reply.text().then(({ length }) => length),
  );
  // Promises that are already settled show any added step in their order.
  await Promise.all([
    note('used', reply.text()),
    note('plain', Promise.resolve(1)),
    note('bad', fetch('http://')),
    note('last', Promise.resolve(2)),
  ]);
  await note('json', (await fetch('list')).json());
  void fetch('http://');
  await new Promise((resolve) => addEventListener('unhandledrejection', resolve, { once: true }));
  const parsing = (await fetch('list')).json();
  void parsing.then(() => {});
  // Chromium raises no event for this rejection. Where there is one, it is queued by the time that this timer is set.
  await parsing.catch(() => new Promise((resolve) => setTimeout(resolve, 100)));

  const controller = new AbortController();
  const hanging = (await fetch('endless', { signal: controller.signal })).text();
  controller.abort();
  await note('aborted', hanging);
  const leaving = new AbortController();
  const streamed = await fetch('endless', { signal: leaving.signal });
  const { body } = streamed;
  seen.push([body === streamed.body, streamed.body.locked, streamed.bodyUsed]);
  const reader = streamed.body.getReader();
  await note(
    'read',
    reader.read().then(({ done }) => done),
  );
  await note('cancelled', reader.cancel());
  // Firefox keeps a cancelled stream's connection, with or without the probe.
  if (/Firefox/.test(navigator.userAgent)) leaving.abort();

  const xhr = new XMLHttpRequest();
  xhr.onreadystatechange = () => seen.push(xhr.readyState);
  xhr.open('GET', 'list');
  xhr.responseType = 'arraybuffer';
  await new Promise((resolve) => Object.assign(xhr, { onloadend: resolve }).send());
  await note(
    'illegal',
    Promise.try(() => XMLHttpRequest.prototype.open.call({}, 'GET', '/')),
  );
  await note(
    'blob',
    Promise.try(() => URL.createObjectURL(1)),
  );
  for (const hooked of [Response.prototype.text, XMLHttpRequest.prototype.open, URL.createObjectURL])
    seen.push([hooked.name, hooked.length, /native code/.test(hooked)]);
  return { seen, size: xhr.response.byteLength, globals: Object.keys(window), keys: Object.keys(Response.prototype) };
}

export function probe(app) {
  const rule = ({ name, response }) =>
    name === 'endless' &&
    (response
      .writeHead(200, { 'cache-control': 'no-store', 'content-type': 'text/event-stream' })
      .write('#'.repeat(2000)) ||
      true);

  test('a page sees the same results, errors and order with the probe as on a site where it is off', async () => {
    await app.send('preferences.set', { changes: { probeOffSites: ['off.test'] } });
    await expect
      .poll(() => app.api(async () => (await chrome.scripting.getRegisteredContentScripts())[0]?.excludeMatches))
      .toEqual(['*://*.off.test/*']);
    const page = html(`<script>${exercise}; window.result = exercise()</script>`);
    const run = async (hostname) => {
      const tab = await visitSite(app, page, { list: ts['s.m3u8'] }, rule, { hostname });
      const result = await tab.page.evaluate(() => window.result);
      // The page has let go of its endless replies, and so has the probe.
      await expect.poll(() => tab.origin.active).toBe(0);
      return { result, rows: await tab.rows() };
    };
    const [on, off] = [await run('on.test'), await run('www.off.test')];
    expect(on.result).toEqual(off.result);
    expect(on.result.seen).toContainEqual(['unhandled', 'TypeError']);
    expect([on.rows.length, off.rows.length]).toEqual([1, 0]);
  });

  test('under a strict CSP and Trusted Types the probe finds, the button is styled, and the page hears of no violation', async () => {
    const files = {
      list: ts['s.m3u8'],
      'v.mp4': readFileSync(source()),
      'app.js': `window.violations = []; addEventListener('securitypolicyviolation', (event) => violations.push(event.violatedDirective)); fetch('list').then((reply) => reply.text());`,
    };
    const policy = `default-src 'none'; script-src 'self'; connect-src 'self'; media-src 'self'; img-src data:; require-trusted-types-for 'script'; trusted-types 'none'`;
    const tab = await visitSite(
      app,
      html(
        '<script src="app.js"></script><video src="v.mp4" controls muted autoplay width="480" height="270"></video>',
      ),
      files,
      ({ name, send }) => name === 'watch.html' && send(undefined, { headers: { 'content-security-policy': policy } }),
    );
    await expect.poll(async () => (await tab.rows()).map(({ kind }) => kind)).toEqual(['file', 'hls']);
    await expect.poll(tab.button.first).toMatchObject({ top: 18, right: 478 });
    expect(await tab.page.evaluate(() => window.violations)).toEqual([]);
  });

  test('the overlay is not loaded into a page without media', async () => {
    const tab = await visitSite(app, html('<p>Words</p><a href="song.mp3">A song</a>'));
    await expect.poll(tab.badge).toBe('1');
    const hasOverlay = (id) =>
      chrome.tabs.sendMessage(id, { to: 'overlay', view: { buttons: [] } }).then(Boolean, () => false);
    expect(await app.api(hasOverlay, tab.id)).toBe(false);
  });

  test('forged findings are checked and bounded, and a frame cannot use the popup’s commands', async () => {
    const forge = () => {
      const tell = (finding) =>
        document.dispatchEvent(new CustomEvent('reelin:finding', { detail: JSON.stringify(finding) }));
      for (const url of ['file:///etc/passwd', 'javascript:alert(1)', 7])
        tell({ type: 'manifest', url, text: '#EXTM3U\n#EXT-X-ENDLIST', isWhole: true });
      for (const junk of [null, [], { type: 'named', by: 1 }, { type: 'constructor' }]) tell(junk);
      for (let index = 0; index < 600; index++)
        tell({
          type: 'reply',
          url: `${location.origin}/${index.toString(36).replace(/\d/g, (digit) => 'ABCDEFGHIJ'[digit])}.flv`,
          verdict: 'flv',
        });
    };
    const tab = await visitSite(app, html(`<script>(${forge})()</script>`));
    await expect.poll(async () => (await tab.rows()).length).toBe(200);
    expect((await tab.rows()).every(({ url }) => url.startsWith(tab.url('')))).toBe(true);
    const fromFrame = (id) =>
      chrome.scripting.executeScript({
        target: { tabId: id },
        func: () => chrome.runtime.sendMessage({ command: 'endpoints.replace', input: { endpoints: [] } }),
      });
    expect((await app.api(fromFrame, tab.id))[0].result).toEqual({ error: 'There is no such command.' });
  });
}
