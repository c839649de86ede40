import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { expectSource } from '../../support/judge.ts';
import { convert, filesIn, hls, source } from '../../support/media.ts';
import { hlsPage, html, isPlaying, savedBy, VIDEO, visitSite } from '../../support/pages.ts';
import { pairFiles, rangedPage, scrambled, script, unscrambling } from '../../support/player-pages.ts';

const film = readFileSync(source());

/** However a page feeds its player, what plays is saved. */
export function feeding(app) {
  const save = (tab) => savedBy(app.host, () => tab.button.press());

  test.for([
    ['a header', `(name, from, to) => fetch(name, { headers: { range: 'bytes=' + from + '-' + to } })`],
    ['the query', `(name, from, to) => fetch(name + '?key=1&a=' + from + '&b=' + to)`],
  ])('picture and sound from two files, in ranges that are named in %s', async ([, get]) => {
    const files = pairFiles();
    const tab = await visitSite(
      app,
      rangedPage(get),
      files,
      ({ name, url: { searchParams: query }, send }) =>
        query.has('a') && send(files[name].subarray(Number(query.get('a')), Number(query.get('b')) + 1)),
    );
    await expect
      .poll(tab.rows)
      .toMatchObject([{ audioUrl: expect.stringMatching(/sound\.mp4(\?key=1)?$/), isLive: false }]);
    await expectSource(await save(tab));
  });

  /** hls.js, given a playlist's text and the address that its segments are relative to. */
  const playing = (text, before = '') => {
    const loader = `class extends Hls.DefaultConfig.loader {
      async load(context, config, callbacks) { await new Promise((resolve) => setTimeout(resolve, 50)); callbacks.onSuccess({ url: location.origin + '/deep/', data: ${text} }, this.stats, context); }
    }`;
    return hlsPage(`'unused'`, { config: `{ pLoader: ${loader} }`, before });
  };
  const inFolder = (files) => Object.fromEntries(Object.entries(files).map(([name, body]) => [`deep/${name}`, body]));
  const list = String(hls()['s.m3u8']);

  test.for([
    ['inside JSON', playing(`(await (await fetch('api')).json()).video.list`)],
    ['in the page’s state', playing('state.list', `<script>state = ${JSON.stringify({ list })}</script>`)],
    ['in base64', playing(`atob('${btoa(list)}')`)],
    ['that the page decodes', playing(`new TextDecoder().decode(${unscrambling('secret')})`)],
  ])('a playlist %s', async ([, page]) => {
    const files = { ...inFolder(hls()), api: JSON.stringify({ video: { list } }), secret: scrambled(list) };
    const tab = await visitSite(app, page, files);
    await expect.poll(tab.rows).toMatchObject([{ kind: 'hls', playerId: 0, durationSeconds: 12 }]);
    await expectSource(await save(tab));
  });

  test('one MPEG-TS file that the page repackages', async () => {
    const whole = filesIn(convert('-c copy whole.ts'))['whole.ts'];
    // hls.js does the repackaging, from a playlist that nothing can see.
    const hidden = `'#EXT' + 'M3U\\n#EXT-X-TARGETDURATION:12\\n#EXTINF:12,\\nwhole.ts\\n#EXT-X-ENDLIST'`;
    const tab = await visitSite(app, playing(hidden), { 'deep/whole.ts': whole });
    await expect.poll(tab.rows).toMatchObject([{ kind: 'file', url: tab.url('deep/whole.ts') }]);
    await expectSource(await save(tab));
  });

  test('a Blob with no type, whose address has been revoked', async () => {
    const code = `
      const element = document.querySelector('video');
      element.src = URL.createObjectURL(new Blob([${unscrambling('secret')}]));
      element.onloadeddata = () => { URL.revokeObjectURL(element.src); setTimeout(() => { window.isLongGone = true }, 3500); };`;
    const tab = await visitSite(app, html(VIDEO + script(code)), { secret: scrambled(film) });
    await expect.poll(() => tab.page.evaluate(() => window.isLongGone)).toBe(true);
    const job = await save(tab);
    expect([job.error, readFileSync(job.files[0]).equals(film)]).toEqual([undefined, true]);
    const [{ url }] = await tab.rows();
    await tab.page.close();
    expect((await app.host.get(url, { browserId: 'none', session: { page: '1 0 a' } })).error.message).toMatch(
      /only inside its page/,
    );
  });

  test('a file that only the page’s service worker can answer for', async () => {
    const service = `
      addEventListener('activate', (event) => event.waitUntil(clients.claim()));
      const answer = async () => new Response(${unscrambling('secret')}, { headers: { 'content-type': 'video/mp4' } });
      addEventListener('fetch', (event) => event.request.url.endsWith('document7') && event.respondWith(answer()));`;
    const code = `navigator.serviceWorker.register('service.js'); navigator.serviceWorker.oncontrollerchange = () => { document.querySelector('video').src = 'document7' };`;
    const tab = await visitSite(app, html(VIDEO + script(code)), { 'service.js': service, secret: scrambled(film) });
    await isPlaying(tab);
    await expectSource(await save(tab));
  });
}
