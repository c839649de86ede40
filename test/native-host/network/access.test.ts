import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { expectFailure, useHost } from '../../support/host.ts';
import { expectSource } from '../../support/judge.ts';
import { dash, hls, playlist, range, segments, separateHls, source } from '../../support/media.ts';
import { gate } from '../../support/origin.ts';

const host = useHost();
const ts = hls();
const isSegment = (name) => /\d\.(ts|m4s)$/.test(name);
const PAGE = '<!DOCTYPE html><html><body>Something went wrong</body></html>';

describe.concurrent('tokens, headers and cookies', () => {
  test.for([
    ['HLS', separateHls(), 'master.m3u8'],
    ['DASH', dash(), 'stream.mpd'],
  ])('the %s manifest’s token is tried on what it lists', async ([, files, name]) => {
    const job = await host.getFrom(
      files,
      `${name}?token=a%2Fb~c`,
      {},
      ({ url, status }) => url.search !== '?token=a%2Fb~c' && status(403),
    );
    await expectSource(job);
  });

  test('addresses are tried as written first, and keep their own signature', async () => {
    const files = { ...ts, 'list.m3u8': playlist(segments(0, 3).map((name) => `${name}?sig=own`)) };
    const origin = await host.serve(
      files,
      ({ name, url, status }) => isSegment(name) && url.search !== '?sig=own' && status(403),
    );
    await expectSource(await host.get(origin.url('list.m3u8?sig=list&more=1')), [[0, 3]]);
    expect(origin.requests).toHaveLength(4);
  });

  test('the query that the page’s player used is tried', async () => {
    const origin = await host.serve(
      ts,
      ({ name, url, status }) => isSegment(name) && url.search !== '?auth=player' && status(403),
    );
    await expectSource(
      await host.get(origin.url('s.m3u8'), {
        session: { segmentQueries: { [new URL(origin.url()).origin]: 'auth=player' } },
      }),
    );
  });

  test('addresses resolve against where each playlist was redirected to', async () => {
    const files = Object.fromEntries(
      Object.entries(separateHls()).map(([name, body]) => [`${name.startsWith('v') ? 'deep' : 'cdn/x'}/${name}`, body]),
    );
    const moves = { go: '/cdn/x/master.m3u8', 'cdn/x/v.m3u8': '../../deep/v.m3u8' };
    await expectSource(
      await host.getFrom(files, 'go', {}, ({ name, status }) => moves[name] && status(302, { location: moves[name] })),
    );
  });

  test('Referer and User-Agent go with every request', async () => {
    const headers = { Referer: 'https://page.example/watch', 'User-Agent': 'The browser' };
    const rule = ({ headers: got, status }) =>
      (got.referer !== headers.Referer || got['user-agent'] !== 'The browser') && status(403);
    const origin = await host.serve(separateHls({ type: 'fmp4' }), rule);
    expect((await host.get(origin.url('master.m3u8'), { session: { headers } })).state).toBe('done');
    expectFailure(await host.get(origin.url('master.m3u8')), 'access_denied', /HTTP 403/);
  });

  test('cookies that the manifest sets are sent back, within their path', async () => {
    const origin = await host.serve(separateHls(), ({ name, headers, send, status }) => {
      if (name === 'master.m3u8')
        return send(undefined, { headers: { 'set-cookie': ['pass=1; Path=/', 'other=2; Path=/elsewhere'] } });
      return headers.cookie !== 'pass=1' && status(403);
    });
    await expectSource(await host.get(origin.url('master.m3u8')));
    expectFailure(await host.get(origin.url('v.m3u8')), 'access_denied');
  });

  test('a sign-in in the address is sent as Basic authentication', async () => {
    const origin = await host.serve(
      ts,
      ({ headers, status }) => headers.authorization !== `Basic ${btoa('me:p@ss')}` && status(401),
    );
    await expectSource(await host.get(origin.url('s.m3u8').replace('//', '//me:p%40ss@')));
  });
});

describe.concurrent('links that expire', () => {
  /** Each load of the playlist signs it anew, and a signature is good for five segments. */
  const expiring = (isRenewable = () => true) => {
    const uses = [];
    return host.serve(ts, ({ name, url, send, status }) => {
      if (name === 's.m3u8')
        return isRenewable(uses.length)
          ? send(
              playlist(
                segments(0, 12).map((each) => `${each}?sig=${uses.length}`),
                uses.push(0) && {},
              ),
            )
          : status(403);
      return ++uses[url.searchParams.get('sig')] > 5 && status(403);
    });
  };

  test('segments whose signatures run out get new ones from the playlist', async () => {
    const origin = await expiring();
    await expectSource(await host.get(origin.url('s.m3u8')));
    expect(origin.count('s.m3u8')).toBe(3);
  });

  test('when the playlist is dead too, the job waits with its parts, and goes on later', async () => {
    let isPageOpen = false;
    const origin = await expiring((loads) => loads === 0 || isPageOpen);
    const job = await host.get(origin.url('s.m3u8'));
    expect(job).toMatchObject({
      state: 'waiting',
      error: { code: 'link_expired', message: expect.stringMatching(/Open the page again/) },
    });
    isPageOpen = true;
    await expectSource(await host.when(await host.act('resume', job)));
  });

  test.for([
    ['a playlist', ts, 's.m3u8'],
    ['a file', { v: readFileSync(source()) }, 'v'],
  ])('%s that can be fetched once is fetched once, and then called used', async ([, files, name]) => {
    const origin = await host.serve(files, ({ count, status }) => count > 1 && status(403));
    await expectSource(await host.get(origin.url(name)));
    expectFailure(await host.get(origin.url(name)), 'access_denied', /already used/);
  });

  test('the playlist text that the page received stands in for a used link', async () => {
    const origin = await host.serve(ts, ({ name, status }) => name === 's.m3u8' && status(403));
    const url = origin.url('s.m3u8');
    await expectSource(await host.get(url, { session: { manifests: [{ url, text: ts['s.m3u8'].toString() }] } }));
    expect(origin.count('s.m3u8')).toBe(0);
  });
});

describe.concurrent('servers that object', () => {
  test('after a 429 nothing is asked until Retry-After has passed, and then less at once', async () => {
    const files = {
      ...ts,
      'list.m3u8': playlist(
        range(0, 4).map((round) => ['#EXT-X-DISCONTINUITY', segments(0, 12).map((name) => `${name}?${round}`)]),
      ),
    };
    let refusedAt = 0;
    const refused = gate();
    const origin = await host.serve(files, async ({ status }) => {
      if (origin.requests.length === 12) {
        refusedAt = Date.now();
        refused.open();
        return status(429, { 'retry-after': '2' });
      }
      // The others are held, so that none can finish and send its next request before the refusal is read.
      await (origin.requests.length <= 13 && origin.requests.length > 1
        ? refused.opened.then(() => sleep(1500))
        : sleep(30));
      if (origin.requests.length <= 13) origin.peak = 0;
    });
    await expectSource(
      await host.get(origin.url('list.m3u8')),
      range(0, 4).map(() => [0, 12]),
    );
    expect(origin.requests[13].at - refusedAt).toBeGreaterThanOrEqual(1990);
    expect(origin.peak).toBeLessThanOrEqual(8);
  });

  test.for([429, 503, 403])(
    'a server that answers %s beyond two connections still gives the whole file',
    async (code) => {
      const origin = await host.serve(separateHls(), async ({ status }) =>
        origin.active > 2 ? status(code) : sleep(30),
      );
      await expectSource(await host.get(origin.url('master.m3u8')));
    },
  );

  test('so does one that answers 403 while its first two segments take longer than all the retries', async () => {
    const spent = gate();
    const origin = await host.serve(ts, async ({ name, count, status }) => {
      if (origin.active <= 2) return void (isSegment(name) && (await spent.opened));
      if (count === 3) setTimeout(spent.open, 500);
      return status(403);
    });
    await expectSource(await host.get(origin.url('s.m3u8')));
  });

  test('so does one whose slow 403s count as connections, so that the retries keep each other out', async () => {
    // The delays differ, so that the refusals never all end together.
    const origin = await host.serve(separateHls(), async ({ status }) =>
      origin.active > 2 ? sleep(100 + (origin.requests.length % 7) * 40).then(() => status(403)) : sleep(30),
    );
    await expectSource(await host.get(origin.url('master.m3u8')));
  });

  test('one that refuses every segment is soon believed', async () => {
    const origin = await host.serve(ts, ({ name, status }) => isSegment(name) && sleep(100).then(() => status(403)));
    expectFailure(await host.get(origin.url('s.m3u8')), 'access_denied');
    // The playlist is loaded anew for fresh addresses. As that is served, it may earn a few segments another round.
    expect(origin.requests.length).toBeLessThan(100);
  });

  test('a Retry-After of hours ends the job at once', async () => {
    const origin = await host.serve({}, ({ status }) => status(429, { 'retry-after': '7200' }));
    expectFailure(await host.get(origin.url('s.m3u8')), 'rate_limited');
    expect(origin.requests).toHaveLength(1);
  });

  test('a challenge page is named after few tries, and not saved', async () => {
    const origin = await host.serve({}, ({ status }) =>
      status(403, { 'content-type': 'text/html' }, '<html><title>Just a moment...</title></html>'),
    );
    expectFailure(await host.get(origin.url('v.mp4')), 'browser_only', /only a browser/);
    expect(origin.requests).toHaveLength(3);
  });
});

describe.concurrent('segments that go wrong', () => {
  const half = (name) => ts[name].subarray(0, Math.floor(ts[name].length / 376) * 188);
  const FAULTS = {
    'an error': ({ status }) => status(500),
    'a 404': ({ status }) => status(404),
    'a web page': ({ send }) => send(PAGE),
    nothing: ({ send }) => send(''),
    'a dropped connection': ({ sendPart }) => sendPart('drop'),
    'a body cut inside a packet': ({ send, name }) => send(ts[name].subarray(0, 5000)),
    'a body cut between packets': ({ send, name }) => send(half(name)),
    'a body cut with no length given': ({ response, name }) => response.writeHead(200).end(half(name)),
    'zeros in the middle': ({ send, name }) => send(Buffer.from(ts[name]).fill(0, 3000, 6000)),
    'another segment': ({ send }) => send(ts['s1.ts']),
  };

  test.for(Object.keys(FAULTS))('%s, once, is fetched again', async (fault) => {
    const job = await host.getFrom(
      ts,
      's.m3u8',
      {},
      (exchange) => exchange.name === 's5.ts' && exchange.count === 1 && FAULTS[fault](exchange),
    );
    await expectSource(job);
    expect(job.notices).toEqual([]);
  });

  test.for(Object.keys(FAULTS))('%s, every time, fails the job and names the place', async (fault) => {
    const job = await host.getFrom(
      ts,
      's.m3u8',
      {},
      (exchange) => exchange.name === 's5.ts' && FAULTS[fault](exchange),
    );
    expectFailure(job, 'incomplete', /1 of 12 segments.*0:05–0:06/);
    expect(job.actions).toEqual(['retry', 'keep', 'remove']);
  });

  test.for(['s0.ts', 's11.ts'])('%s cut between packets is noticed at the edge of the stream too', async (edge) => {
    expectFailure(await host.getFrom({ ...ts, [edge]: half(edge) }, 's.m3u8'), 'incomplete');
  });

  test.for([
    ['cut off', (body) => body.subarray(0, -100)],
    ['without its data', (body) => body.subarray(0, body.indexOf('mdat') - 4)],
  ])('an MP4 segment %s is a hole', async ([, spoil]) => {
    const files = dash();
    expectFailure(
      await host.getFrom({ ...files, '0-4.m4s': spoil(files['0-4.m4s']) }, 'stream.mpd'),
      'incomplete',
      /cut off/,
    );
  });

  test('a stalled segment is replaced', async () => {
    const origin = await host.serve(
      ts,
      ({ name, count, sendPart }) => name === 's5.ts' && count === 1 && sendPart('hang'),
    );
    await expectSource(await host.get(origin.url('s.m3u8')));
    expect(origin.count('s5.ts')).toBe(2);
  });

  test('a server that never answers ends the job after two tries', async () => {
    const origin = await host.serve({}, () => true);
    expectFailure(await host.get(origin.url('s.m3u8')), 'network', /stopped sending/);
    expect(origin.requests).toHaveLength(2);
  });

  test('when every segment is gone the job ends without asking for them all', async () => {
    const origin = await host.serve({ 'list.m3u8': playlist(segments(0, 5000)) });
    expectFailure(await host.get(origin.url('list.m3u8')), 'not_found');
    expect(origin.requests.length).toBeLessThan(200);
  });

  test('compressed replies are unpacked, asked for or not', async () => {
    await expectSource(
      await host.getFrom(ts, 's.m3u8', {}, ({ name, send }) =>
        send(gzipSync(ts[name]), { headers: { 'content-encoding': 'gzip' } }),
      ),
    );
  });

  test('playlists that overstate every duration still give the source, with a notice', async () => {
    const job = await host.getFrom(
      { ...ts, 's.m3u8': ts['s.m3u8'].toString().replaceAll('#EXTINF:1.0', '#EXTINF:2.0') },
      's.m3u8',
    );
    await expectSource(job);
    expect(job.notices).toEqual(['The manifest says 0:24, but the stream holds 0:12.']);
  });
});

describe.concurrent('limits', () => {
  test.for([
    ['a manifest over 32 MiB', ({ send }) => send(`#EXTM3U\n${'#'.repeat(33 * 2 ** 20)}`), /32 MiB/],
    [
      'a small file that unpacks to one',
      ({ send }) => send(gzipSync(`#EXTM3U\n${'#'.repeat(99 * 2 ** 20)}`), { headers: { 'content-encoding': 'gzip' } }),
      /32 MiB/,
    ],
    ['too many segments', ({ send }) => send(playlist(segments(0, 200_001))), /200,000 segments/],
    ['endless redirects', ({ status, count }) => status(302, { location: `?${count}` }), /10 times/],
    ['XML entities', ({ send }) => send('<!DOCTYPE MPD [<!ENTITY a "aaaa">]><MPD>&a;</MPD>'), /entities/],
    [
      'a segment over 1 GiB',
      ({ name, send, response }) =>
        isSegment(name)
          ? response.writeHead(200, { 'content-length': 2 ** 31 }).write('G') || true
          : send(playlist(['s0.ts'])),
      /1 GiB/,
    ],
  ])('%s is refused', async ([, rule, message]) => {
    expectFailure(await host.getFrom({}, 'list.m3u8', {}, rule), 'limit_exceeded', message);
  });
});
