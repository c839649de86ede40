import { createCipheriv } from 'node:crypto';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { lanAddress } from '../../../native-host/platform/lan-address.ts';
import { eventually, useHost, withHost } from '../../support/host.ts';
import { expectInStep, frames, sourceFrames } from '../../support/judge.ts';
import {
  bulky,
  convert,
  dash,
  filesIn,
  hls,
  master,
  playlist,
  range,
  segments,
  separateHls,
  source,
} from '../../support/media.ts';
import { mpd, period, representation, template } from '../../support/mpd.ts';
import { pairFiles } from '../../support/player-pages.ts';
import {
  guarded,
  inChunks,
  namedBy,
  onTheClock,
  played,
  restreamOf,
  SESSION_FLAGS,
  sessionAt,
  sliding,
} from '../../support/restream.ts';
import { serveSite, sitePlugin } from '../../support/sites.ts';

const host = useHost();
const ts = hls();
const film = readFileSync(source());
const bytesAt = async (url, headers?) => Buffer.from(await (await fetch(url, { headers })).arrayBuffer());
const statusAt = async (url, options?) => (await fetch(url, options)).status;
const start = (...args) => restreamOf(host, ...args);

async function expectPlays(url, flags?) {
  const { files } = await played(host, url, flags);
  expect(await frames(files[0])).toEqual(await sourceFrames());
  await expectInStep(files[0]);
}

/** The picture's segments are named by their times. Its `startNumber` would make ffmpeg 5 skip the first. */
function byTime() {
  const files = dash();
  const named = range(0, 12).map((index) => [
    `0-${String(index * 12_800).padStart(9, '0')}.m4s`,
    files[`0-${index + 1}.m4s`],
  ]);
  const text = String(files['stream.mpd']).replace('$Number$', () => '$Time%09d$');
  expect(text).toContain('$Time');
  return { ...files, ...Object.fromEntries(named), 'stream.mpd': text };
}

describe.concurrent('a player with no headers of its own gets', () => {
  test('a guarded stream, at the address that the command prints', async () => {
    const origin = await host.serve(separateHls(), guarded());
    const { stdout } = await host.cli(['restream', origin.url('master.m3u8'), ...SESSION_FLAGS, '--json']);
    const { url, expiresAt } = JSON.parse(stdout);
    expect(url).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/[\da-f]{32}\/[\w-]+\.m3u8$/);
    expect(expiresAt).toBeGreaterThan(Date.now() + 3_000_000);
    await expectPlays(url);
    expect(['master.m3u8', 'v.m3u8', 'a.m3u8'].map(origin.count)).toEqual([1, 1, 1]);
  });

  const inOneFile = '-c copy -f hls -hls_time 1 -hls_playlist_type vod -hls_flags single_file';
  const single = '-single_file 1 -single_file_name f$RepresentationID$.mp4';
  test.for([
    ['HLS in MP4', () => hls({ type: 'fmp4' }), 's.m3u8'],
    ['HLS in ranges of one file', () => filesIn(convert(`${inOneFile} s.m3u8`)), 's.m3u8'],
    ['HLS in ranges of one MP4', () => filesIn(convert(`${inOneFile} -hls_segment_type fmp4 s.m3u8`)), 's.m3u8'],
    ['DASH with a timeline', () => dash(), 'stream.mpd'],
    ['DASH by time', byTime, 'stream.mpd'],
    ['DASH with a list', () => dash({ extra: '-use_template 0 -use_timeline 0' }), 'stream.mpd'],
    ['DASH in one file a track', () => dash({ extra: single }), 'stream.mpd'],
    ['a file with its index last', () => filesIn(convert('-c copy v.mp4')), 'v.mp4'],
  ])('%s', async ([, files, name]) => {
    const { url } = await start(files(), name);
    expect(await frames((await played(host, url)).files[0])).toEqual(await sourceFrames());
  });

  test('a file with its index last, from a server that gives neither ranges nor a length', async () => {
    const files = filesIn(convert('-c copy v.mp4'));
    const { url } = await start({}, 'v.mp4', inChunks(files['v.mp4']));
    expect(await frames((await played(host, url)).files[0])).toEqual(await sourceFrames());
  });

  test('keys, also one in a data: address', async () => {
    const keys = [Buffer.alloc(16, 1), Buffer.alloc(16, 2)];
    const locked = range(0, 12).map((index) => {
      const cipher = createCipheriv(
        'aes-128-cbc',
        keys[Number(index >= 6)],
        Buffer.from(index.toString(16).padStart(32, '0'), 'hex'),
      );
      return [`s${index}.ts`, Buffer.concat([cipher.update(ts[`s${index}.ts`]), cipher.final()])];
    });
    const tag = (uri) => `#EXT-X-KEY:METHOD=AES-128,URI="${uri}"`;
    const list = playlist([
      tag('key?pass=1'),
      segments(0, 6),
      tag(`data:;base64,${keys[1].toString('base64')}`),
      segments(6, 12),
    ]);
    await expectPlays((await start({ ...Object.fromEntries(locked), key: keys[0], 'l.m3u8': list }, 'l.m3u8')).url);
  });

  // Since 7.1.1, ffmpeg gives up on the whole stream if one segment's name does not fit its content.
  test.for([
    ['t.webvtt', '', ['vtt']],
    ['t', '', ['vtt']],
    ['t.vtt', 'head.vtt', ['vtt', 'vtt']],
    ['t.mp4', 'head.mp4', ['mp4', 'm4s']],
  ])('subtitles in “%s” with the map “%s”, under names that fit them', async ([segment, map, extensions]) => {
    const files = {
      ...ts,
      'top.m3u8': `#EXTM3U
#EXT-X-MEDIA:TYPE=SUBTITLES,GROUP-ID="text",NAME="Text",URI="t.m3u8"
#EXT-X-STREAM-INF:BANDWIDTH=1,SUBTITLES="text"
s.m3u8`,
      't.m3u8': playlist([map ? `#EXT-X-MAP:URI="${map}"` : [], segment]),
    };
    const [subtitles] = await namedBy((await start(files, 'top.m3u8')).url);
    expect((await namedBy(subtitles)).map((name) => name.split('.').at(-1))).toEqual(extensions);
  });

  test('segments that pose as pictures', async () => {
    const png = Buffer.concat([Buffer.from('89504e470d0a1a0a', 'hex'), Buffer.alloc(5000, 1)]);
    const files = Object.fromEntries(
      range(0, 12).map((index) => [`s${index}.png`, Buffer.concat([png, ts[`s${index}.ts`]])]),
    );
    await expectPlays((await start({ ...files, 'l.m3u8': playlist(segments(0, 12, 's', 'png')) }, 'l.m3u8')).url);
  });

  test('live HLS, each segment once, under names that stay while their signatures change', async () => {
    const { url, origin } = await start(ts, 'live.m3u8', sliding);
    const [first] = await namedBy(url);
    await expectPlays(url, ['-live_start_index', '0']);
    expect(segments(0, 12).map(origin.count)).toEqual(Array(12).fill(1));
    expect((await namedBy(url))[0]).toBe(first.replace('_s0', '_s4'));
  });

  test('live DASH', async () => {
    const files = dash();
    const { url } = await start(files, 'live.mpd', onTheClock(files));
    const got = await frames((await played(host, url, ['-t', '5'])).files[0]);
    const all = await sourceFrames([
      [0, 12],
      [0, 12],
    ]);
    const from = all.indexOf(got[0]);
    expect(got.slice(0, 100)).toEqual(all.slice(from, from + 100));
  });

  test('playlists that exist only in the page', async () => {
    const origin = await host.serve(separateHls(), guarded());
    const text = (name) =>
      playlist(
        segments(0, name === 'v' ? 12 : 13, name).filter((each) => origin.files[each]),
        { isLive: true },
      );
    const blob = (name) => `blob:${origin.url(name)}`;
    const manifests = [
      {
        url: blob('top'),
        text: master({ video: blob('v'), audio: blob('a') }),
      },
      ...['v', 'a'].map((name) => ({
        url: blob(name),
        finalUrl: origin.url(),
        text: text(name),
      })),
    ];
    await expectPlays(
      (await host.call('restreams.start', { url: manifests[0].url, session: { ...sessionAt(origin), manifests } })).url,
    );
  });

  test('a picture and a sound in two files, as one stream', async () => {
    const origin = await host.serve(pairFiles(), guarded());
    const pair = { url: origin.url('picture.mp4'), audioUrl: origin.url('sound.mp4'), durationSeconds: 12 };
    const { url } = await host.call('restreams.start', { ...pair, session: sessionAt(origin) });
    expect(await (await fetch(url)).text()).toMatch(/indexRange="\d+-\d+"/);
    expect(await frames((await played(host, url)).files[0])).toEqual(await sourceFrames());
  });

  test('a site’s video, with the headers that yt-dlp has found', () =>
    withHost(async (own) => {
      await own.set('ytDlpPlugins', sitePlugin(own.newFolder()));
      const common = { protocol: 'm3u8_native', ext: 'mp4', http_headers: { 'X-Pass': 'yes' } };
      const formats = [
        { ...common, format_id: 'v', url: 'v.m3u8', acodec: 'none', vcodec: 'avc1.64000c', height: 180 },
        { ...common, format_id: 'a', url: 'a.m3u8', vcodec: 'none', acodec: 'mp4a.40.2' },
      ];
      const origin = await serveSite(own, separateHls(), { formats });
      const { url, title } = await own.call('restreams.start', { url: origin.url('site/1'), route: 'site' });
      expect([title, url.split('/').at(-1)]).toEqual(['Talk', 'Talk.m3u8']);
      await expectPlays(url);
      expect(origin.requests.at(-1).headers['x-pass']).toBe('yes');
    }));

  test('a station, without the titles in it', async () => {
    const sound = filesIn(convert('-vn -id3v2_version 0 -write_xing 0 a.mp3'))['a.mp3'];
    const { url } = await start({}, 'radio', ({ response }) => {
      response.writeHead(200, { 'icy-name': 'Jazz', 'icy-metaint': '8000', 'content-type': 'audio/mpeg' });
      return (
        response.write(
          Buffer.concat([sound.subarray(0, 8000), Buffer.from("\x01StreamTitle='x';"), sound.subarray(8000, 15_000)]),
        ) || true
      );
    });
    const reply = await fetch(url);
    expect([url.split('/').at(-1), reply.headers.get('content-type')]).toEqual(['Jazz.mp3', 'audio/mpeg']);
    let got = Buffer.alloc(0);
    for await (const chunk of reply.body) {
      got = Buffer.concat([got, chunk]);
      if (got.length >= 15_000) break;
    }
    expect(got.equals(sound.subarray(0, 15_000))).toBe(true);
  });

  test('ten players at once, who share the loads of a live playlist', async () => {
    const { url, origin } = await start({ ...ts, 'l.m3u8': playlist(segments(0, 12), { isLive: true }) }, 'l.m3u8');
    const lists = await Promise.all(range(0, 10).map(() => namedBy(url)));
    expect(origin.count('l.m3u8')).toBeLessThan(6);
    const whole = async (urls) => Buffer.concat(await Promise.all(urls.map((each) => bytesAt(each))));
    const wanted = Buffer.concat(segments(0, 12).map((name) => ts[name]));
    for (const got of await Promise.all(lists.map(whole))) expect(got.equals(wanted)).toBe(true);
  });
});

describe.concurrent('a file', () => {
  const capped = ({ headers, send }) => {
    const from = Number(/(\d+)-/.exec(headers.range ?? '')?.[1] ?? 0);
    if (!headers.range?.includes('=-')) headers.range = `bytes=${from}-${from + 99_999}`;
    return send();
  };
  test.for([
    ['that takes Range', undefined],
    ['that ignores Range', ({ send }) => send(undefined, { ranges: false })],
    ['that gives only so much at a time', capped],
  ])('takes Range, from a server %s', async ([, rule]) => {
    const { url } = await start({ 'v.mp4': film }, 'v.mp4', rule);
    const size = film.length;
    for (const [asked, from, to] of [
      ['0-99', 0, 100],
      ['150000-', 150_000, size],
      ['-500', size - 500, size],
      [`10-${2 * size}`, 10, size],
    ]) {
      const reply = await fetch(url, { headers: { range: `bytes=${asked}` } });
      expect([reply.status, reply.headers.get('content-range')]).toEqual([206, `bytes ${from}-${to - 1}/${size}`]);
      expect(Buffer.from(await reply.arrayBuffer()).equals(film.subarray(from, to))).toBe(true);
    }
    expect((await bytesAt(url)).equals(film)).toBe(true);
    expect(await statusAt(url, { headers: { range: `bytes=${size}-` } })).toBe(416);
    const { headers } = await fetch(url, { method: 'HEAD' });
    expect(['content-length', 'content-type'].map((name) => headers.get(name))).toEqual([String(size), 'video/mp4']);
  });

  test('goes on where its server broke off, unless it has changed', async () => {
    const { url, origin } = await start(
      { 'v.mp4': film },
      'v.mp4',
      ({ count, sendPart }) => count % 2 === 1 && sendPart('drop'),
    );
    expect((await bytesAt(url)).equals(film)).toBe(true);
    origin.rule = ({ count, sendPart, send }) => (count === 3 ? sendPart('drop') : send(Buffer.from(film).reverse()));
    await expect(bytesAt(url)).rejects.toThrow();
  });

  test('whose link is good for one request is played once', async () => {
    const { url } = await start({ 'v.mp4': film }, 'v.mp4', ({ count, status }) => count > 1 && status(410));
    expect((await bytesAt(url)).equals(film)).toBe(true);
    const again = await fetch(url);
    expect([again.status, await again.text()]).toEqual([502, expect.stringContaining('expired')]);
  });

  test('is fetched no faster than it is read, and nothing of it reaches the disk', async () => {
    const big = Buffer.concat(Array(12).fill(readFileSync(bulky(6))));
    const { url, origin } = await start({ 'v.mp4': big }, 'v.mp4');
    const reading = request(url, (reply) => reply.pause())
      .on('error', () => {})
      .end();
    await sleep(1500);
    expect(origin.requests[0].response.writableFinished).toBe(false);
    const files = readdirSync(join(host.home, 'secrets'), { recursive: true, withFileTypes: true });
    expect(files.filter((each) => each.isFile())).toEqual([]);
    reading.destroy();
  });
});

describe.concurrent('what is passed on', () => {
  test('signatures that run out are renewed from the playlists, behind the same names', async () => {
    let pass = 1;
    const { url } = await start(ts, 'top.m3u8', ({ name, url, send, status }) => {
      if (name === 'top.m3u8') return send(`#EXTM3U\n#EXT-X-STREAM-INF:BANDWIDTH=${pass}\nl.m3u8?pass=${pass}`);
      if (url.searchParams.get('pass') !== String(pass)) return status(403);
      return name === 'l.m3u8' && send(playlist(segments(0, 12).map((each) => `${each}?pass=${pass}`)));
    });
    const names = await namedBy((await namedBy(url))[0]);
    pass++;
    expect((await bytesAt(names[7])).equals(ts['s7.ts'])).toBe(true);
  });

  test('no playlist shows an address or a token, and subtitles and trick play come through', async () => {
    const more = `#EXT-X-DEFINE:NAME="t",VALUE="TOKEN"
#EXT-X-MEDIA:TYPE=SUBTITLES,GROUP-ID="text",NAME="An URI=x",URI="t.m3u8?{$t}"
#EXT-X-I-FRAME-STREAM-INF:BANDWIDTH=1,URI="i.m3u8?TOKEN"
#EXT-X-CONTENT-STEERING:SERVER-URI="https://steering.example/TOKEN"
#EXT-X-SESSION-DATA:DATA-ID="user",VALUE="TOKEN"
# TOKEN`;
    const extras = [
      '#EXT-X-PART:DURATION=1,URI="p?TOKEN"',
      '#EXT-X-DATERANGE:ID="1",X-ASSET-URI="https://ads.example/TOKEN"',
      '#EXT-X-OWN:TOKEN',
    ];
    const files = {
      ...separateHls(),
      'top.m3u8': master({ more }),
      't.m3u8': playlist([extras, '#EXTINF:12,TOKEN']).replace('#EXT-X-ENDLIST', 't.vtt?TOKEN\n$&'),
      'i.m3u8': playlist(['#EXT-X-I-FRAMES-ONLY', '#EXT-X-BYTERANGE:376@0', 'v0.ts?TOKEN']),
      't.vtt': 'WEBVTT\n\n00:01.000 --> 00:02.000\nHello\n',
    };
    const { url } = await start(
      files,
      'top.m3u8',
      ({ response }) => void response.setHeader('set-cookie', 'other=TOKEN; Path=/elsewhere'),
    );
    const lists = await namedBy(url);
    for (const each of [url, ...lists.filter((each) => each.endsWith('.m3u8'))]) {
      const reply = await fetch(each);
      expect(JSON.stringify([await reply.text(), [...reply.headers]])).not.toMatch(/TOKEN|http|secret/);
    }
    const [subtitles, stills] = lists.filter((each) => each.endsWith('.m3u8')).slice(1);
    expect(String(await bytesAt((await namedBy(subtitles))[0]))).toBe(files['t.vtt']);
    expect(await bytesAt((await namedBy(stills))[0], { range: 'bytes=0-375' })).toEqual(
      files['v0.ts'].subarray(0, 376),
    );
  });

  test('nor does an MPD, whose mirrors, query and subtitles are used all the same', async () => {
    const query =
      '<EssentialProperty schemeIdUri="urn:mpeg:dash:urlparam:2014"><UrlQueryInfo queryString="pass=TOKEN"/></EssentialProperty>';
    const sets = [
      ...template().map((set) => set.replace('<Representation', `${query}$&`)),
      representation('text', '<BaseURL>t.vtt?pass=TOKEN</BaseURL>', { mimeType: 'text/vtt' }),
    ];
    const top =
      '<Location>m.mpd?TOKEN</Location><BaseURL>dead/</BaseURL><BaseURL>./</BaseURL><UTCTiming value="https://time.example/TOKEN"/>';
    const files = { ...dash(), 't.vtt': 'WEBVTT\n', 'm.mpd': mpd(top + period(sets)) };
    const { url } = await start(
      files,
      'm.mpd',
      ({ name, url, status }) => name !== 'm.mpd' && url.search !== '?pass=TOKEN' && status(403),
    );
    const text = await (await fetch(url)).text();
    expect(text).not.toMatch(/TOKEN|http|dead/);
    const at = (name) => bytesAt(new URL(name, url));
    expect(await at(/media="([^"]*)/.exec(text)[1].replace('$Number$', '3'))).toEqual(files['0-3.m4s']);
    expect(String(await at(/<BaseURL>([^<]*)/.exec(text)[1]))).toBe('WEBVTT\n');
  });

  test('only what its manifests name can be reached, and only with its own token', async () => {
    const [{ url, origin }, other] = [
      await start({ ...ts, 'private.txt': 'mine' }, 's.m3u8'),
      await start({ 'v.mp4': film }, 'v.mp4'),
    ];
    const [segment] = await namedBy(url);
    const asked = origin.requests.length;
    const guesses = [
      'private.txt',
      's0.ts',
      '_s12.ts',
      '_s0.html',
      '_s0_s0.ts',
      '-sound.pcm',
      '../private.txt',
      '/',
      encodeURIComponent(origin.url('private.txt')),
    ];
    const urls = [
      ...guesses.map((name) => new URL(name, url)),
      new URL(segment.split('/').at(-1), other.url),
      url.replace(/\w{32}/, '0'.repeat(32)),
    ];
    for (const each of urls) expect(await statusAt(each), String(each)).toBe(404);
    expect(await statusAt(url, { method: 'POST' })).toBe(405);
    expect(origin.requests).toHaveLength(asked);
  });

  test('nothing is served as a web page', async () => {
    const files = {
      'l.m3u8': playlist(['page.html', 'picture.svg']),
      'page.html': '<!doctype html>Hello, user',
      'picture.svg': '<svg><script>1</script></svg>',
    };
    const { url } = await start(files, 'l.m3u8');
    const [page, picture] = await Promise.all((await namedBy(url)).map((each) => fetch(each)));
    expect([page.status, await page.text()]).toEqual([502, expect.stringContaining('a web page instead of a segment')]);
    expect(Object.fromEntries(picture.headers)).toMatchObject({
      'content-type': 'video/mp2t',
      'x-content-type-options': 'nosniff',
      'content-security-policy': expect.stringContaining("default-src 'none'"),
    });
  });

  const FAIRPLAY = '#EXT-X-KEY:METHOD=SAMPLE-AES,URI="skd://asset",KEYFORMAT="com.apple.streamingkeydelivery"';
  const cenc = `-c copy -encryption_scheme cenc-aes-ctr -encryption_key ${'1'.repeat(32)} -encryption_kid ${'2'.repeat(32)}`;
  const lockedSets = template().map((set) =>
    set.replace('<Representation', '<ContentProtection schemeIdUri="widevine"/>$&'),
  );
  test.for([
    ['a playlist', () => playlist([FAIRPLAY, segments(0, 3)])],
    ['an MPD', () => mpd(period(lockedSets))],
    ['an MP4 with its index last', () => filesIn(convert(`${cenc} film.mp4`))['film.mp4']],
  ])('DRM in %s is refused', async ([, body]) => {
    await expect(start({ media: body() }, 'media')).rejects.toMatchObject({ code: 'drm' });
    await expect(start({}, 'media', inChunks(body()))).rejects.toMatchObject({ code: 'drm' });
  });

  test('so is DRM that begins later, or that only a segment shows', async () => {
    const files = { ...hls(), 'l.m3u8': playlist(segments(0, 3), { isLive: true }) };
    files['s0.ts'][files['s0.ts'].indexOf(Buffer.from([0x1b, 0xe1, 0x00, 0xf0]))] = 0xdb;
    const { url, id } = await start(files, 'l.m3u8');
    expect(await statusAt((await namedBy(url))[0])).toBe(403);
    files['l.m3u8'] = playlist([FAIRPLAY, segments(0, 3)], { isLive: true });
    await eventually(() => statusAt(url)).toBe(403);
    expect((await host.call('restreams.end', { id })).error).toMatchObject({ code: 'drm' });
  });

  test('a source that cannot be had gives its reason at once', async () => {
    const origin = await host.serve(ts, guarded());
    const { exitCode, stderr } = await host.cli(['restream', origin.url('s.m3u8')]);
    expect([exitCode, stderr]).toEqual([1, expect.stringContaining('refused access (HTTP 403)')]);
    await expect(host.call('restreams.start', { url: 'rtsp://127.0.0.1:9/camera' })).rejects.toThrow(/by themselves/);
    await expect(start(filesIn(convert('-frames:v 1 a.jpg')), 'a.jpg')).rejects.toThrow(/sent a picture/);
  });
});

describe.concurrent('an address', () => {
  test('is listed, and ending it cuts its player off and closes the port', () =>
    withHost(async (own) => {
      const { id, url } = await restreamOf(own, { 'v.mp4': film }, 'v.mp4?token=TOKEN', ({ sendSlowly }) =>
        sendSlowly(30_000),
      );
      const playing = bytesAt(url);
      playing.catch(() => {});
      await eventually(async () => (await own.cli(['restream', 'list'])).stdout).toBe(
        `${id}  v · this computer · playing\n${url}`,
      );
      expect((await own.cli(['restream', 'list', '--json'])).stdout).not.toContain('TOKEN');
      expect((await own.cli(['restream', 'end'])).stderr).toContain('--all');
      expect((await own.cli(['restream', 'end', url])).stdout).toBe('Ended 1 restream.');
      await expect(playing).rejects.toThrow();
      await expect(fetch(url)).rejects.toThrow();
      expect(readdirSync(join(own.home, 'secrets/inspections'))).toEqual([]);
    }));

  test('lasts while it is used, expires when it is not, and keeps the engine until then', () =>
    withHost(
      async (own) => {
        const origin = await own.serve(
          { 'v.mp4': film },
          ({ count, sendSlowly }) => count === 1 && sendSlowly(film.length / 9),
        );
        await own.cli(['config', 'set', 'restreamIdleSeconds', '5']);
        const { stdout: url } = await own.cli(['restream', origin.url('v.mp4')]);
        expect((await bytesAt(url)).equals(film)).toBe(true);
        expect(await statusAt(url, { method: 'HEAD' })).toBe(200);
        await eventually(async () => (await own.cli(['restream', 'list'])).stdout).toBe('There are no restreams.');
      },
      { REELIN_IDLE_MS: '500' },
    ));

  test('is on the local network only if that is asked for, and says what that means', () =>
    withHost(async (own) => {
      const { url: local, origin } = await restreamOf(own, { 'v.mp4': film }, 'v.mp4');
      const { stdout: url, stderr } = await own.cli(['restream', origin.url('v.mp4'), ...SESSION_FLAGS, '--lan']);
      const lan = await Promise.resolve()
        .then(() => lanAddress())
        .catch(() => undefined);
      if (!lan) return expect(stderr).toContain('on no local network');
      expect([new URL(url).hostname, stderr]).toEqual([
        lan.address,
        expect.stringContaining('Anyone on your local network'),
      ]);
      expect((await bytesAt(url)).equals(film)).toBe(true);
      await expect(fetch(local.replace('127.0.0.1', lan.address))).rejects.toThrow();
      expect(await statusAt(new URL(new URL(local).pathname, url))).toBe(404);
      await own.set('restreamOnLan', false);
      await eventually(async () => (await own.call('restreams.list')).restreams.map((each) => each.url)).toEqual([
        local,
      ]);
    }));

  test('on the local network is that of the Wi-Fi, not of a container or a VPN', () => {
    const on = (address) => [{ address, family: 'IPv4', internal: false, cidr: `${address}/24` }];
    expect(
      lanAddress({ docker0: on('172.17.0.1'), tun0: on('192.168.9.2'), eth0: on('169.254.3.3'), wlan0: on('10.0.0.7') })
        .address,
    ).toBe('10.0.0.7');
    expect(() => lanAddress({})).toThrow(/no local network/);
  });

  test('of a picture and a sound in plain files gives VLC the two, as it reads no such DASH', () =>
    withHost(async (own) => {
      const files = filesIn(convert('-an -c copy v.mp4 -vn -c:a libopus a.webm'));
      const origin = await own.serve(files);
      const player = join(own.newFolder(), 'vlc');
      writeFileSync(player, '#!/bin/sh\nprintf %s "$*" > "$0.asked"\n', { mode: 0o755 });
      await own.set('player', player);
      const pair = { url: origin.url('v.mp4'), audioUrl: origin.url('a.webm'), durationSeconds: 12 };
      const { url } = await own.call('restreams.start', { ...pair, opensPlayer: true });
      const asked = () => readFileSync(`${player}.asked`, 'utf8').split(' :demux=avformat :input-slave=');
      await eventually(asked).toHaveLength(2);
      const [picture, sound] = await Promise.all(asked().map((each) => bytesAt(each)));
      expect([picture.equals(files['v.mp4']), sound.equals(files['a.webm'])]).toEqual([true, true]);
      expect(await (await fetch(url)).text()).not.toContain('BaseURL');
      expect(await frames((await played(own, url)).files[0])).toEqual(await sourceFrames());
    }));

  test('opens in the player that is set, and is ended if that cannot be started', () =>
    withHost(async (own) => {
      const origin = await own.serve(ts);
      const player = join(own.newFolder(), 'my player');
      const open = () => own.cli(['restream', origin.url('s.m3u8'), '--open']);
      await own.set('player', player);
      expect((await open()).stderr).toContain('was not found');
      writeFileSync(player, '#!/bin/sh\nprintf %s "$*" > "$0.asked"\n', { mode: 0o755 });
      const { stdout } = await open();
      await eventually(() => readFileSync(`${player}.asked`, 'utf8')).toBe(stdout);
      writeFileSync(player, '#!/no/such/shell\n');
      expect((await open()).stderr).toContain('my player could not be started');
      expect((await own.call('restreams.list')).restreams).toHaveLength(1);
    }));
});
