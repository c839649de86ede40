import { readFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { expectSource } from '../../support/judge.ts';
import { bulky, hls, playlist, segments, separateHls, source } from '../../support/media.ts';
import {
  filePage,
  hlsPage,
  html,
  isFromBrowser,
  isPlaying,
  jobFrom,
  press,
  savedBy,
  textOf,
  VIDEO,
  visitSite,
} from '../../support/pages.ts';
import { httpProxy, isProxied } from '../../support/proxies.ts';

const ts = hls();
const film = readFileSync(source());
const isSegment = (name) => /\d\.ts$/.test(name);
const CHALLENGE = '<html><title>Just a moment...</title></html>';

export function session(app) {
  const logOf = async (job) => (await app.host.call('jobs.log', { id: job.id })).lines.join('\n');
  const finished = (job) => app.host.when(job, ({ state }) => state === 'done');
  const isBuffered = (tab) => expect.poll(() => tab.origin.count('s11.ts')).toBeGreaterThan(0);

  test('playlists that can be fetched once are handed over, however long, with the token that the player added', async () => {
    const files = separateHls();
    files['v.m3u8'] += `# ${'é“'.repeat(600_000)}\n`;
    const page = hlsPage(`'master.m3u8'`, {
      config: `{ xhrSetup: (xhr, url) => xhr.open('GET', url + '?pass=added') }`,
    });
    const tab = await visitSite(
      app,
      page,
      files,
      ({ name, url, count, status }) =>
        ((name.endsWith('.m3u8') && count > 1) || (isSegment(name) && url.search !== '?pass=added')) && status(403),
    );
    await isPlaying(tab);
    await expectSource(await savedBy(app.host, () => tab.button.press()));
    expect(['master.m3u8', 'v.m3u8', 'a.m3u8'].map(tab.origin.count)).toEqual([1, 1, 1]);
  });

  /** Each signature serves the engine six segments. Then it is dead, for the browser too. */
  const signer = () => {
    const left = new Map();
    return {
      sign: () => `s.m3u8?token=t${left.set(`t${left.size + 1}`, 6).size}`,
      served: [],
      rule(exchange) {
        const { name, url, send, status } = exchange;
        const token = url.searchParams.get('token');
        if (name !== 's.m3u8' && !isSegment(name)) return undefined;
        if (!(left.get(token) > 0)) return status(403);
        if (name === 's.m3u8') return send(playlist(segments(0, 12).map((each) => `${each}?token=${token}`)));
        if (!isFromBrowser(exchange)) left.set(token, left.get(token) - 1).size && this.served.push(name);
        return undefined;
      },
    };
  };

  test.for(['an API reply', 'the page’s own text'])(
    'a link that expires mid-job is renewed from %s, and finished segments stay',
    async (where) => {
      const links = signer();
      const tab = await visitSite(app, '', ts, (exchange) => {
        if (exchange.name === 'api') return exchange.send(JSON.stringify({ link: `/${links.sign()}` }));
        if (exchange.name === 'watch.html')
          return exchange.send(
            hlsPage(where === 'an API reply' ? `(await (await fetch('api')).json()).link` : `'${links.sign()}'`),
          );
        return links.rule(exchange);
      });
      await isBuffered(tab);
      const job = await finished(await jobFrom(app.host, () => tab.button.press()));
      await expectSource(job);
      expect(await logOf(job)).toContain('The page gave a fresh address');
      // Each renewal fetches one segment again, to see that the stream is still the same.
      expect(links.served.length).toBeLessThanOrEqual(14);
    },
  );

  test('with the tab gone the job waits and says so, and goes on when the page is opened again', async () => {
    const links = signer();
    let isOpen = true;
    const tab = await visitSite(app, '', ts, async (exchange) => {
      if (exchange.name === 'watch.html') return exchange.send(hlsPage(`'${links.sign()}'`));
      if (!isFromBrowser(exchange)) await expect.poll(() => isOpen).toBe(false);
      return links.rule(exchange);
    });
    await isBuffered(tab);
    const job = await jobFrom(app.host, () => tab.button.press());
    await tab.page.close();
    isOpen = false;
    expect(await app.host.when(job)).toMatchObject({ state: 'waiting', error: { code: 'link_expired' } });
    await expect.poll(app.notifications).toContain(`reason ${job.id}`);
    const popup = await app.open(`popup.html?job=${job.id}`);
    await expect.poll(() => textOf(popup, '.job')).toMatch(/Waiting for the page[\s\S]*Open the page again/);
    await press(popup, 'Open the page');
    await expectSource(await finished(job));
  });

  test('a bearer token that the page has rotated reaches the job', async () => {
    let token = 'first-token';
    let served = 0;
    const page = hlsPage(`'s.m3u8'`, {
      before: `<script>token = '${token}'; setInterval(async () => { token = await (await fetch('refresh', { headers: { authorization: 'Bearer ' + token } })).text() }, 100)</script>`,
      config: `{ xhrSetup: (xhr, url) => { xhr.open('GET', url); xhr.setRequestHeader('Authorization', 'Bearer ' + token); } }`,
    });
    const tab = await visitSite(app, page, ts, async (exchange) => {
      if (exchange.name === 'refresh') return exchange.send(token);
      if (!/^s\d*\./.test(exchange.name)) return undefined;
      if (exchange.headers.authorization === `Bearer ${token}`) {
        if (!isFromBrowser(exchange) && ++served === 5) token = 'second-token';
        return undefined;
      }
      await expect
        .poll(() => tab.origin.requests.some(({ headers }) => headers.authorization === 'Bearer second-token'))
        .toBe(true);
      return exchange.status(401);
    });
    await isBuffered(tab);
    await expectSource(await finished(await jobFrom(app.host, () => tab.button.press())));
    expect(token).toBe('second-token');
  });

  const onlyBrowsers = (exchange) => {
    const { name, headers, send, status } = exchange;
    if (name === 'watch.html') return send(undefined, { headers: { 'set-cookie': 'clearance=passed; HttpOnly' } });
    if (
      !isFromBrowser(exchange) ||
      !headers.cookie?.includes('clearance=passed') ||
      !headers.referer?.endsWith('watch.html')
    )
      return status(403, { 'content-type': 'text/html' }, CHALLENGE);
    return name === 'go' && status(302, { location: 'v.mp4' });
  };

  test('a stream from a server that serves only the browser is fetched by the browser, and the log says so', async () => {
    const tab = await visitSite(app, hlsPage(`'master.m3u8'`), separateHls(), onlyBrowsers);
    await isPlaying(tab);
    const job = await savedBy(app.host, () => tab.button.press());
    await expectSource(job);
    expect(await logOf(job)).toContain('so the browser fetches from it');
  });

  test('so is a file behind a redirect, byte for byte', async () => {
    const big = readFileSync(bulky(6));
    const tab = await visitSite(app, filePage('go'), { 'v.mp4': big }, onlyBrowsers);
    const job = await savedBy(app.host, () => tab.button.press());
    expect(job.error).toBeUndefined();
    expect(readFileSync(job.files[0]).equals(big)).toBe(true);
  });

  test('what came through the browser’s proxy is not fetched around it', async () => {
    const proxy = await httpProxy(app.host);
    await app.setProxy(proxy.port);
    onTestFinished(() => app.setProxy());
    const tab = await visitSite(app, hlsPage(`'master.m3u8'`), separateHls());
    await isPlaying(tab);
    const job = await savedBy(app.host, () => tab.button.press());
    await expectSource(job);
    expect(await logOf(job)).toContain('so the browser fetches');

    // yt-dlp cannot fetch through the browser.
    const page = await visitSite(app, html('<noscript><video src="v.mp4"></video></noscript>'), { 'v.mp4': film });
    const popup = await page.popup();
    expect((await savedBy(app.host, () => press(popup, 'Download this page'))).error).toMatchObject({
      code: 'browser_only',
      message: expect.stringContaining(`reelin config set proxy ${proxy.url()}`),
    });
    const direct = [...tab.origin.requests, ...page.origin.requests].filter((exchange) => !isProxied(exchange));
    expect(direct.map(({ name }) => name)).toEqual([]);
  });

  test('what the own fetcher cannot handle goes to yt-dlp, whose file counts only if it is the right length', async () => {
    // A player overlooks the broken tag.
    const broken = ts['s.m3u8'].toString().replace('#EXT-X-MEDIA-SEQUENCE:0', '#EXT-X-MEDIA-SEQUENCE:0 # first');
    const download = async (body) => {
      const tab = await visitSite(
        app,
        hlsPage(`'s.m3u8'`, { before: '<noscript><video src="v.mp4"></video></noscript>' }),
        { ...ts, 's.m3u8': broken, 'v.mp4': body },
        ({ name, count, status }) => name === 's.m3u8' && count > 1 && status(404),
      );
      await isPlaying(tab);
      return savedBy(app.host, () => tab.button.press());
    };
    const job = await download(film);
    await expectSource(job);
    expect(await logOf(job)).toMatch(/Trying yt-dlp on .*watch\.html/);
    expect(await download(readFileSync(bulky(6)))).toMatchObject({
      state: 'failed',
      error: { code: 'bad_manifest' },
      files: [],
    });
  });

  test('cookies go to another site only as far as the browser sent them there', async () => {
    const cdn = await app.host.serve({ ...ts, 'start.html': html('') }, ({ name, send }) =>
      send(undefined, {
        headers: {
          'access-control-allow-origin': '*',
          ...(name === 'start.html' && { 'set-cookie': 'account=private; SameSite=Strict' }),
        },
      }),
    );
    const cdnUrl = (name) => cdn.url(name).replace('127.0.0.1', 'cdn.test');
    await app.visit(cdnUrl('start.html'));
    const tab = await visitSite(
      app,
      hlsPage(`'${cdnUrl('s.m3u8')}'`),
      {},
      ({ send }) => send(undefined, { headers: { 'set-cookie': 'own=site' } }),
      { hostname: 'page.test' },
    );
    await isPlaying(tab);
    const command = await app.send('command', { tabId: tab.id, rowId: cdnUrl('s.m3u8'), tool: 'curl' });
    expect(command).toContain('Referer: http://page.test');
    expect(command).not.toMatch(/cookie/i);
  });

  test('a partitioned cookie comes from the tab’s own partition', async () => {
    const player = await app.host.serve(
      { 'embed.html': filePage('v.mp4'), 'v.mp4': film },
      ({ name, url, headers, send, status }) => {
        if (name === 'embed.html')
          return send(undefined, {
            headers: { 'set-cookie': `seat=${url.search.slice(1)}; Secure; SameSite=None; Partitioned` },
          });
        return headers.cookie !== 'seat=mine' && status(403);
      },
    );
    const embedding = (seat, hostname) =>
      visitSite(
        app,
        html(`<iframe src="${player.url(`embed.html?${seat}`)}" width="520" height="300"></iframe>`),
        {},
        undefined,
        { hostname },
      );
    const tab = await embedding('mine', 'first.localhost');
    await expect.poll(tab.button.first).toBeDefined();
    await embedding('theirs', 'second.localhost');
    const job = await savedBy(app.host, () => tab.button.press());
    await expectSource(job);
    expect(await logOf(job)).not.toContain('the browser fetches');
  });

  test.for(app.name === 'firefox' ? ['container', 'private window'] : ['private window'])(
    'a %s has cookies of its own',
    async (kind) => {
      const origin = await app.host.serve(
        {
          'watch.html': html(VIDEO.replace('<video', '<video src="v.mp4"'), { title: `Seen in a ${kind}` }),
          'v.mp4': film,
        },
        ({ name, url, headers, send, status }) => {
          if (name === 'watch.html')
            return send(undefined, { headers: { 'set-cookie': `who=${url.search.slice(1)}` } });
          return !headers.cookie?.includes('who=apart') && status(403);
        },
      );
      const url = origin.url('watch.html?apart');
      const ordinary = await app.visit(origin.url('watch.html?ordinary'));
      const tab =
        kind === 'container'
          ? await app.visit(url, await app.browser.createBrowserContext())
          : await app.visitPrivately(url);
      await expect.poll(tab.rows).toHaveLength(1);
      await ordinary.page.reload();
      const job = await savedBy(app.host, () => app.send('download', { tabId: tab.id, rowId: origin.url('v.mp4') }));
      await expectSource(job);
      expect(job.isPrivate).toBe(kind === 'private window');
      expect((await ordinary.view()).jobs.some(({ id }) => id === job.id)).toBe(!job.isPrivate);
    },
  );
}
