import { readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { execa } from 'execa';
import { describe, expect, test } from 'vitest';
import { expectFailure, useHost } from '../../support/host.ts';
import { expectSource, probe } from '../../support/judge.ts';
import { hls, master, playlist, segments, separateHls, source } from '../../support/media.ts';

const host = useHost({ REELIN_ALL_EXTRACTORS: '1' });
const film = readFileSync(source());
const page = (src, inside = '') => `<!doctype html><title>Talk</title><video><source src="${src}">${inside}</video>`;
const english = '<track kind="subtitles" srclang="en" src="en.vtt">';
const cues = 'WEBVTT\n\n00:00.400 --> 00:01.000\nOne\n\n00:08.400 --> 00:09.000\nThree\n';
const get = (files, choice = {}) => host.getFrom(files, 'watch.html', { choice });
const logOf = async (job) => (await host.call('jobs.log', job)).lines.join('\n');

describe.concurrent('a page whose stream yt-dlp finds', () => {
  test('has its sound, late as it is, though the master names no codecs', async () => {
    const files = {
      ...separateHls(),
      'a.m3u8': playlist(segments(0, 12, 'a')),
      'master.m3u8': master().replace(/CODECS="[^"]*",/, ''),
      'watch.html': page('master.m3u8'),
    };
    const job = await get({ ...files, 'a.m3u8': files['a.m3u8'].replace(/#EXTINF:1,\na0.ts\n/, '') });
    const { streams } = await probe(job.files[0]);
    expect(basename(job.files[0])).toBe('Talk.mp4');
    expect(streams[1].start_time - streams[0].start_time).toBeCloseTo(1, 0);
    expect(await logOf(job)).toContain('the own fetcher takes over');
  });

  test('gets the cookies that the page set, and the page’s subtitles', async () => {
    const files = { ...hls(), 'en.vtt': cues, 'watch.html': page('s.m3u8', english) };
    const origin = await host.serve(files, ({ name, headers, send, status }) =>
      name === 'watch.html'
        ? send(undefined, { headers: { 'set-cookie': 'pass=1; HttpOnly' } })
        : headers.cookie !== 'pass=1' && status(403),
    );
    const job = await host.get(origin.url('watch.html'), { choice: { subtitleLanguages: ['en', 'de'] } });
    await expectSource(job);
    expect((await probe(job.files[0])).streams[2].tags.language).toBe('eng');
    expect(job.notices).toEqual([expect.stringContaining('no subtitles in “de”')]);
    expect(await logOf(job)).not.toContain('Leaving the stream to yt-dlp');
  });

  test.for([
    ['the own fetcher', 's0.ts', /1 of 12 segments/],
    // The own parser refuses this number, and yt-dlp overlooks it.
    ['yt-dlp', ['#EXT-X-DISCONTINUITY-SEQUENCE:one', 's0.ts'], /yt-dlp fetched has a hole at 0:0[34]–0:05/],
  ])('fails when a segment that %s fetches is an error page', async ([, first, message]) => {
    const files = { ...hls(), 's4.ts': '<html>Sorry</html>', 'watch.html': page('s.m3u8') };
    expectFailure(await get({ ...files, 's.m3u8': playlist([first, segments(1, 12)]) }), 'incomplete', message);
  });
});

describe.concurrent('a page whose file yt-dlp fetches', () => {
  const files = { 'v.mp4': film, 'en.vtt': cues, 'watch.html': page('v.mp4', english) };

  test('a time range keeps its subtitles in step', async () => {
    const job = await get(files, { subtitleLanguages: ['en'], clip: { fromSeconds: 6 } });
    const { stdout } = await execa('ffmpeg', ['-v', 'error', '-i', job.files[0], '-f', 'srt', '-']);
    expect(stdout).toMatch(/^1\n00:00:02,4\d\d --> .*\n.*Three/);
  });

  test('subtitles can go beside it, and a language that is missing is named', async () => {
    const job = await get(files, { subtitleLanguages: ['en', 'de'], subtitleFormat: 'srt' });
    expect(readFileSync(job.files[0]).equals(film)).toBe(true);
    expect(basename(job.files[1])).toBe('Talk.en.srt');
    expect(job.notices).toEqual(['There are no subtitles in “de”.']);
  });
});
