import { once } from 'node:events';
import { createServer } from 'node:net';
import { basename } from 'node:path';
import { describe, expect, test } from 'vitest';
import { startRtmp, startRtsp } from '../../../support/broadcast.ts';
import { expectFailure, until, useHost, withHost } from '../../../support/host.ts';
import { expectInStep, expectSource, frames, probe, sound, sourceFrames } from '../../../support/judge.ts';
import { convert, dash, filesIn, hls, playlist, range, segments, separateHls, source } from '../../../support/media.ts';
import { mpd, period, template } from '../../../support/mpd.ts';

const host = useHost();
const ts = hls();

const window = (from, to, { name = 's', sequence = from, isLive = true } = {}) =>
  playlist([`#EXT-X-MEDIA-SEQUENCE:${sequence}`, segments(from, to, name)], { isLive });

/** Answers each load of a manifest with the next step, and then with the last. A number is a status. */
const script = (steps) => (exchange) => {
  const step = steps[exchange.name]?.[Math.min(exchange.count, steps[exchange.name].length) - 1];
  return step && (typeof step === 'number' ? exchange.status(step) : exchange.send(step));
};
const record = (steps, files = ts, request = {}) => host.getFrom(files, Object.keys(steps)[0], request, script(steps));

describe.concurrent('live HLS', () => {
  test('it is recorded from the start of its window, each segment once, until ENDLIST', async () => {
    const origin = await host.serve(
      ts,
      script({ 'l.m3u8': [window(2, 5), window(3, 6), window(2, 5), window(5, 8), window(5, 8, { isLive: false })] }),
    );
    const job = await host.get(origin.url('l.m3u8'));
    await expectSource(job, [[2, 8]]);
    expect(job).toMatchObject({ isLive: true, notices: [] });
    expect(segments(2, 8).map((name) => origin.count(name))).toEqual([1, 1, 1, 1, 1, 1]);
  });

  test('an outage is ridden out, and the gap is reported', async () => {
    const job = await record({
      'l.m3u8': [window(0, 3), 503, 500, 404, window(8, 11), window(9, 12, { isLive: false })],
    });
    await expectSource(job, [
      [0, 3],
      [8, 12],
    ]);
    expect(job.notices).toEqual([expect.stringMatching(/gap of about 0:05 at 0:03/)]);
  });

  test('a sequence that starts over continues as a new run', async () => {
    const job = await record({
      'l.m3u8': [
        window(4, 7, { sequence: 630 }),
        window(0, 2, { sequence: 1 }),
        window(0, 3, { sequence: 1, isLive: false }),
      ],
    });
    await expectSource(job, [
      [4, 7],
      [0, 3],
    ]);
    expect(job.notices).toEqual(['The stream restarted during the recording.']);
  });

  test('tracks whose windows differ, and an outage in both, stay in step', async () => {
    const lists = (name, lead) => [
      window(lead, lead + 3, { name }),
      window(2, 5, { name }),
      window(8, 12, { name, isLive: false }),
    ];
    const files = separateHls();
    const job = await record(
      { 'master.m3u8': [files['master.m3u8']], 'v.m3u8': lists('v', 0), 'a.m3u8': lists('a', 2) },
      files,
    );
    expect(await frames(job.files[0])).toEqual(
      await sourceFrames([
        [0, 5],
        [8, 12],
      ]),
    );
    await expectInStep(job.files[0], 4);
  });

  test('Stop gives a playable file', async () => {
    const origin = await host.serve({ ...ts, 'l.m3u8': window(0, 5) });
    const job = await host.when(
      await host.add(origin.url('l.m3u8')),
      ({ progress }) => progress?.recordedSeconds === 5,
    );
    expect(job.actions).toEqual(['stop', 'cancel']);
    await expectSource(await host.when(await host.act('stop', job)), [[0, 5]]);
  });

  test('a set duration ends it', async () => {
    await expectSource(await record({ 'l.m3u8': [window(0, 3), window(2, 8)] }, ts, { choice: { recordSeconds: 5 } }), [
      [0, 5],
    ]);
  });

  test.for([
    [{ recordSeconds: 5 }, [6, 11]],
    [{ recordSeconds: 2 }, [7, 9]],
    [{ recordSeconds: 5, liveFrom: 'start' }, [0, 5]],
    [{ liveFrom: 'now' }, [6, 12]],
    [{}, [0, 12]],
  ])('with %j, a window that reaches back gives %j', async ([choice, stretch]) => {
    const files = separateHls();
    // The sound's window is the shorter, unless all of it is wanted.
    const lists = (name, from) => [window(from, 9, { name }), window(from, 12, { name, isLive: false })];
    const steps = { 'v.m3u8': lists('v', 0), 'a.m3u8': lists('a', stretch[0] && 3) };
    const job = await record({ 'master.m3u8': [files['master.m3u8']], ...steps }, files, { choice });
    await expectSource(job, [stretch]);
    expect(job.notices).toEqual([]);
  });

  test('a stream that turns to DRM is saved up to there', async () => {
    const locked = playlist(['#EXT-X-MEDIA-SEQUENCE:3', '#EXT-X-KEY:METHOD=SAMPLE-AES,URI="skd://x"', segments(3, 6)], {
      isLive: true,
    });
    const job = await record({ 'l.m3u8': [window(0, 3), window(0, 3), window(0, 3), locked] });
    await expectSource(job, [[0, 3]]);
    expect(job.notices).toEqual([expect.stringMatching(/ended early.*FairPlay/)]);
  });

  test('a recording survives kill -9, and is saved when the stream has gone meanwhile', () =>
    withHost(async (own) => {
      await own.set('liveOutageSeconds', 2);
      await own.set('retryDelayMs', 10);
      const origin = await own.serve({ ...ts, 'l.m3u8': window(0, 3) });
      const job = await own.when(
        await own.add(origin.url('l.m3u8')),
        ({ progress }) => progress?.recordedSeconds === 3,
      );
      await own.killEngine();
      origin.files['l.m3u8'] = window(2, 5);
      await own.when(job, ({ progress }) => progress?.recordedSeconds === 5);
      await own.killEngine();
      origin.files['l.m3u8'] = undefined;
      const done = await own.when(job);
      await expectSource(done, [[0, 5]]);
      expect(done.notices).toEqual([expect.stringContaining('taken down')]);
    }));
});

describe.concurrent('live DASH', () => {
  test.for([0, 600_000])(
    'segment numbers come from the server’s clock (%s ms ahead), and stay behind the edge',
    async (skewMs) => {
      const files = dash();
      // Segment 3601 is the source's first second, and was complete five seconds ago.
      const startMs = Date.now() + skewMs - 3606_000;
      const attributes = `type="dynamic" availabilityStartTime="${new Date(startMs).toISOString()}" timeShiftBufferDepth="PT3600S" minimumUpdatePeriod="PT1S"`;
      const text = mpd(period(template({ startNumber: 3601 }), { attributes: 'id="p" start="PT3600S"' }), {
        attributes,
      });
      const early = [];
      const job = await host.getFrom(
        { ...files, 'm.mpd': text },
        'm.mpd',
        { choice: { recordSeconds: 7, liveFrom: 'start' } },
        ({ name, send }) => {
          const [, track, number] = /^(\d)-(\d+)/.exec(name) ?? [];
          if (startMs + number * 1000 > Date.now() + skewMs) early.push(name);
          return send(number ? files[`${track}-${number - 3600}.m4s`] : undefined, {
            headers: { date: new Date(Date.now() + skewMs).toUTCString() },
          });
        },
      );
      await expectSource(job, [[0, 7]]);
      expect(early).toEqual([]);
    },
  );

  const step = (from, to, { type = 'dynamic', offset = 0, id = 'p' } = {}) => {
    const timeline = `<S t="${from * 1000}" d="1000" r="${to - from - 1}"/>`;
    return mpd(
      period(template({ startNumber: from + 1, timeline, offset }), { attributes: `id="${id}" start="PT0S"` }),
      {
        attributes: `type="${type}" availabilityStartTime="2020-01-01T00:00:00Z" minimumUpdatePeriod="PT1S"`,
      },
    );
  };

  test.for([
    ['on the same clock', step(4, 9, { type: 'static' })],
    ['counting from its first segment', step(2, 9, { type: 'static', offset: 2 })],
    ['in another period', step(1, 9, { type: 'static', offset: 1, id: 'whole' })],
  ])('a timeline is followed until the MPD turns static, %s', async ([, last]) => {
    const job = await record({ 'm.mpd': [step(2, 5), 503, step(4, 7), last] }, dash());
    await expectSource(job, [[2, 9]]);
    expect(job.notices).toEqual([]);
  });

  test('--from now leaves the window’s past out', async () => {
    const origin = await host.serve(dash(), script({ 'm.mpd': [step(0, 9), step(0, 12, { type: 'static' })] }));
    const { stdout } = await host.cli(['get', origin.url('m.mpd'), '--from', 'now', '--json', '-o', host.newFolder()]);
    await expectSource(JSON.parse(stdout), [[6, 12]]);
  });
});

describe.concurrent('radio', () => {
  const mp3 = filesIn(convert('-vn -b:a 64k -write_xing 0 -id3v2_version 0 radio.mp3'))['radio.mp3'];

  /** `serve(socket, count)` writes the body. */
  const station = async (statusLine, serve, headers = '') => {
    let count = 0;
    const server = createServer((socket) =>
      socket
        .on('error', () => {})
        .once('data', () => {
          const body = serve(socket, ++count);
          if (!body) return socket.end('HTTP/1.0 404 Not Found\r\n\r\n');
          socket.write(`${statusLine}\r\nicy-name: Radio Ünï\r\ncontent-type: audio/mpeg\r\n${headers}\r\n`);
          socket.write(body);
        }),
    );
    await once(server.listen(0, '127.0.0.1').unref(), 'listening');
    return `http://127.0.0.1:${server.address().port}/stream`;
  };
  const stopAt = async (url, bytes) =>
    host.when(await host.act('stop', await host.when(await host.add(url), ({ progress }) => progress?.bytes >= bytes)));

  test.for(['HTTP/1.0 200 OK', 'ICY 200 OK'])(
    'a station that answers “%s” is recorded until Stop',
    async (statusLine) => {
      const job = await stopAt(await station(statusLine, () => mp3), mp3.length);
      expect(basename(job.files[0])).toBe('Radio Ünï.mp3');
      expect((await sound(job.files[0])).beeps).toHaveLength(6);
    },
  );

  test('song titles inside the stream are taken out', async () => {
    const title = Buffer.concat([Buffer.from([2]), Buffer.from("StreamTitle='A song';".padEnd(32, '\0'))]);
    const body = Buffer.concat(
      range(0, Math.floor(mp3.length / 1000)).flatMap((index) => [
        mp3.subarray(index * 1000, index * 1000 + 1000),
        index % 2 ? title : Buffer.alloc(1),
      ]),
    );
    const [clean, titled] = await Promise.all([
      stopAt(await station('ICY 200 OK', () => mp3), mp3.length),
      stopAt(await station('ICY 200 OK', () => body, 'icy-metaint: 1000\r\n'), mp3.length - 1000),
    ]);
    expect(await sound(titled.files[0])).toEqual(await sound(clean.files[0]));
  });

  test.for([
    ['m3u', (dead, url) => `#EXTM3U\r\n#EXTINF:-1,Radio\r\n${dead}\r\n${url}\r\n`],
    ['pls', (dead, url) => `[playlist]\nNumberOfEntries=2\nFile1=${dead}\nFile2=${url}\nTitle2=Radio\n`],
    ['asx', (dead, url) => `<ASX version="3.0"><Entry><REF HREF="${dead}"/><ref href="${url}?a=1&b=2"/></Entry></ASX>`],
  ])('an .%s list leads to its first station that works, and a set duration ends it', async ([extension, list]) => {
    const origin = await host.serve({});
    origin.files[`radio.${extension}`] = list(
      origin.url('dead'),
      await station('ICY 200 OK', (socket) => socket && mp3),
    );
    const job = await host.get(origin.url(`radio.${extension}`), { choice: { recordSeconds: 3 } });
    expect((await probe(job.files[0])).seconds).toBeCloseTo(3, 0.5);
  });

  test('a station that drops is joined again, until it is gone', async () => {
    const url = await station(
      'HTTP/1.0 200 OK',
      (socket, count) => count <= 2 && setImmediate(() => socket.end()) && mp3,
    );
    const job = await host.get(url);
    expect((await sound(job.files[0])).beeps).toHaveLength(12);
    expect(job.notices).toEqual([expect.stringMatching(/gap of about .* at 0:12/)]);
  });
});

describe.concurrent('RTMP and RTSP', () => {
  test('an RTMP stream is recorded until it ends', async () => {
    const server = await startRtmp(source());
    await expectSource(await host.get(server.url).finally(server.close));
  });

  test('an RTSP stream is recorded until Stop, with its password kept out of the process list', async () => {
    const from = source({ extra: '-bf 0' });
    const server = await startRtsp(from);
    try {
      const job = await host.when(
        await host.add(server.url.replace('//', '//camera:hunter2hunter2@')),
        ({ progress }) => progress?.recordedSeconds > 2,
      );
      await until(async () => expect(await server.processList()).toContain('source.ffconcat'));
      expect(await server.processList()).not.toContain('hunter2');
      const got = await frames((await host.when(await host.act('stop', job))).files[0]);
      expect(got.length).toBeGreaterThan(25);
      expect((await frames(from)).join()).toContain(got.join());
    } finally {
      server.close();
    }
  });

  test('a server that is not there is named', async () => {
    const { port, close } = await host.serve({});
    close();
    expectFailure(await host.get(`rtmp://127.0.0.1:${port}/live/key`), 'network', /could not be received/);
  });
});
