import { readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { execa } from 'execa';
import { describe, expect, test } from 'vitest';
import { expectFailure, useHost } from '../../../support/host.ts';
import { expectInStep, expectSource, frames, marks, probe, sound, sourceFrames } from '../../../support/judge.ts';
import {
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
} from '../../../support/media.ts';
import { mpd, period, representation, template } from '../../../support/mpd.ts';

const host = useHost();
const small = source({ size: '160x90' });
const extra = '-output_ts_offset 10';
const audio = (name, tone) => hls({ tracks: 'a', name, extra, from: source({ tone }) });
const rendition = (name, attributes, type = 'AUDIO') =>
  `#EXT-X-MEDIA:TYPE=${type},GROUP-ID="${type === 'AUDIO' ? 'sound' : 'subs'}",NAME="${name}",URI="${name}.m3u8",${attributes}`;
const offer = {
  ...separateHls(),
  ...hls({ tracks: 'v', name: 'low', from: small, extra }),
  ...audio('pt', 2000),
  ...audio('described', 3000),
  'master.m3u8': master({
    more: [
      rendition('pt', 'LANGUAGE="pt-BR"'),
      rendition('described', 'LANGUAGE="en",CHARACTERISTICS="public.accessibility.describes-video"'),
      '#EXT-X-STREAM-INF:BANDWIDTH=100000,RESOLUTION=160x90,AUDIO="sound"\nlow.m3u8',
    ].join('\n'),
  }),
};
const choose = (choice, files = offer, name = 'master.m3u8') => host.getFrom(files, name, { choice, title: 'Talk' });

describe.concurrent('tracks', () => {
  test.for([
    ['best', source()],
    ['worst', small],
    [144, small],
  ])('quality %s', async ([quality, from]) => {
    await expectSource(await choose({ quality }), undefined, from);
  });

  test('languages come in the order asked for, tagged, and the first is the default', async () => {
    const [file] = (await choose({ audioLanguages: ['pt', 'en'] })).files;
    const tracks = (await probe(file)).streams
      .slice(1)
      .map(({ tags, disposition }) => [tags.language, disposition.default]);
    expect(tracks).toEqual([
      ['por', 1],
      ['eng', 0],
    ]);
    expect([(await sound(file, 0)).pitch, (await sound(file, 1)).pitch]).toEqual([2000, 1000]);
  });

  test('audio description is taken only when asked for', async () => {
    expect((await sound((await choose({ audioDescription: true })).files[0])).pitch).toBe(3000);
    expect((await sound((await choose({ audioLanguages: ['en'] })).files[0])).pitch).toBe(1000);
  });

  test('a language that is not on offer gives the default, and says so', async () => {
    const job = await choose({ audioLanguages: ['fi'] });
    expect((await sound(job.files[0])).pitch).toBe(1000);
    expect(job.notices).toEqual([expect.stringContaining('“fi”')]);
  });

  test('audio only fetches no picture', async () => {
    const origin = await host.serve(offer);
    const job = await host.get(origin.url('master.m3u8'), { preset: 'audio' });
    expect(job.files[0]).toMatch(/\.m4a$/);
    expect((await probe(job.files[0])).kinds).toEqual(['audio']);
    expect(origin.requests.filter(({ name }) => /^(v|low)\d/.test(name))).toEqual([]);
  });

  test.for([
    ['a muxed stream', hls(), 's.m3u8'],
    ['a file', { 'v.mp4': readFileSync(source()) }, 'v.mp4'],
  ])('audio only takes the sound out of %s', async ([, files, name]) => {
    const [file] = (await choose({ audioOnly: true }, files, name)).files;
    expect((await probe(file)).kinds).toEqual(['audio']);
    expect((await sound(file)).beeps).toHaveLength(6);
  });
});

describe.concurrent('containers', () => {
  test('MKV on request', async () => {
    const job = await choose({ container: 'mkv' });
    expect(job.files[0]).toMatch(/\.mkv$/);
    await expectSource(job);
  });

  test('MKV on request, across a discontinuity', async () => {
    const files = { ...hls(), 'list.m3u8': playlist([segments(0, 5), '#EXT-X-DISCONTINUITY', segments(2, 7)]) };
    await expectSource(await choose({ container: 'mkv' }, files, 'list.m3u8'), [
      [0, 5],
      [2, 7],
    ]);
  });

  test.for([
    ['H.264 with MP3', '-c:a libmp3lame', 'mp4', ['h264', 'mp3']],
    ['H.264 with MP2', '-c:a mp2', 'mkv', ['h264', 'mp2']],
    ['E-AC-3 alone', '-vn -c:a eac3', 'm4a', ['eac3']],
    ['MP3 alone', '-vn -c:a libmp3lame', 'mp3', ['mp3']],
  ])('%s gets a container that suits it', async ([, codecs, extension, names]) => {
    const [file] = (await choose({}, hls({ extra: codecs }), 's.m3u8')).files;
    expect(basename(file)).toBe(`Talk.${extension}`);
    expect((await probe(file)).streams.map((stream) => stream.codec_name)).toEqual(names);
    expect((await sound(file)).beeps).toHaveLength(6);
  });

  test('MP4 on request falls back when the codecs do not fit, and says so', async () => {
    const job = await choose({ container: 'mp4' }, hls({ extra: '-c:a mp2' }), 's.m3u8');
    expect([basename(job.files[0]), job.notices]).toEqual(['Talk.mkv', [expect.stringContaining('do not fit MP4')]]);
  });
});

describe.concurrent('time ranges and ads', () => {
  const clip = { fromSeconds: 4.12, toSeconds: 9 };

  test.for([
    ['HLS', offer, 'master.m3u8'],
    ['DASH', dash(), 'stream.mpd'],
    ['a file', { 'v.mp4': readFileSync(source()) }, 'v.mp4'],
  ])('a time range of %s starts at the very frame', async ([, files, name]) => {
    const [file] = (await choose({ clip }, files, name)).files;
    const got = await frames(file);
    expect(got.slice(0, 122)).toEqual((await sourceFrames()).slice(103, 225));
    expect(got.length).toBeLessThan(127);
    await expectInStep(file, 3);
  });

  test.for([
    ['HLS', offer, 'master.m3u8'],
    ['a file', { 'v.mp4': readFileSync(source()) }, 'v.mp4'],
  ])('in MKV a time range of %s starts at the keyframe before', async ([, files, name]) => {
    const [file] = (await choose({ clip: { fromSeconds: 4.5, toSeconds: 9 }, container: 'mkv' }, files, name)).files;
    expect((await frames(file)).slice(0, 125)).toEqual(await sourceFrames([[4, 9]]));
    await expectInStep(file, 3);
  });

  test('a time range fetches only its own segments', async () => {
    const origin = await host.serve(hls());
    await host.get(origin.url('s.m3u8'), { choice: { clip } });
    expect(origin.requests.map(({ name }) => name).sort()).toEqual(['s.m3u8', ...segments(4, 9)]);
  });

  test('a time range can span a discontinuity', async () => {
    const files = { ...hls(), 'list.m3u8': playlist([segments(0, 5), '#EXT-X-DISCONTINUITY', segments(0, 7)]) };
    const [file] = (await choose({ clip: { fromSeconds: 2.2, toSeconds: 8 } }, files, 'list.m3u8')).files;
    expect(await frames(file)).toEqual(
      (
        await sourceFrames([
          [2, 5],
          [0, 3],
        ])
      ).slice(5),
    );
    await expectInStep(file, 4);
  });

  test('a time range past the end is refused', async () => {
    expectFailure(await choose({ clip: { fromSeconds: 60 } }), 'no_such_track', /starts at 1:00.*0:12/);
  });

  test('marked ads are left out of every track on request, and kept otherwise', async () => {
    const list = (name, out, back) =>
      playlist([
        segments(0, 3, name),
        out,
        '#EXT-X-DISCONTINUITY',
        segments(8, 11, name),
        back,
        '#EXT-X-DISCONTINUITY',
        segments(3, 7, name),
      ]);
    const files = {
      ...separateHls(),
      'v.m3u8': list('v', '#EXT-X-CUE-OUT:3', '#EXT-X-CUE-IN'),
      'a.m3u8': list('a', '#', '#'),
    };
    const job = await choose({ skipAds: true }, files);
    await expectSource(job, [[0, 7]]);
    expect(job.notices).toEqual(['0:03 of marked ads were left out.']);
    await expectSource(await choose({}, files), [
      [0, 3],
      [8, 11],
      [3, 7],
    ]);
  });
});

describe.concurrent('subtitles and chapters', () => {
  const stamp = (seconds) => new Date(seconds * 1000).toISOString().slice(11, 23);
  const cue = (from, to, text) => `${stamp(from)} --> ${stamp(to)}\n${text}\n\n`;
  // The picture's first timestamp is 11.4 s, and the cues count from 100 s.
  const header = 'WEBVTT\nX-TIMESTAMP-MAP=LOCAL:00:01:40.000,MPEGTS:1026000\n\n';
  const second = cue(102.6, 104.5, '<c.loud><i>Two</i> &amp; more</c>');
  const subtitled = (entries = ['#EXTINF:4,\nde0.vtt', '#EXTINF:8,\nde1.vtt']) => ({
    ...separateHls(),
    'master.m3u8': master({ more: rendition('de', 'LANGUAGE="de"', 'SUBTITLES'), attributes: ',SUBTITLES="subs"' }),
    'de.m3u8': playlist(entries),
    'de0.vtt': header + cue(100.4, 101, 'One') + second,
    'de1.vtt': header + second + cue(108.4, 109, 'Three'),
  });
  const readCues = (text) =>
    [...text.matchAll(/(\d\d)[,.](\d{3}) --> .*(\d\d)[,.](\d{3})\n(.*)/g)].map((match) => ({
      at: match[1] * 1 + match[2] / 1000,
      text: match[5],
    }));
  const expectOnFlashes = async (file, text, wanted) => {
    const { flashes } = await marks(file);
    const cues = readCues(text);
    expect(cues.map((each) => each.text)).toEqual(wanted.map(([, words]) => words));
    for (const [index, [flash]] of wanted.entries())
      expect(Math.abs(cues[index].at - flashes[flash])).toBeLessThan(0.05);
  };
  const THREE = [
    [0, 'One'],
    [1, '<i>Two</i> & more'],
    [4, 'Three'],
  ];

  test('segmented WebVTT becomes one SRT with no repeats, timed to the picture', async () => {
    const { files } = await choose({ subtitleLanguages: ['de'], subtitleFormat: 'srt' }, subtitled());
    expect(files.map((file) => basename(file))).toEqual(['Talk.mp4', 'Talk.de.srt']);
    await expectOnFlashes(files[0], readFileSync(files[1], 'utf8'), THREE);
  });

  test('as WebVTT it has one header', async () => {
    const { files } = await choose({ subtitleLanguages: ['all'], subtitleFormat: 'vtt' }, subtitled());
    const text = readFileSync(files[1], 'utf8');
    expect(text.match(/WEBVTT|X-TIMESTAMP-MAP/g)).toEqual(['WEBVTT']);
    expect(text).toContain('&amp; more');
  });

  test.for(['mp4', 'mkv'])('subtitles are embedded in %s', async (container) => {
    const job = await choose({ subtitleLanguages: ['de'], container }, subtitled());
    await expectSource(job);
    expect((await probe(job.files[0])).streams[2].tags.language).toBe('deu');
    const { stdout } = await execa('ffmpeg', ['-v', 'error', '-copyts', '-i', job.files[0], '-f', 'srt', '-']);
    await expectOnFlashes(job.files[0], stdout.replace(/<\/?font[^>]*>/g, ''), THREE);
  });

  test('subtitles follow the picture across a discontinuity', async () => {
    const list = (name) => playlist([segments(0, 4, name), '#EXT-X-DISCONTINUITY', segments(0, 4, name)]);
    const files = {
      ...subtitled(['#EXTINF:4,\nde0.vtt', '#EXT-X-DISCONTINUITY', '#EXTINF:4,\nde0.vtt']),
      'v.m3u8': list('v'),
      'a.m3u8': list('a'),
    };
    const job = await choose({ subtitleLanguages: ['de'], subtitleFormat: 'srt' }, files);
    await expectOnFlashes(
      job.files[0],
      readFileSync(job.files[1], 'utf8'),
      range(0, 4).map((index) => [index, THREE[index % 2][1]]),
    );
  });

  test('missing subtitles cost a notice, not the video', async () => {
    const job = await choose({ subtitleLanguages: ['de'] }, { ...subtitled(), 'de1.vtt': undefined });
    await expectSource(job);
    expect(job.notices).toEqual(['Some of the subtitles could not be fetched.']);
  });

  test('subtitles whose playlist is gone are not called absent', async () => {
    const job = await choose({ subtitleLanguages: ['de'] }, { ...subtitled(), 'de.m3u8': undefined });
    expect(job.notices).toEqual([expect.stringMatching(/“de” subtitles were not saved.*404/)]);
  });

  const ttml =
    '<tt xmlns="http://www.w3.org/ns/ttml"><body><div><p begin="00:00:00.400" end="1s">One</p><p begin="8400ms" dur="0.6s">Three</p></div></body></tt>';
  const box = (type, ...parts) => {
    const body = Buffer.concat(
      parts.map((part) =>
        typeof part === 'number' ? Buffer.from(part.toString(16).padStart(8, '0'), 'hex') : Buffer.from(part),
      ),
    );
    return Buffer.concat([
      Buffer.from((body.length + 8).toString(16).padStart(8, '0'), 'hex'),
      Buffer.from(type),
      body,
    ]);
  };
  const inMp4 = (handler, samples) => {
    const moov = box(
      'moov',
      box('trak', box('tkhd', 0, 0, 0, 1), box('mdia', box('mdhd', 0, 0, 0, 1000), box('hdlr', 0, 0, handler))),
    );
    const moof = (offset) =>
      box(
        'moof',
        box(
          'traf',
          box('tfhd', 0x20000, 1),
          box('tfdt', 0, 0),
          box('trun', 0x301, samples.length, offset, ...samples.flatMap(([ms, data]) => [ms, data.length])),
        ),
      );
    return Buffer.concat([
      box('ftyp', 'iso6'),
      moov,
      moof(moof(0).length + 8),
      box('mdat', ...samples.map(([, data]) => data)),
    ]);
  };
  const said = (words) => box('vttc', box('payl', words));
  test.for([
    ['a TTML file', ttml],
    ['a WebVTT file', `WEBVTT\n\n${cue(0.4, 1, 'One')}${cue(8.4, 9, 'Three')}`],
    ['TTML in MP4', inMp4('subt', [[12_000, ttml]])],
    [
      'WebVTT in MP4',
      inMp4('text', [
        [400, box('vtte')],
        [300, said('One')],
        [300, said('One')],
        [7400, box('vtte')],
        [600, said('Three')],
      ]),
    ],
  ])('DASH subtitles in %s are read', async ([, text]) => {
    const manifest = mpd(
      period([...template(), representation('text', '<BaseURL>text</BaseURL>', { set: 'lang="deu"' })]),
    );
    const { files } = await choose(
      { subtitleLanguages: ['de'], subtitleFormat: 'srt' },
      { ...dash(), text, 'm.mpd': manifest },
      'm.mpd',
    );
    expect(basename(files[1])).toBe('Talk.de.srt');
    await expectOnFlashes(files[0], readFileSync(files[1], 'utf8'), [THREE[0], THREE[2]]);
  });

  test('chapters are embedded, with their titles as text', async () => {
    const chapters = [
      [0, 'Intro'],
      [5, 'a=b; #1 \\ \n[CHAPTER]'],
      [500, 'Past the end'],
    ].map(([at, title]) => ({ 'start-time': at, titles: [{ title }] }));
    const more = '#EXT-X-SESSION-DATA:DATA-ID="com.apple.hls.chapters",URI="chapters.json"';
    const job = await choose(
      {},
      { ...separateHls(), 'master.m3u8': master({ more }), 'chapters.json': JSON.stringify(chapters) },
    );
    await expectSource(job);
    const found = (await probe(job.files[0])).chapters.map((chapter) => [
      Math.round(chapter.start_time),
      chapter.tags.title,
    ]);
    expect(found).toEqual([
      [0, 'Intro'],
      [5, 'a=b; #1 \\  [CHAPTER]'],
    ]);
  });

  test('a file keeps its own chapters and subtitles when it is saved as it came', async () => {
    const files = filesIn(convert('-c copy film.mkv'));
    expect(readFileSync((await choose({}, files, 'film.mkv')).files[0]).equals(files['film.mkv'])).toBe(true);
  });
});
