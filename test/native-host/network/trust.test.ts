import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { describe, expect, test } from 'vitest';
import { systemResolver } from '../../../native-host/network/addresses.ts';
import { expectFailure, until, useHost, withHost } from '../../support/host.ts';
import { expectSource } from '../../support/judge.ts';
import { hls, playlist, segments, source } from '../../support/media.ts';
import { gate } from '../../support/origin.ts';
import { asPublic, engineOnOwnNetwork } from '../../support/own-network.ts';

const host = useHost();
const ts = hls();
const film = readFileSync(source());

describe.concurrent('a public source and private addresses', () => {
  const run = async (lead, { settings = {} } = {}) => {
    const inside = await host.serve({ ...ts, 'v.mp4': film }, undefined, { host: '127.0.0.2' });
    const outside = await host.serve(ts, (exchange) => exchange.name === 'list' && lead(exchange, inside));
    const job = await engineOnOwnNetwork(host, settings).get(asPublic(outside.url('list')));
    return { job, reached: inside.requests.length };
  };
  const LEADS = {
    'a redirect to an address': ({ status }, inside) => status(302, { location: inside.url('s.m3u8') }),
    'a redirect to a name': ({ status }, inside) =>
      status(302, { location: `http://inside.test:${inside.port}/s.m3u8` }),
    'a segment': ({ send }, inside) => send(playlist(['s0.ts', inside.url('s1.ts')])),
    'a key': ({ send }, inside) => send(playlist([`#EXT-X-KEY:METHOD=AES-128,URI="${inside.url('key')}"`, 's0.ts'])),
    'a variant': ({ send }, inside) => send(`#EXTM3U\n#EXT-X-STREAM-INF:BANDWIDTH=1\n${inside.url('s.m3u8')}`),
    'a station list': ({ send }, inside) => send(`[playlist]\nFile1=rtsp://127.0.0.2:${inside.port}/camera`),
    'an entry of a feed': ({ send }, inside) =>
      send(
        `<?xml version="1.0"?><rss><channel><title>Feed</title><item><enclosure url="${inside.url('v.mp4')}"/></item></channel></rss>`,
      ),
    'a page given to yt-dlp': ({ send }, inside) =>
      send(`<!doctype html><video src="${inside.url('v.mp4')}"></video>`, { headers: { 'content-type': 'text/html' } }),
  };

  test.for(Object.keys(LEADS))('%s that leads inside is not followed', async (kind) => {
    expect(await run(LEADS[kind])).toMatchObject({
      job: { state: 'failed', error: { code: 'blocked_address' } },
      reached: 0,
    });
  });

  test('unless the user allows it', async () => {
    await expectSource((await run(LEADS['a redirect to a name'], { settings: { allowPrivateAddresses: true } })).job);
  });

  test('a blocked site is not reached by a redirect either', async () => {
    const settings = { allowPrivateAddresses: true, blockedSites: ['inside.test'] };
    expect(await run(LEADS['a redirect to a name'], { settings })).toMatchObject({
      job: { error: { code: 'site_blocked' } },
      reached: 0,
    });
  });

  test('the real list knows the private ranges, without asking the network', () => {
    const inside = [
      '10.1.2.3',
      '127.0.0.1',
      '172.31.0.1',
      '192.168.1.1',
      '169.254.0.1',
      '100.64.0.1',
      '0.0.0.0',
      '::1',
      'fd00::1',
      'fe80::1',
      '::ffff:10.0.0.1',
    ];
    expect([...inside, '172.32.0.1', '203.0.114.1', '2600::1'].filter(systemResolver.isPrivate)).toEqual(inside);
  });
});

describe.concurrent('credentials', () => {
  const cookie = (name, path, domain = '127.0.0.1') => ({
    name,
    value: `${name}-planted-secret`,
    domain,
    hostOnly: true,
    path,
    secure: false,
  });
  const sessionFor = (origin) => ({
    headers: { referer: 'http://page.example/' },
    originHeaders: {
      [new URL(origin.url()).origin]: {
        authorization: 'Bearer bearer-planted-secret',
        'x-token': 'header-planted-secret',
      },
    },
    cookies: [cookie('here', '/'), cookie('deep', '/deep'), cookie('elsewhere', '/', 'other.example')],
  });

  test('stay with their origin and path, over segments and redirects', async () => {
    const cdn = await host.serve(ts, undefined, { host: '127.0.0.2' });
    const origin = await host.serve(
      { ...ts, 'list.m3u8': playlist(['s0.ts', cdn.url('s1.ts'), 'moved']) },
      ({ name, status }) => name === 'moved' && status(302, { location: cdn.url('s2.ts') }),
    );
    await expectSource(await host.get(origin.url('list.m3u8?token=t'), { session: sessionFor(origin) }), [[0, 3]]);
    for (const { headers } of origin.requests)
      expect(headers).toMatchObject({ authorization: expect.any(String), cookie: 'here=here-planted-secret' });
    expect(
      cdn.requests.map(({ url, headers }) => [url.search, headers.referer, /planted/.test(JSON.stringify(headers))]),
    ).toEqual([1, 2].map(() => ['', 'http://page.example/', false]));
  });

  test.for(['file:///etc/passwd', 'ftp://127.0.0.1/s.ts', 'concat:a.ts|b.ts', 'blob:http://127.0.0.1/1'])(
    'a manifest may not name %s',
    async (address) => {
      expectFailure(await host.getFrom({ 'list.m3u8': playlist([address]) }, 'list.m3u8'), 'blocked_address');
    },
  );

  /** A running download makes and removes files while they are being looked through, so the look is then begun again. */
  const holding = (folder, pattern) =>
    until(() =>
      readdirSync(folder, { recursive: true })
        .map((name) => join(folder, name))
        .filter((path) => statSync(path).isFile() && pattern.test(readFileSync(path, 'latin1'))),
    );

  test.for(['the own fetcher', 'yt-dlp'])(
    'are in user-only files while %s needs them, in no process list, and nowhere afterwards',
    (route) =>
      withHost(async (own) => {
        await own.set('retryDelayMs', 10);
        const hold = gate();
        const files = {
          ...ts,
          'list.m3u8': playlist([
            // The own parser refuses this number, so yt-dlp does the fetching too.
            route === 'yt-dlp' ? '#EXT-X-DISCONTINUITY-SEQUENCE:one' : '#',
            segments(0, 2).map((name) => `${name}?sig=query-planted-secret`),
          ]),
        };
        const origin = await own.serve(
          files,
          ({ name, count, status, sendWhen }) =>
            name === 's1.ts' && (count === 1 ? status(500) : sendWhen(hold.opened)),
        );
        const job = await own.add(origin.url('list.m3u8?token=query-planted-secret'), {
          session: sessionFor(origin),
          route: route === 'yt-dlp' ? 'site' : 'auto',
        });
        await until(() => expect(origin.count('s1.ts')).toBe(2));
        const whileRunning = await holding(own.folder, /planted/);
        expect(whileRunning.length).toBeGreaterThan(0);
        for (const path of whileRunning)
          expect([path.startsWith(join(own.home, 'secrets')), statSync(path).mode & 0o077]).toEqual([true, 0]);
        expect((await execa('ps', ['-axww', '-o', 'args'])).stdout).not.toContain('planted');
        hold.open();
        expect(JSON.stringify(await own.when(job))).toMatch(/^(?!.*planted).*"done"/);
        expect(await holding(own.folder, /planted/)).toEqual([]);
      }),
  );

  test('a private window’s job leaves its file and no other trace', () =>
    withHost(async (own) => {
      const job = await own.getFrom({ 'unusual-name.mp4': film }, 'unusual-name.mp4', {
        isPrivate: true,
        title: 'unusual title',
      });
      expect(job.state).toBe('done');
      expect(await holding(own.home, /unusual/)).toEqual([]);
      await own.cli(['engine', 'stop']);
      expect((await own.cli(['list', '--json'])).stdout).toBe('');
    }));
});
