import { createCipheriv } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { execa } from 'execa';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { startApi, TOKEN } from '../../support/api.ts';
import { FRAME_BYTES, levelAt, listen, samplesOf, sharpestBend, tones } from '../../support/audio.ts';
import { startRtmp } from '../../support/broadcast.ts';
import { eventually, useHost, withHost } from '../../support/host.ts';
import { convert, dash, filesIn, hls, playlist, range, segments, separateHls, source } from '../../support/media.ts';
import { inChunks, onTheClock } from '../../support/restream.ts';
import { serveSite, sitePlugin } from '../../support/sites.ts';

const host = useHost();
const wav = filesIn(tones('a.wav', [[440], [1000]]));
const aac = (pitch, seconds = 3) => join(tones('a.m4a', [[pitch]], { seconds }), 'a.m4a');
let api: Awaited<ReturnType<typeof startApi>>;
let count = 0;

beforeAll(async () => {
  await host.set('ytDlpPlugins', sitePlugin(host.newFolder()));
  await host.set('blockedSites', ['blocked.example']);
  api = await startApi(host, ['--players']);
});
afterAll(() => api.close());

const statusOf = async (path, options = {}, server = api) =>
  (await server.send(path, { method: 'POST', ...options })).status;
const setFilters = (id, json) => statusOf(`/players/${id}/filters`, { method: 'PATCH', json });

async function play(uri, server = api) {
  const id = `g${++count}`;
  expect((await server.send('/players', { json: { id, uri } })).body).toEqual({ id });
  return Object.assign(await listen(server, id), { id });
}
const playFrom = async (files, name, rule?) => play((await host.serve(files, rule)).url(name));

async function wholeOf(listener) {
  expect(await listener.closed).toEqual([1000, '']);
  return samplesOf(listener.frames);
}

function expectTone(samples, pitch, level = 0.25) {
  expect(levelAt(samples, pitch)).toBeCloseTo(level, 1.5);
  expect(levelAt(samples, pitch * 1.088)).toBeLessThan(0.01);
}

describe.concurrent('the protocol', () => {
  test('the token is needed, bare or as Bearer, and only these routes take it bare', async () => {
    const withToken = (authorization) => ({ token: '', headers: authorization ? { authorization } : {} });
    const statuses = [TOKEN, `Bearer ${TOKEN}`, 'wrong', ''].map((each) =>
      statusOf('/players/x/play', withToken(each)),
    );
    expect(await Promise.all(statuses)).toEqual([404, 404, 401, 401]);
    expect(await statusOf('/v1/status', { method: 'GET', ...withToken(TOKEN) })).toBe(401);
    expect(await statusOf('/v0/players', withToken(TOKEN))).toBe(404);
    expect((await api.send('/players/x/play', { method: 'POST', token: '' })).body.error.message).toMatch(/Bearer”\.$/);
    const upgrade = { method: 'GET', token: '' };
    expect(await statusOf('/players/x/ws', upgrade)).toBe(401);
    await expect(listen(api, 'x')).rejects.toThrow(/404/);
  });

  test('each route answers as Resonix does', async () => {
    const origin = await host.serve({ ...wav, 'notes.txt': 'words' });
    const add = (json) => statusOf('/players', { json });
    const uri = origin.url('a.wav');
    expect((await Promise.all([add({ id: 'twice', uri }), add({ id: 'twice', uri })])).sort()).toEqual([201, 409]);
    const bad = [
      { id: 'x' },
      { id: '', uri },
      { id: 7, uri },
      ...['file:///etc/hosts', '/etc/hosts', origin.url('gone'), origin.url('notes.txt')].map((each, index) => ({
        id: `x${index}`,
        uri: each,
      })),
    ];
    expect(await Promise.all(bad.map(add))).toEqual(bad.map(() => 400));
    expect(await add({ id: 'y', uri: 'https://blocked.example/a.mp3' })).toBe(403);
    const all = async () => [
      await statusOf('/players/twice/pause'),
      await statusOf('/players/twice/play'),
      await setFilters('twice', { volume: 9, eq: [{ band: 7, gain_db: 1 }] }),
      await statusOf('/players/twice', { method: 'DELETE' }),
    ];
    expect(await setFilters('twice', { volume: 'loud' })).toBe(400);
    expect([await all(), await all()]).toEqual([Array(4).fill(204), Array(4).fill(404)]);
  });

  test.for([
    'https://open.spotify.com/track/4uLU6hMCjMI75M1A2tKUQC',
    'spotify:track:4uLU6hMCjMI75M1A2tKUQC',
    'https://music.apple.com/song/1',
  ])('%s is refused as DRM', async (uri) => {
    expect(await api.send('/players', { json: { id: uri.slice(-1) + uri.length, uri } })).toMatchObject({
      status: 400,
      body: { error: { code: 'drm' } },
    });
  });

  test('/resolve gives a file’s own address, and for a site’s page one that needs no headers and can be played', async () => {
    const resolved = async (url) => {
      const { status, body } = await api.send(`/resolve?url=${encodeURIComponent(url)}`);
      return status === 200 ? String(body) : status;
    };
    const origin = await serveSite(host, wav, {
      url: 'a.wav',
      ext: 'wav',
      vcodec: 'none',
      http_headers: { 'X-Pass': 'yes' },
    });
    expect(await resolved(origin.url('a.wav'))).toBe(origin.url('a.wav'));
    const station = await host.serve({ 'a.pls': `[playlist]\nFile1=${origin.url('a.wav')}\n` });
    expect(await resolved(station.url('a.pls'))).toMatch(/\/restream\/.*\.wav$/);
    expect([
      await resolved(origin.url('gone')),
      await resolved('words'),
      await resolved('https://blocked.example/'),
    ]).toEqual([400, 400, 400]);
    const page = await host.serve({
      ...wav,
      'page.html': '<!doctype html><title>Song</title><audio src="a.wav"></audio>',
    });
    const url = await resolved(page.url('page.html'));
    expect(url).toMatch(`${api.url}/restream/`);
    const reply = await fetch(url, { headers: { range: 'bytes=4-99' } });
    expect([reply.status, Buffer.from(await reply.arrayBuffer())]).toEqual([206, wav['a.wav'].subarray(4, 100)]);
    expectTone(samplesOf(await (await play(url)).take(25)), 440);
  });
});

describe.concurrent('the sound', () => {
  test('begins with the first listener, after one silent frame, at its pitch and level on each side', async () => {
    const origin = await host.serve(filesIn(tones('a.flac', [[440], [1000]], { seconds: 2.01 })));
    await api.send('/players', { json: { id: 'late', uri: origin.url('a.flac') } });
    await statusOf('/players/late/play');
    await sleep(500);
    const startedAt = performance.now();
    const listener = await listen(api, 'late');
    expectTone(await wholeOf(listener), 440);
    expectTone(samplesOf(listener.frames, 1), 1000);
    expect(levelAt(samplesOf(listener.frames), 1000)).toBeLessThan(0.001);
    expect(listener.greeting).toEqual(Buffer.alloc(FRAME_BYTES));
    expect(listener.frames.map(({ length }) => length)).toEqual(Array(101).fill(FRAME_BYTES));
    // A busy machine can make it later, but never sooner.
    expect(listener.times.at(-1) - startedAt).toBeGreaterThan(2000);
  });

  const key = Buffer.alloc(16, 7);
  const encrypted = () => {
    const entries = Object.entries(hls({ tracks: 'a', from: aac(440) })).map(([name, body]) => {
      if (name === 's.m3u8')
        return [
          name,
          String(body).replace('#EXTINF', `#EXT-X-KEY:METHOD=AES-128,URI="key",IV=0x${key.toString('hex')}\n$&`),
        ];
      const cipher = createCipheriv('aes-128-cbc', key, key);
      return [name, Buffer.concat([cipher.update(body), cipher.final()])];
    });
    return { ...Object.fromEntries(entries), key };
  };
  test.for([
    ['an M4A in mono with its index last', () => ({ 'a.m4a': readFileSync(aac(440)) }), 'a.m4a'],
    ['an MP3', () => filesIn(tones('a.mp3', [[440]], { seconds: 3 })), 'a.mp3'],
    ['HLS with a key', encrypted, 's.m3u8'],
    ['DASH', () => dash({ from: aac(440) }), 'stream.mpd'],
    ['DASH in one file', () => dash({ from: aac(440), extra: '-single_file 1' }), 'stream.mpd'],
    ['that M4A from a server that gives no length', () => ({}), 'a.m4a', () => inChunks(readFileSync(aac(440)))],
  ])('of %s is whole', async ([, files, name, rule]) => {
    const samples = await wholeOf(await playFrom(files(), name, rule?.()));
    expect(samples.length / 48_000).toBeCloseTo(3, 0.7);
    expectTone(samples.slice(9600, -9600), 440);
  });

  test('of a video is fetched without its picture', async () => {
    const origin = await host.serve(separateHls());
    const samples = samplesOf(await (await play(origin.url('master.m3u8'))).take(30));
    expect(levelAt(samples.slice(0.44 * 48_000, 0.49 * 48_000), 1000)).toBeGreaterThan(0.6);
    expect(origin.count('v0.ts')).toBe(0);
  });

  test('goes on across a change of format', async () => {
    const files = {
      ...hls({ tracks: 'a', name: 'a', from: aac(440, 1), seconds: 9 }),
      ...hls({ tracks: 'a', name: 'b', type: 'fmp4', from: aac(880, 1), seconds: 9 }),
    };
    files['l.m3u8'] = playlist(['a0.ts', '#EXT-X-DISCONTINUITY', '#EXT-X-MAP:URI="b-init.mp4"', 'b0.m4s']);
    const samples = await wholeOf(await playFrom(files, 'l.m3u8'));
    expectTone(samples.slice(9600, 38_400), 440);
    expectTone(samples.slice(-38_400, -9600), 880);
  });

  // ffmpeg 5 reads on past such a join, and ffmpeg 9 gives up there.
  test('of an Ogg whose channels change is whole, or ends with the reason', async () => {
    const links = [[[440], [440]], [[880]]].map((sides) => filesIn(tones('a.ogg', sides, { seconds: 1 }))['a.ogg']);
    const listener = await playFrom({ 'a.ogg': Buffer.concat(links) }, 'a.ogg');
    expect([...(await listener.closed), Math.round(listener.frames.length / 50)]).toBeOneOf([
      [1000, '', 2],
      [1011, 'ffmpeg could not read the sound to its end.', 1],
    ]);
  });

  test('of live HLS begins at its edge, and follows it', async () => {
    const files = hls({ tracks: 'a', from: aac(440, 8) });
    const origin = await host.serve(files, ({ name, count, send }) => {
      const end = count < 3 ? 5 : Math.min(8, count + 3);
      return name === 'l.m3u8' && send(playlist(segments(0, end), { isLive: end < 8 }));
    });
    const samples = await wholeOf(await play(origin.url('l.m3u8')));
    expect(segments(0, 8).map(origin.count)).toEqual([0, 0, 1, 1, 1, 1, 1, 1]);
    expectTone(samples.slice(9600, -9600), 440);
  });

  test('of live HLS outlasts a short time without its playlist, and ends with the reason after a long one', async () => {
    const listener = await playFrom(hls({ tracks: 'a', from: aac(440, 8) }), 'l.m3u8', ({ name, count, ...reply }) => {
      if (name !== 'l.m3u8') return false;
      if (count > 2 && count !== 8) return reply.status(404);
      return reply.send(playlist(segments(0, count === 8 ? 8 : 4), { isLive: true }));
    });
    expect(await listener.closed).toEqual([1011, expect.stringContaining('404')]);
    expect(listener.frames.length / 50).toBeGreaterThan(6);
  });

  test('of live DASH is heard', async () => {
    const files = dash();
    const samples = samplesOf(await (await playFrom(files, 'live.mpd', onTheClock(files))).take(150));
    expect(
      Math.max(...range(0, 60).map((at) => levelAt(samples.slice(at * 2400, (at + 1) * 2400), 1000))),
    ).toBeGreaterThan(0.6);
  });

  test('of a station goes on after its connection breaks', async () => {
    const sounds = [440, 880].map((pitch) => filesIn(tones('a.mp3', [[pitch]], { seconds: 2 }))['a.mp3']);
    const listener = await playFrom({}, 'radio', ({ count, response, status }) => {
      if (count === 2 || count > 3) return status(404);
      response.writeHead(200, { 'icy-name': 'Jazz' }).write(sounds[Number(count > 1)], () => response.socket.end());
      return true;
    });
    const samples = await wholeOf(listener);
    expectTone(samples.slice(24_000, 72_000), 440);
    expectTone(samples.slice(-72_000, -24_000), 880);
  });

  test('of a broadcast is heard', async () => {
    const rtmp = await startRtmp(join(convert('-c:a aac a.flv', aac(440, 30)), 'a.flv'));
    host.onClose(rtmp.close);
    expectTone(samplesOf((await (await play(rtmp.url)).take(50)).slice(10)), 440);
  });

  test('of a format that only yt-dlp can fetch is heard', async () => {
    const files = dash({ from: aac(440) });
    const fragments = ['init-0.m4s', '0-1.m4s', '0-2.m4s', '0-3.m4s'].map((url) => ({ url }));
    const origin = await serveSite(host, files, {
      url: 'x',
      ext: 'm4a',
      vcodec: 'none',
      protocol: 'http_dash_segments',
      fragments,
    });
    const describe = origin.rule;
    // The first look is Reelin's own, and has to find a page.
    origin.rule = (exchange) =>
      exchange.name === 'site/1' && exchange.count === 1 ? exchange.send('<!doctype html><p>') : describe(exchange);
    expectTone((await wholeOf(await play(origin.url('site/1')))).slice(9600, -9600), 440);
  });

  test('starts while its file is still coming', async () => {
    const origin = await host.serve(wav, ({ sendPart }) => sendPart('hang', { share: 0.2 }));
    expectTone(samplesOf(await (await play(origin.url('a.wav'))).take(25)), 440);
  });

  test.for([
    [
      'a file that breaks off',
      () => wav,
      'a.wav',
      ({ count, sendPart, status }) => (count === 1 ? sendPart('drop', { share: 0.05 }) : status(404)),
      /404/,
    ],
    [
      'a missing segment',
      () => hls({ tracks: 'a', from: aac(440) }),
      's.m3u8',
      ({ name, status }) => name === 's1.ts' && status(404),
      /404/,
    ],
    ['a video with no sound', () => filesIn(convert('-an -c copy v.mp4', source())), 'v.mp4', undefined, /no sound/],
  ])('ends with the reason for %s', async ([, files, name, rule, reason]) => {
    expect(await (await playFrom(files(), name, rule)).closed).toEqual([1011, expect.stringMatching(reason)]);
  });

  test('a pause sends nothing and loses nothing, and a second listener gets the same frames', async () => {
    const listener = await playFrom(wav, 'a.wav');
    await listener.take(10);
    await statusOf(`/players/${listener.id}/pause`);
    const second = await listen(api, listener.id);
    await sleep(600);
    expect(second.frames).toEqual([]);
    const before = listener.frames.length;
    await statusOf(`/players/${listener.id}/play`);
    await Promise.all([second.take(10), listener.take(10)]);
    expect(second.frames.slice(0, 10)).toEqual(listener.frames.slice(before, before + 10));
    expect(sharpestBend(samplesOf(listener.frames.slice(1)))).toBeLessThan(0.001);
  });

  test('filters hold from the next frames on', async () => {
    const listener = await playFrom(filesIn(tones('a.wav', [[230, 3600]], { level: 0.1 })), 'a.wav');
    await listener.take(5);
    await statusOf(`/players/${listener.id}/pause`);
    await setFilters(listener.id, { volume: 2, eq: [{ band: 3, gain_db: -12 }] });
    const second = await listen(api, listener.id);
    const taking = second.take(9);
    await statusOf(`/players/${listener.id}/play`);
    const samples = samplesOf((await taking).slice(4));
    expect([levelAt(samples, 230), levelAt(samples, 3600)]).toEqual([expect.closeTo(0.2, 2), expect.closeTo(0.05, 2)]);
  });
});

test('players have a limit, and deleting them, or losing their server, leaves no process or file', () =>
  withHost(async (own) => {
    const server = await startApi(own, ['--players']);
    own.onClose(server.close);
    const origin = await own.serve(filesIn(tones('a.flac', [[440]], { seconds: 300 })));
    const { pid } = await own.call('engine.status');
    const processes = async () =>
      (await execa('ps', ['-axww', '-o', 'ppid=,args='])).stdout
        .split('\n')
        .filter((line) => Number.parseInt(line, 10) === pid);
    const left = async () => [(await processes()).length, readdirSync(join(own.home, 'secrets/inspections')).length];
    const listener = await play(origin.url('a.flac'), server);
    await listener.take(5);
    expect(await processes()).toEqual([expect.not.stringContaining('127.0.0.1')]);
    await statusOf(`/players/${listener.id}`, { method: 'DELETE' }, server);
    expect(await left()).toEqual([0, 0]);
    expect(await listener.closed).toEqual([1000, '']);

    await (await play(origin.url('a.flac'), server)).take(5);
    const add = (id) => statusOf('/players', { json: { id: `n${id}`, uri: origin.url('a.flac') } }, server);
    expect((await Promise.all(range(0, 50).map(add))).sort()).toEqual([...Array(49).fill(201), 429]);
    await server.close('SIGKILL');
    await eventually(left).toEqual([0, 0]);
  }));

test('a server that others reach plays no private address, and one without --players has no such routes', async () => {
  const [open, plain] = await Promise.all([startApi(host, ['--players', '--trust-proxy']), startApi(host)]);
  const json = { id: 'x', uri: (await host.serve(wav)).url('a.wav') };
  expect([await statusOf('/players', { json }, open), await statusOf('/players', { json }, plain)]).toEqual([403, 404]);
  await Promise.all([open.close(), plain.close()]);
});
