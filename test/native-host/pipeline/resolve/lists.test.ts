import { readFileSync, writeFileSync } from 'node:fs';
import { basename, join, relative } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { expectFailure, useHost } from '../../../support/host.ts';
import { expectSource, probe } from '../../../support/judge.ts';
import { convert, filesIn, separateHls, source } from '../../../support/media.ts';
import { feed, sitePlugin } from '../../../support/sites.ts';

const host = useHost();
beforeAll(() => host.set('ytDlpPlugins', sitePlugin(host.newFolder())));
const small = source({ size: '160x90' });
const [film, low] = [source(), small].map((path) => readFileSync(path));
const lines = ({ stdout }) => stdout.split('\n').map((line) => JSON.parse(line));

describe.concurrent('lists', () => {
  const serveFeed = () =>
    host.serve(
      { 'a.mp4': film, 'b.mp4': low },
      feed('Talks', { 'One / first': 'a.mp4', Two: 'b.mp4', Three: 'gone.mp4' }),
    );

  test('each entry of a feed becomes a job, and one that fails does not hold up the others', async () => {
    const out = host.newFolder();
    const result = await host.cli([
      'get',
      (await serveFeed()).url('feed'),
      '--json',
      '-o',
      out,
      '--name',
      '{playlist}/{date} {index:02} {title}',
    ]);
    const jobs = lines(result);
    expect(jobs.flatMap(({ files }) => files.map((file) => relative(out, file))).sort()).toEqual([
      'Talks/2020-03-03 01 One - first.mp4',
      'Talks/2020-03-03 02 Two.mp4',
    ]);
    expect(readFileSync(join(out, 'Talks/2020-03-03 02 Two.mp4')).equals(low)).toBe(true);
    expect([result.exitCode, jobs.find(({ title }) => title === 'Three').error.code]).toEqual([1, 'not_found']);
  });

  test('--items takes some of them, and listing asks for none', async () => {
    const origin = await serveFeed();
    expect(
      lines(await host.cli(['get', origin.url('feed'), '--items', '2', '--json', '-o', host.newFolder()])),
    ).toMatchObject([{ title: 'Two', state: 'done' }]);
    expect(origin.count('a.mp4') + origin.count('gone.mp4')).toBe(0);
  });

  test('the videos of one page are a list too', async () => {
    const page = '<!doctype html><title>Pair</title><video src="a.mp4"></video><video src="b.mp4"></video>';
    const { items } = await host.getFrom({ 'a.mp4': film, 'b.mp4': low, page }, 'page');
    const jobs = await Promise.all(items.map((id) => host.when({ id })));
    expect(jobs.map(({ files }) => readFileSync(files[0]).length)).toEqual([film.length, low.length]);
  });
});

describe.concurrent('a site that yt-dlp knows', () => {
  const cues = (words) => `WEBVTT\n\n00:00.400 --> 00:01.000\n${words}\n`;
  const serveSite = (more = {}) =>
    host.serve(
      {
        'a.mp4': film,
        'b.mp4': low,
        ...filesIn(convert('-frames:v 1 cover.png')),
        'en.vtt': cues('Written'),
        'fr.vtt': cues('Heard'),
      },
      ({ name, headers, send }) => {
        const at = (file) => `http://${headers.host}/${file}`;
        const format = (format_id, file, height, { length }) => ({
          format_id,
          url: at(file),
          height,
          filesize: length,
          vcodec: 'avc1',
          acodec: 'mp4a',
          language: 'ja',
        });
        const info = {
          id: 'x1',
          title: 'The Thaw',
          uploader: 'Open Films',
          duration: 12,
          upload_date: '20300102',
          thumbnail: at('cover.png'),
          series: 'Lights',
          season_number: 2,
          episode_number: 5,
          chapters: [{ start_time: 0, end_time: 12, title: 'All' }],
          formats: [format('low', 'b.mp4', 90, low), format('high', 'a.mp4', 180, film)],
          subtitles: { en: [{ url: at('en.vtt') }], de: [{ url: at('de.vtt') }] },
          automatic_captions: { fr: [{ url: at('fr.vtt') }] },
        };
        return name.startsWith('site/') && send(JSON.stringify({ ...info, ...more }));
      },
    );
  const get = async (request, more?) =>
    host.get((await serveSite(more)).url('site/watch?v=x1'), { route: 'site', ...request });

  test('is inspected, and a link to a video in a mix means the video unless the list is asked for', async () => {
    const url = (await serveSite()).url('site/watch?v=x1&list=RDx1');
    const [video, mix] = await Promise.all(
      ['auto', 'whole'].map((list) => host.call('sources.inspect', { url, route: 'site', list })),
    );
    expect(video).toMatchObject({
      kind: 'media',
      title: 'The Thaw',
      durationSeconds: 12,
      hasList: true,
      pictureUrl: expect.stringContaining('cover.png'),
      formats: [
        { id: 'high', height: 180, sizeBytes: film.length, codec: 'H.264' },
        { id: 'low', sizeBytes: low.length },
      ],
      subtitles: [{ language: 'en' }, { language: 'de' }, { language: 'fr', isAutomatic: true }],
    });
    expect(mix).toMatchObject({ kind: 'list', list: { count: 20 }, notices: [expect.stringContaining('stops at 20')] });
    expect((await host.call('sources.items', { id: mix.list.id, offset: 19 })).items).toMatchObject([
      { title: 'Song 20', names: { index: '20' } },
    ]);
  });

  test('gives the chosen format, named and tagged from what the site says', async () => {
    const nameTemplate =
      '{series} S{season:02}E{episode:02} {title} ({year}) {quality} {vcodec} {acodec} {channels} {lang}';
    const job = await get({ choice: { formatId: 'low', sidecars: ['json', 'nfo'] }, nameTemplate });
    await expectSource(job, undefined, small);
    expect(basename(job.files[0])).toBe('Lights S02E05 The Thaw (2030) 90p H.264 AAC 1.0 ja.mp4');
    const { format, streams, chapters } = await probe(job.files[0]);
    expect(format.tags).toMatchObject({
      title: 'The Thaw',
      artist: 'Open Films',
      comment: expect.stringMatching(/site\/watch\?v=x1$/),
    });
    expect([streams.filter(({ disposition }) => disposition.attached_pic).length, chapters.length]).toEqual([1, 1]);
    expect(JSON.parse(readFileSync(job.files[1], 'utf8'))).toMatchObject({
      kind: 'episode',
      id: 'x1',
      date: '2030-01-02',
    });
    expect(readFileSync(job.files[2], 'utf8')).toMatch(
      /<episodedetails>[\s\S]*<showtitle>Lights<\/showtitle>\s+<season>2</,
    );
  });

  test('gives subtitles alone, written and automatic, and says which languages failed', async () => {
    const job = await get({
      preset: 'subtitles',
      choice: { subtitleLanguages: ['de', 'en', 'fr', 'fi'], automaticSubtitles: true },
    });
    expect(job.files.map((file) => [basename(file), readFileSync(file, 'utf8').split('\n')[2]])).toEqual([
      ['The Thaw.en.srt', 'Written'],
      ['The Thaw.fr.srt', 'Heard'],
    ]);
    expect(job.notices).toEqual(['There are no subtitles in “fi”.', 'Some languages of the subtitles failed: de.']);
  });

  test('takes a video password, which shows in no log or dry run', async () => {
    const [locked, session] = [{ password: "it's-planted" }, { videoPassword: "it's-planted" }];
    const [refused, job] = await Promise.all([get({}, locked), get({ session, preset: 'subtitles' }, locked)]);
    expectFailure(refused, 'password_needed', /has a password/);
    expect([refused.error.detail, job.state]).toEqual([expect.stringContaining('--video-password'), 'done']);
    const plan = await host.call('jobs.plan', {
      url: (await serveSite(locked)).url('site/a?token=planted'),
      route: 'site',
      session,
      preset: 'mp3',
    });
    expect([basename(plan.files[0]), plan.commands.map((line) => line.split(' ')[0])]).toEqual([
      'The Thaw.mp3',
      ['yt-dlp', 'yt-dlp', 'ffmpeg'],
    ]);
    expect(JSON.stringify([plan, await host.call('logs.read', { id: job.id })])).not.toContain('planted');
  });
});

test('a cookies.txt signs a job in, from a flag or from the setting', async () => {
  const origin = await host.serve(separateHls(), ({ headers, status }) => headers.cookie !== 'pass=1' && status(403));
  const path = join(host.folder, 'cookies.txt');
  writeFileSync(
    path,
    Buffer.from(
      '\ufeff# Netscape HTTP Cookie File\r\n127.0.0.1\tFALSE\t/\tFALSE\t0\tpass\t1\r\n.other.example\tTRUE\t/\tFALSE\t0\tb\t2\r\n',
      'utf16le',
    ),
  );
  const url = origin.url('master.m3u8');
  expect((await host.cli(['info', url, '--cookies', path])).stdout).toMatch(
    /0:12\nFORMAT.*\n\d+ +180p +H\.264 +about 600 kB\n\d+ +audio en/,
  );
  await expect(host.call('sources.inspect', { url })).rejects.toMatchObject({ code: 'access_denied' });
  await host.set('cookiesFile', path);
  const { stdout } = await host.cli(['get', url, '--dry-run', '--name', '{quality} {lang}', '-o', '/videos']);
  expect(stdout).toMatch(/12 segments[\s\S]*Files\n {2}\/videos\/180p en\.mp4\nCommands\n {2}ffmpeg/);
  expect(origin.count('v0.ts')).toBe(0);
});
