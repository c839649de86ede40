import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { describe, expect, test } from 'vitest';
import { expectFailure, useHost } from '../../../support/host.ts';
import { expectInStep, expectSource, frames, probe, sound, sourceFrames } from '../../../support/judge.ts';
import { convert, filesIn, hls, playlist, segments, separateHls, source } from '../../../support/media.ts';

const host = useHost();
const get = (files, name, choice = {}) => host.getFrom(files, name, { choice, title: 'Talk' });

describe.concurrent('a time range far from a keyframe', () => {
  const sparse = source({ extra: '-g 125' });
  const ts = filesIn(convert('-c copy v.ts', sparse));
  const split = hls({ from: sparse, extra: '-hls_flags split_by_time' });
  const clip = { fromSeconds: 8, toSeconds: 9.5 };

  test.for([
    ['a transport stream file', ts, 'v.ts'],
    ['HLS whose segments begin anywhere', split, 's.m3u8'],
  ])('of %s starts at the very frame in MP4, and at the keyframe in MKV, which is said', async ([, files, name]) => {
    const [mp4, mkv] = await Promise.all([get(files, name, { clip }), get(files, name, { clip, container: 'mkv' })]);
    expect([mp4.error, mp4.notices, mkv.error]).toEqual([undefined, [], undefined]);
    expect((await frames(mp4.files[0])).slice(0, 25)).toEqual(await sourceFrames([[8, 9]], sparse));
    await expectInStep(mp4.files[0], 1);
    expect((await frames(mkv.files[0])).slice(0, 100)).toEqual(await sourceFrames([[5, 9]], sparse));
    await expectInStep(mkv.files[0], 2);
    expect(mkv.notices).toEqual(['The file starts 3.0 s early, at a keyframe.']);
  });

  test('subtitles beside the file are timed to where it really starts', async () => {
    const origin = await host.serve({ ...ts, 'en.vtt': 'WEBVTT\n\n00:08.400 --> 00:08.900\nThree\n' });
    const subtitles = [{ url: origin.url('en.vtt'), language: 'en' }];
    const job = await host.get(origin.url('v.ts'), { choice: { clip, container: 'mkv' }, subtitles });
    expect(readFileSync(job.files[1], 'utf8')).toMatch(/00:00:03,40\d -->/);
  });
});

describe.concurrent('ads in a stream whose sound is cut into other lengths', () => {
  const files = { ...separateHls(), ...hls({ tracks: 'a', name: 'a', seconds: 3, extra: '-output_ts_offset 10' }) };
  const withBreak = (from, to) => ({
    ...files,
    'v.m3u8': playlist([
      segments(0, from, 'v'),
      '#EXT-X-CUE-OUT',
      segments(from, to, 'v'),
      '#EXT-X-CUE-IN',
      segments(to, 12, 'v'),
    ]),
  });

  test.for([
    [4, 5],
    [2, 10],
    [5, 8],
    [0, 4],
    [7, 12],
  ])('from %i to %i s go, and all the programme’s sound stays', async ([from, to]) => {
    const job = await get(withBreak(from, to), 'master.m3u8', { skipAds: true });
    await expectSource(job, [
      [0, from],
      [to, 12],
    ]);
    expect((await probe(job.files[0])).seconds).toBeCloseTo(12 - (to - from), 0);
  });

  test('a time range that holds only ads is refused as such', async () => {
    const choice = { skipAds: true, clip: { fromSeconds: 4, toSeconds: 6 } };
    expectFailure(await get(withBreak(2, 10), 'master.m3u8', choice), 'no_such_track', /nothing but marked ads/);
  });
});

describe.concurrent('sound that changes without a word in the playlist', () => {
  const changing = (extra) => ({
    ...hls({ extra: '-output_ts_offset 10' }),
    ...hls({ name: 't', extra: `-output_ts_offset 10 ${extra}` }),
    's.m3u8': playlist([segments(0, 6), segments(6, 12, 't')]),
  });
  const adts = (rate) => filesIn(convert(`-vn -t 3 -ar ${rate} a.aac`))['a.aac'];

  test.for(['-c:a aac -ar 22050 -ac 2', '-c:a libmp3lame'])('to %s gives two parts that both play', async (extra) => {
    const job = await get(changing(extra), 's.m3u8');
    expect(job.notices).toEqual([expect.stringContaining('2 parts')]);
    for (const file of job.files) await expectInStep(file, 3);
    expect((await sound(job.files[1])).pitch).toBe(1000);
  });

  test('to nothing is said', async () => {
    const job = await get(changing('-an'), 's.m3u8');
    expect(job.notices).toEqual(['The source has no sound from 0:06 to 0:12.']);
  });

  test('inside a segment is no whole file', async () => {
    const files = { 'a.aac': Buffer.concat([adts(48000), adts(44100)]), 's.m3u8': playlist(['#EXTINF:6,\na.aac']) };
    expectFailure(await get(files, 's.m3u8'), 'incomplete', /changes its format inside a segment/);
  });

  test('on a radio station gives two parts, each at its own rate', async () => {
    const origin = await host.serve({}, ({ count, response, status }) => {
      if (count > 1) return status(404);
      response.writeHead(200, { 'icy-name': 'Radio' }).write(adts(48000).subarray(0, -4));
      return response.end(adts(32000));
    });
    const { files } = await host.get(origin.url('radio'));
    expect(await Promise.all(files.map(async (file) => (await probe(file)).streams[0].sample_rate))).toEqual([
      '48000',
      '32000',
    ]);
    expect((await sound(files[1])).pitch).toBe(1000);
  });
});

describe.concurrent('what a file or a segment carries', () => {
  test('chapters and subtitles survive another container and a time range', async () => {
    const [srt, chapters] = ['en.srt', 'chapters.txt'].map((name) => join(host.folder, name));
    writeFileSync(srt, '1\n00:00:08,400 --> 00:00:09,000\nThree\n');
    writeFileSync(
      chapters,
      `;FFMETADATA1\n${[0, 8].map((at) => `[CHAPTER]\nTIMEBASE=1/1\nSTART=${at}\nEND=${at + 4}\ntitle=At ${at}\n`).join('')}`,
    );
    const path = join(host.folder, 'carrying.mp4');
    const codecs = '-c copy -c:s mov_text -metadata:s:s language=eng'.split(' ');
    await execa('ffmpeg', ['-i', source(), '-i', srt, '-i', chapters, '-map_chapters', '2', ...codecs, path]);
    const job = await get({ 'v.mp4': readFileSync(path) }, 'v.mp4', { container: 'mkv', clip: { fromSeconds: 6 } });
    const found = await probe(job.files[0]);
    expect(found.streams[2].tags.language).toBe('eng');
    expect(found.chapters.map(({ start_time, tags }) => [Math.round(start_time), tags.title])).toEqual([
      [0, 'At 0'],
      [2, 'At 8'],
    ]);
    const { stdout } = await execa('ffmpeg', ['-v', 'error', '-i', job.files[0], '-f', 'srt', '-']);
    expect(stdout).toMatch(/00:00:02,4\d\d --> .*\n.*Three/);
  });

  test('a language is chosen among sound tracks in the same segments, and one that is missing is named', async () => {
    const tags = '-metadata:s:a:0 language=eng -metadata:s:a:1 language=por';
    const both = convert(`-i ${source({ tone: 2000 })} -map 0 -map 1:a -c copy ${tags} s0.ts`);
    const files = { ...filesIn(both), 's.m3u8': playlist(['#EXTINF:12,\ns0.ts']) };
    const job = await get(files, 's.m3u8', { audioLanguages: ['pt', 'fi'] });
    expect((await probe(job.files[0])).kinds).toEqual(['video', 'audio']);
    expect((await sound(job.files[0])).pitch).toBe(2000);
    expect(job.notices).toEqual(['There is no audio in “fi”.']);
  });
});
