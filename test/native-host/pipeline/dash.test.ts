import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { expectFailure, useHost } from '../../support/host.ts';
import { expectInStep, expectSource, frames, probe, sound, sourceFrames } from '../../support/judge.ts';
import { convert, dash, filesIn, range, source } from '../../support/media.ts';
import { mpd, period, representation, template } from '../../support/mpd.ts';

const host = useHost();
const files = dash();
const getMpd = (text, from = files, request = {}) => host.getFrom({ ...from, 'm.mpd': text }, 'm.mpd', request);

describe.concurrent('addressing', () => {
  test.for([
    ['a timeline with numbers', ''],
    ['a timeline with times', '-media_seg_name $RepresentationID$-$Time$.m4s'],
    ['a fixed duration', '-use_timeline 0'],
    ['a segment list', '-use_template 0'],
    ['byte ranges of one file', '-single_file 1'],
  ])('%s gives the source', async ([, extra]) => {
    // ffmpeg names the first audio segment after a negative time, and lists it as 0.
    const named = Object.entries(dash({ extra })).map(([name, body]) => [name.replace('--1024', '-0'), body]);
    const job = await host.getFrom(Object.fromEntries(named), 'stream.mpd');
    await expectSource(job);
    expect(job.notices).toEqual([]);
  });

  const single = {
    ...filesIn(convert('-c copy -an -movflags +dash+global_sidx+frag_keyframe+delay_moov v.mp4')),
    ...filesIn(convert('-c copy -vn -movflags +dash+global_sidx+delay_moov -frag_duration 1000000 a.mp4')),
  };
  const indexRange = (name) => {
    const start = single[name].indexOf('sidx') - 4;
    return `<SegmentBase indexRange="${start}-${start + single[name].readUInt32BE(start) - 1}"/>`;
  };
  const onDemand = (base) =>
    mpd(
      period([
        representation('video', `<BaseURL>v.mp4</BaseURL>${base('v.mp4')}`),
        representation('audio', `<BaseURL>a.mp4</BaseURL>${base('a.mp4')}`),
      ]),
    );

  test.for([
    ['with', indexRange],
    ['without', () => ''],
  ])('a single file %s an index is fetched whole', async ([, base]) => {
    await expectSource(await getMpd(onDemand(base), single));
  });

  test('a time range of an indexed file fetches only its subsegments', async () => {
    const origin = await host.serve({ ...single, 'm.mpd': onDemand(indexRange) });
    await expectSource(await host.get(origin.url('m.mpd'), { choice: { clip: { fromSeconds: 4, toSeconds: 7 } } }), [
      [4, 7],
    ]);
    expect(origin.sentBytes).toBeLessThan((single['v.mp4'].length + single['a.mp4'].length) * 0.45);
  });

  test('an unfragmented file with its index at the end is read', async () => {
    const plain = filesIn(convert('-c copy both.mp4'));
    await expectSource(await getMpd(mpd(period([representation('video', '<BaseURL>both.mp4</BaseURL>')])), plain));
  });

  test('WebM segments are joined', async () => {
    const from = `${convert('-t 4 -c:v libvpx-vp9 -deadline realtime -cpu-used 8 -g 25 -c:a libopus source.webm')}/source.webm`;
    const job = await host.getFrom(dash({ from }), 'stream.mpd');
    expect(await frames(job.files[0])).toEqual(await frames(from));
    await expectInStep(job.files[0], 2);
  });

  test('an MPD in UTF-16 under no extension is read', async () => {
    await expectSource(
      await host.getFrom({ ...files, watch: Buffer.from(`\ufeff${files['stream.mpd']}`, 'utf16le') }, 'watch'),
    );
  });

  test('a second BaseURL serves when the first is down', async () => {
    const mirror = await host.serve(files);
    const text = mpd(`<BaseURL>dead/</BaseURL><BaseURL>${mirror.url()}</BaseURL>${period(template())}`);
    await expectSource(await getMpd(text, {}));
  });

  test('only a computed last sliver may be missing', async () => {
    const firstFive = Object.fromEntries(Object.entries(files).filter(([name]) => !/^\d-([6-9]|1\d)\./.test(name)));
    await expectSource(await getMpd(mpd(period(template()), { seconds: 5.016 }), firstFive), [[0, 5]]);
    expectFailure(await getMpd(mpd(period(template()), { seconds: 6 }), firstFive), 'incomplete', /2 of 12 segments/);
  });
});

describe.concurrent('periods', () => {
  const renamed = (from, prefix) =>
    Object.fromEntries(Object.entries(from).map(([name, body]) => [prefix + name, body]));

  test('three periods with their own representations are chosen from and joined', async () => {
    const small = renamed(dash({ from: source({ size: '160x90' }) }), 'small-');
    const periods = range(0, 3).map((index) => {
      const sets = template({ prefix: `p${index}-`, id: `id${index}` });
      return period([template({ prefix: 'small-', height: 90 })[0], ...sets], { seconds: 3 });
    });
    const job = await getMpd(
      mpd(periods.join(''), { seconds: 9 }),
      Object.assign({}, small, ...range(0, 3).map((index) => renamed(files, `p${index}-`))),
    );
    await expectSource(job, [
      [0, 3],
      [0, 3],
      [0, 3],
    ]);
    expect((await probe(job.files[0])).seconds).toBeCloseTo(9, 0.5);
  });

  test('presentationTimeOffset places a period that begins inside its media', async () => {
    const text = mpd(period(template(), { seconds: 3 }) + period(template({ from: 6 }), { seconds: 3 }), {
      seconds: 6,
    });
    await expectSource(await getMpd(text), [
      [0, 3],
      [6, 9],
    ]);
  });

  test('periods that cut one programme inside a segment give it once, whole', async () => {
    const timeline = (offset) => template({ timeline: '<S t="0" d="1000" r="11"/>', offset });
    await expectSource(
      await getMpd(mpd(period(timeline(0), { seconds: 4.5 }) + period(timeline(4.5), { seconds: 7.5 }))),
    );
  });

  test('media that runs past its period is cut there', async () => {
    const plain = { 'both.mp4': readFileSync(source({ extra: '-bf 0' })) };
    const whole = (seconds) => period([representation('video', '<BaseURL>both.mp4</BaseURL>')], { seconds });
    await expectSource(
      await getMpd(mpd(whole(3) + whole(12), { seconds: 15 }), plain),
      [
        [0, 3],
        [0, 12],
      ],
      source({ extra: '-bf 0' }),
    );
  });

  test('a period marked as an ad is left out on request', async () => {
    const event =
      '<EventStream schemeIdUri="urn:scte:scte35:2013:xml"><Event duration="2"><SpliceInfoSection><SpliceInsert outOfNetworkIndicator="true"/></SpliceInfoSection></Event></EventStream>';
    const text = mpd(
      period(template(), { seconds: 3 }) +
        period([event, ...template({ prefix: 'ad-' })], { seconds: 2 }) +
        period(template({ from: 3 }), { seconds: 4 }),
      { seconds: 9 },
    );
    const origin = await host.serve({ ...files, 'm.mpd': text });
    const job = await host.get(origin.url('m.mpd'), { choice: { skipAds: true } });
    await expectSource(job, [[0, 7]]);
    expect(job.notices).toEqual([expect.stringMatching(/0:02 of marked ads/)]);
    expect(origin.requests.filter(({ name }) => name.startsWith('ad-'))).toEqual([]);
  });

  test('an audio-only MPD gives an M4A', async () => {
    const job = await getMpd(mpd(period([template()[1]])));
    expect(job.files[0]).toMatch(/\.m4a$/);
    expect((await sound(job.files[0])).beeps).toHaveLength(6);
  });

  test('a video-only MPD gives its frames', async () => {
    expect(await frames((await getMpd(mpd(period([template()[0]])))).files[0])).toEqual(await sourceFrames());
  });
});
