import { readFileSync } from 'node:fs';
import { basename, extname } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { expectFailure, useHost } from '../../../support/host.ts';
import { expectInStep, expectSource, probe, sound } from '../../../support/judge.ts';
import { convert, filesIn, hls, source } from '../../../support/media.ts';
import { serveSite, sitePlugin } from '../../../support/sites.ts';

const host = useHost();
beforeAll(() => host.set('ytDlpPlugins', sitePlugin(host.newFolder())));

const small = source({ size: '160x90' });
const made = (args, from?) => Object.values(filesIn(convert(args, from)))[0];
const PITCHES = { en: 1000, de: 2000, hi: 3000 };
const FILES = {
  'high.mp4': made('-an -c copy v.mp4'),
  'low.mp4': made('-an -c copy v.mp4', small),
  'high.webm': made('-an -c:v libvpx-vp9 -deadline realtime -cpu-used 8 v.webm'),
  'en.webm': made('-vn -c:a libopus a.webm'),
  'both.mp4': readFileSync(source()),
  'small.mp4': readFileSync(small),
};
for (const [language, tone] of Object.entries(PITCHES)) {
  FILES[`${language}.m4a`] = made('-vn -c copy a.m4a', source({ tone }));
  for (const [name, size] of Object.entries({ high: '320x180', low: '160x90' }))
    Object.assign(FILES, hls({ name: `${name}-${language}`, from: source({ size, tone }) }));
}

const picture = (url, height, more = {}) => ({
  format_id: url,
  url,
  height,
  width: (height * 16) / 9,
  vcodec: 'avc1.64000c',
  acodec: 'none',
  tbr: height,
  ...more,
});
const muxed = (url, height, more = {}) => picture(url, height, { acodec: 'mp4a.40.2', ...more });
/** As on YouTube, the original is marked, and a dub has both the lowest and the highest bitrate. */
const dub = (language) => ({ language, language_preference: language === 'en' ? 10 : -1 });
const SOUNDS = Object.entries({ de: 30, en: 48, hi: 60 }).map(([language, abr]) => ({
  format_id: `140-${language}`,
  url: `${language}.m4a`,
  vcodec: 'none',
  acodec: 'mp4a.40.2',
  abr,
  ...dub(language),
}));
const OFFERS = {
  files: [picture('low.mp4', 90), picture('high.mp4', 180), ...SOUNDS],
  'HLS with a variant for each dub': ['en', 'hi', 'de'].flatMap((language, index) =>
    Object.entries({ low: 90, high: 180 }).map(([name, height]) =>
      muxed(`${name}-${language}.m3u8`, height, {
        ext: 'mp4',
        protocol: 'm3u8_native',
        tbr: height + index,
        ...dub(language),
      }),
    ),
  ),
};

const get = async (formats, request = {}, info = {}, files = {}) => {
  const origin = await serveSite(host, { ...FILES, ...files }, { formats, ...info });
  return Object.assign(await host.get(origin.url('site/v'), { route: 'site', ...request }), { origin });
};
const contentOf = async ({ files: [file], error }) => {
  expect(error).toBeUndefined();
  const { width, height } = (await probe(file)).streams.find(({ codec_type }) => codec_type === 'video') ?? {};
  const { pitch } = await sound(file);
  return [extname(file), width && `${width}x${height}`, Object.keys(PITCHES).find((key) => PITCHES[key] === pitch)];
};

describe.concurrent.for(Object.keys(OFFERS))('a dubbed video, as %s', (kind) => {
  test.for([
    [{}, '320x180', 'en'],
    [{ quality: 'worst' }, '160x90', 'en'],
    [{ audioLanguages: ['hi'] }, '320x180', 'hi'],
    [{ audioLanguages: ['de'], quality: 144, maxBitsPerSecond: 1e6 }, '160x90', 'de'],
  ])('%j gives %s in %s', async ([choice, size, language]) => {
    const job = await get(OFFERS[kind], { choice });
    expect([await contentOf(job), job.notices]).toEqual([['.mp4', size, language], []]);
    await expectInStep(job.files[0]);
  });

  test('wishes that cannot be met give the nearest, and each is named', async () => {
    const job = await get(OFFERS[kind], { choice: { audioLanguages: ['fi'], videoCodec: 'av1', quality: 72 } });
    expect(await contentOf(job)).toEqual(['.mp4', '160x90', 'en']);
    expect(job.notices).toEqual([/av1/, /72p/, /“fi”/].map((words) => expect.stringMatching(words)));
  });

  test('two languages give two tracks, in the order asked for', async () => {
    const [file] = (await get(OFFERS[kind], { choice: { audioLanguages: ['hi', 'en'] } })).files;
    expect([(await sound(file, 0)).pitch, (await sound(file, 1)).pitch]).toEqual([PITCHES.hi, PITCHES.en]);
    expect((await probe(file)).streams.slice(1).map(({ tags }) => tags.language)).toEqual(['hin', 'eng']);
  });

  test('sound alone is the original, as .m4a', async () => {
    expect(await contentOf(await get(OFFERS[kind], { preset: 'audio' }))).toEqual(['.m4a', undefined, 'en']);
  });
});

describe.concurrent('a site’s formats', () => {
  const opus = { ...SOUNDS[1], format_id: '251', url: 'en.webm', acodec: 'opus', abr: 100 };
  const withWebm = [...OFFERS.files, picture('high.webm', 180, { vcodec: 'vp9', tbr: 900 }), opus];

  test('at the same size, the codecs that open everywhere win, unless another is asked for', async () => {
    const codecsOf = async (request) =>
      (await probe((await get(withWebm, request)).files[0])).streams.map(({ codec_name }) => codec_name);
    expect(await codecsOf({})).toEqual(['h264', 'aac']);
    expect((await codecsOf({ choice: { videoCodec: 'vp9' } }))[0]).toBe('vp9');
  });

  test('Opus alone is saved as .opus', async () => {
    expect(await contentOf(await get([opus], { preset: 'audio' }))).toEqual(['.opus', undefined, 'en']);
  });

  test('a quality means the shorter side', async () => {
    const upright = { 'tall.mp4': readFileSync(source({ size: '180x320' })) };
    const formats = [muxed('small.mp4', 160, { width: 90 }), muxed('tall.mp4', 320, { width: 180 })];
    expect(await contentOf(await get(formats, { choice: { quality: 180 } }, {}, upright))).toContain('180x320');
  });

  test('an id that reads like one of yt-dlp’s rules means that very format', async () => {
    const formats = [muxed('small.mp4', 90, { format_id: 'best' }), muxed('both.mp4', 180, { format_id: "a/b+'c'" })];
    await expectSource(await get(formats, { choice: { formatId: 'best' } }), undefined, small);
    await expectSource(await get(formats));
  });

  test.for([
    ['a storyboard', { vcodec: 'none', acodec: 'none', ext: 'mhtml' }],
    ['a watermarked copy', { format_note: 'watermarked', preference: -2 }],
    ['a preview', { format_id: 'hls_preview' }],
    ['an upscaled copy', { format_note: '720p, AI-upscaled' }],
  ])('%s is passed over, however large', async ([, marks]) => {
    const job = await get([muxed('both.mp4', 180), muxed('small.mp4', 720, marks)]);
    await expectSource(job);
    expect(job.notices).toEqual([]);
  });

  test('a preview that is all there is does not pass for the whole', async () => {
    expectFailure(await get([muxed('both.mp4', 180, { format_note: 'preview' })]), 'incomplete', /only a preview/);
  });

  test('a file that is smaller than the site says gets a notice', async () => {
    expect((await get([muxed('small.mp4', 1080)])).notices).toEqual([
      'The site calls this 1080p, but the picture is 90p.',
    ]);
  });

  test('a dead format gives way to the next best, and that is said', async () => {
    const job = await get([...OFFERS.files, picture('gone.mp4', 360)]);
    await expectSource(job);
    expect(job.notices).toEqual([expect.stringMatching(/360p version could not be had.*180p/)]);
  });

  test('a format that comes without the sound it was taken for gets it from another', async () => {
    await expectSource(await get([SOUNDS[1], picture('high.mp4', 180, { acodec: undefined })]));
    expectFailure(await get([muxed('high.mp4', 180)]), 'verify_failed', /without its sound/);
  });

  test('a clip of a longer video is that clip', async () => {
    const job = await get([muxed('both.mp4', 180)], {}, { section_start: 4, section_end: 8, duration: 4 });
    expect((await probe(job.files[0])).seconds).toBeCloseTo(4, 0);
    await expectInStep(job.files[0], 2);
  });

  test('a live one is cut to its set duration, however much came at once', async () => {
    const files = { 'live.flv': made('-c copy live.flv') };
    const job = await get(
      [muxed('live.flv', 180)],
      { choice: { recordSeconds: 8 } },
      { is_live: true, duration: null },
      files,
    );
    expect((await probe(job.files[0])).seconds).toBeCloseTo(8, 0);
  });

  test('comments and chats are no subtitles, and each language gives one file', async () => {
    const cues = 'WEBVTT\n\n00:00.400 --> 00:01.000\nWords\n';
    const subtitles = {
      danmaku: [{ ext: 'xml', url: 'comments.xml' }],
      live_chat: [{ ext: 'json', url: 'chat.json' }],
      en: [{ ext: 'vtt', data: cues }],
    };
    const automatic_captions = { en: [{ ext: 'vtt', data: cues }], 'en-orig': [{ ext: 'vtt', data: cues }] };
    const choice = { subtitleLanguages: ['all'], automaticSubtitles: true, subtitleFormat: 'srt' };
    for (const formats of Object.values(OFFERS)) {
      const job = await get(formats, { choice }, { subtitles, automatic_captions });
      expect([job.files.map((file) => basename(file)), job.notices]).toEqual([['Talk.mp4', 'Talk.en.srt'], []]);
    }
  });
});

describe.concurrent('a post with a photo among its videos', () => {
  const entry = (id, formats) => ({ id, title: id, formats });
  const entries = [entry('photo', []), entry('one', [muxed('both.mp4', 180)]), entry('two', [muxed('small.mp4', 90)])];
  const post = { _type: 'playlist', entries, formats: undefined };

  test('gives every video', async () => {
    const { items, notices } = await get([], {}, post);
    const [one, two] = await Promise.all(items.map((id) => host.when({ id })));
    await expectSource(one);
    await expectSource(two, undefined, small);
    expect(notices).toEqual(['Entries without video or sound were left out: 1.']);
  });

  test('or the first video, not the photo', async () => expectSource(await get([], { list: 'first' }, post)));
});
