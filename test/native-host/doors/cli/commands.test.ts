import { readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { expectFailure, until, useHost, withHost } from '../../../support/host.ts';
import { expectSource, probe } from '../../../support/judge.ts';
import { hls, playlist, segments, source } from '../../../support/media.ts';

const host = useHost();
const ts = hls();
const film = readFileSync(source());

describe.concurrent('reelin get', () => {
  test('prints a line for each job, and exits with 0 only if all are saved', async () => {
    const origin = await host.serve(ts, ({ headers, status }) => headers['x-pass'] !== 'a: b' && status(403));
    const args = [
      '--out',
      host.newFolder(),
      '--header',
      'X-Pass: a: b',
      '--name',
      'Mine {quality}',
      '--clip',
      '0:02-5',
      '--json',
    ];
    const good = await host.cli(['get', origin.url('s.m3u8'), ...args]);
    const job = JSON.parse(good.stdout);
    expect([good.exitCode, basename(job.files[0])]).toEqual([0, 'Mine 180p.mp4']);
    await expectSource(job, [[2, 5]]);
    const mixed = await host.cli(['get', origin.url('gone.m3u8'), origin.url('s.m3u8'), ...args]);
    const lines = mixed.stdout.split('\n').map((line) => JSON.parse(line));
    expect([mixed.exitCode, lines.map(({ state, error }) => error?.code ?? state).sort()]).toEqual([
      1,
      ['done', 'not_found'],
    ]);
  });

  test.for([
    [['get', 'example.com/v'], /not an http\(s\), rtmp or rtsp address/],
    [['get', 'http://127.0.0.1/', '--quality', 'huge'], /best, worst or a height/],
    [['get', 'http://127.0.0.1/', '--clip', '9-3'], /end after it starts/],
    [['get', 'http://127.0.0.1/', '--preset', 'adio'], /Did you mean audio/],
    [['get', 'http://127.0.0.1/', '--name', '../{title}'], /inside the download folder/],
    [['config', 'set', 'downloaddir', '/tmp'], /Did you mean downloadDir/],
    [['config', 'set', 'retries', '-1'], /retries/],
    [['setup', '--browser', 'firefx'], /Did you mean firefox/],
  ])('%s is refused with its cause', async ([args, message]) => {
    expect(await host.cli(args)).toMatchObject({ exitCode: 2, stderr: expect.stringMatching(message) });
  });

  test('Ctrl-C stops a recording and keeps it', async () => {
    const origin = await host.serve({ ...ts, 'live.m3u8': playlist(segments(0, 3), { isLive: true }) });
    const getting = host.cli(['get', origin.url('live.m3u8'), '--out', host.newFolder()]);
    await until(() => expect(origin.count('live.m3u8')).toBeGreaterThan(3));
    getting.kill('SIGINT');
    const { exitCode, stdout } = await getting;
    expect(exitCode).toBe(0);
    await expectSource({ state: 'done', files: [stdout] }, [[0, 3]]);
  });

  test('a subtitle file is saved as SRT', async () => {
    const job = await host.getFrom(
      { 'talk.vtt': '\ufeffWEBVTT\r\n\r\n00:01.000 --> 00:02.000\r\nHello\r\n' },
      'talk.vtt',
    );
    expect([basename(job.files[0]), readFileSync(job.files[0], 'utf8')]).toEqual([
      'talk.srt',
      '1\n00:00:01,000 --> 00:00:02,000\nHello\n',
    ]);
  });
});

describe.concurrent('a web page goes to yt-dlp', () => {
  const page = (body) => ({
    'watch.html': `<!doctype html><title>A $HOME %(id)s talk</title>${body}`,
    ...ts,
    'v.mp4': film,
  });

  test('and its video is saved under its title', async () => {
    const job = await host.getFrom(page('<video src="s.m3u8"></video>'), 'watch.html');
    await expectSource(job);
    expect(basename(job.files[0])).toBe('A $HOME %(id)s talk.mp4');
  });

  test('for its sound alone', async () => {
    expect(
      (
        await probe(
          (
            await host.getFrom(page('<video src="v.mp4"></video>'), 'watch.html', { preset: 'audio' })
          ).files[0],
        )
      ).kinds,
    ).toEqual(['audio']);
  });

  test('and a missing fragment fails the job', async () => {
    const job = await host.getFrom({ ...page('<video src="s.m3u8"></video>'), 's5.ts': undefined }, 'watch.html');
    expectFailure(job, 'incomplete', /1 of 12 segments/);
  });

  test('and one without media says so', async () => {
    expectFailure(await host.getFrom(page('<p>Words</p>'), 'watch.html'), 'not_media', /found no video/);
  });
});

describe.concurrent('settings and tools', () => {
  test('a setting is kept, and read as people save it', () =>
    withHost(async (own) => {
      const get = (key) => own.cli(['config', 'get', key]);
      expect((await get('downloadDir')).stdout).toBe(join(own.folder, 'Downloads'));
      await own.cli(['config', 'set', 'downloadDir', '~/Vidéos']);
      expect((await get('downloadDir')).stdout).toBe(join(own.folder, 'Vidéos'));
      const path = join(own.home, 'settings.json');
      writeFileSync(path, Buffer.from('\ufeff{\r\n// mine\r\n"retries": 9,\r\n}', 'utf16le'));
      expect((await get('retries')).stdout).toBe('9');
    }));

  test.for([
    ['ffmpeg', 'REELIN_FFMPEG', 'v.mp4'],
    ['yt-dlp', 'REELIN_YT_DLP', 'watch.html'],
  ])('a missing %s is named, with the fix', ([tool, variable, name]) =>
    withHost(
      async (own) => {
        expectFailure(
          await own.getFrom({ 'v.mp4': film, 'watch.html': '<html>' }, name),
          'tool_missing',
          new RegExp(`^${tool} .*To fix it: `),
        );
        expect((await own.cli(['doctor'])).stdout).toMatch(new RegExp(`${tool} +not found.*\\n +To fix it`));
      },
      { [variable]: '/nowhere/tool' },
    ),
  );
});
