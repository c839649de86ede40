import { readFileSync } from 'node:fs';
import { extname } from 'node:path';
import { describe, expect, test } from 'vitest';
import { readAudioFrame } from '../../../../shared/containers/audio-frames.ts';
import { until, useHost, visibleFiles } from '../../../support/host.ts';
import { expectInStep, frames, probe, sound, sourceFrames } from '../../../support/judge.ts';
import { convert, filesIn, generate, hls, segments, source } from '../../../support/media.ts';

const host = useHost();
const made = (args) => Object.values(filesIn(convert(args)))[0];

/** As a live encoder writes them, with no length anywhere. */
const STREAMS = {
  FLV: made('-c copy -flvflags no_duration_filesize live.flv'),
  'MPEG-TS': made('-c copy live.ts'),
  'fragmented MP4': made('-c copy -movflags frag_keyframe+empty_moov live.mp4'),
  Matroska: made('-c copy -live 1 live.mkv'),
  MP3: made('-vn -write_xing 0 -id3v2_version 0 live.mp3'),
  AAC: made('-vn -c copy live.aac'),
  Opus: made('-vn -page_duration 200000 live.opus'),
};

/** Sends three quarters at once and then a trickle, with no header that says it is live, and never closes. */
const serveEndless = (body, headers = {}) =>
  host.serve({}, ({ response }) => {
    let sent = Math.round(body.length * 0.75);
    const step = Math.ceil(body.length / 1000);
    const timer = setInterval(() => {
      response.write(body.subarray(sent, sent + step));
      sent += step;
    }, 100);
    response.on('close', () => clearInterval(timer)).writeHead(200, headers);
    return response.write(body.subarray(0, sent)) || true;
  });

/** It plays from the source's start, for between these many seconds. */
async function expectOpening(file, least, most) {
  const { seconds, kinds } = await probe(file);
  expect(seconds).toBeGreaterThan(least);
  expect(seconds).toBeLessThan(most);
  expect((await sound(file)).beeps[1]).toBeCloseTo(2.6, 0.4);
  if (!kinds.includes('video')) return;
  const count = Math.floor(least * 25) - 4;
  expect((await frames(file)).slice(0, count)).toEqual((await sourceFrames()).slice(0, count));
}

describe.concurrent('a reply that never ends', () => {
  test.for(Object.keys(STREAMS))('%s is recorded for a set duration', async (kind) => {
    const job = await host.get((await serveEndless(STREAMS[kind])).url('stream'), { choice: { recordSeconds: 4 } });
    expect(job).toMatchObject({ state: 'done', isLive: true, notices: [] });
    await expectOpening(job.files[0], 3.6, 4.5);
  });

  test('one that is joined between keyframes starts at the next', async () => {
    const files = hls();
    const body = Buffer.concat(segments(0, 12).map((name) => files[name])).subarray(188 * 60);
    const job = await host.get((await serveEndless(body)).url('tv'), { choice: { recordSeconds: 4 } });
    expect(job.error).toBeUndefined();
    expect((await frames(job.files[0])).slice(0, 95)).toEqual((await sourceFrames([[1, 5]])).slice(0, 95));
    await expectInStep(job.files[0], 2);
  });

  test.for(
    ['ts', 'flv'].flatMap((format) => [
      [format, 10, 5000],
      [format, 5000, 10],
    ]),
  )('in %s, a clock that jumps from %s to %s s does not show', async ([format, ...clocks]) => {
    const [before, after] = clocks.map((seconds, index) => {
      const flags = format === 'flv' ? '-flvflags no_duration_filesize+no_sequence_end' : '';
      return made(`-c copy -t ${index ? 12 : 3.9} -output_ts_offset ${seconds} ${flags} live.${format}`);
    });
    const body = Buffer.concat([before, after.subarray(format === 'flv' ? 13 : 0)]);
    const job = await host.get((await serveEndless(body)).url('tv'), { choice: { recordSeconds: 7 } });
    expect([job.files.length, job.notices]).toEqual([1, []]);
    expect((await probe(job.files[0])).seconds).toBeCloseTo(7, 0);
    await expectInStep(job.files[0], 4);
  });

  test('a made-up length does not make it a file', async () => {
    const origin = await serveEndless(made('-c copy stated.flv'), { 'content-length': 2 ** 31 - 1 });
    await expectOpening((await host.get(origin.url('tv'), { choice: { recordSeconds: 4 } })).files[0], 3.6, 4.5);
  });

  test('Stop gives a playable file', async () => {
    const added = await host.add((await serveEndless(STREAMS.FLV)).url('room.flv'));
    const running = await host.when(added, ({ progress }) => progress?.bytes > STREAMS.FLV.length / 2);
    await expectOpening((await host.when(await host.act('stop', running))).files[0], 4, 11);
  });

  // A decoder passes over some cut frames and complains of others, so the cuts are at fixed places in one.
  test.for(['MP3', 'AAC'].flatMap((kind) => [2, 5, 30].map((intoBytes) => [kind, intoBytes])))(
    '%s that is stopped %s bytes into a frame ends with a whole one',
    async ([kind, intoBytes]) => {
      let frameStart = 0;
      while (frameStart < STREAMS[kind].length * 0.75)
        frameStart += readAudioFrame(STREAMS[kind], frameStart).sizeBytes;
      const sent = STREAMS[kind].subarray(0, frameStart + intoBytes);
      const origin = await host.serve({}, ({ response }) => response.writeHead(200).write(sent) || true);
      const running = await host.when(
        await host.add(origin.url('radio')),
        ({ progress }) => progress?.bytes >= sent.length,
      );
      await expectOpening((await host.when(await host.act('stop', running))).files[0], 8, 9.5);
    },
  );

  test('so does Ctrl-C', async () => {
    const [url, out] = [(await serveEndless(STREAMS.MP3)).url('ctrl-c'), host.newFolder()];
    const cli = host.cli(['get', url, '-o', out]);
    await until(async () => {
      const job = (await host.call('jobs.list')).jobs.find(({ title }) => title === 'ctrl-c');
      expect(job.progress.bytes).toBeGreaterThan(STREAMS.MP3.length / 2);
    });
    cli.kill('SIGINT');
    expect([(await cli).exitCode, visibleFiles(out)]).toEqual([0, ['ctrl-c.mp3']]);
    await expectOpening(`${out}/ctrl-c.mp3`, 4, 11);
  });

  test.for(['FLV', 'MP3'])('%s that does end, and came faster than it plays, is a file', async (kind) => {
    const origin = await host.serve({}, ({ response }) => response.writeHead(200).end(STREAMS[kind]));
    const job = await host.get(origin.url('film'));
    expect([job.isLive ?? false, readFileSync(job.files[0]).equals(STREAMS[kind])]).toEqual([false, true]);
  });
});

describe.concurrent('chained Ogg', () => {
  test.for([
    ['libopus', '.opus'],
    ['libvorbis', '.ogg'],
  ])('in %s keeps all its songs', async ([codec, extension]) => {
    const song = (tone) =>
      filesIn(generate(`-i ${source({ tone })} -vn -t 4 -c:a ${codec} -serial_offset ${tone} -bitexact s.ogg`))[
        's.ogg'
      ];
    const body = Buffer.concat([1000, 2000, 3000].map(song));
    const origin = await host.serve({}, ({ count, response, status }) =>
      count > 1 ? status(404) : response.writeHead(200, { 'icy-name': 'Radio' }).end(body),
    );
    const job = await host.get(origin.url('live'));
    expect(job.files.map((file) => extname(file))).toEqual([extension]);
    expect((await probe(job.files[0])).seconds).toBeCloseTo(12, 0);
    expect((await sound(job.files[0])).beeps.map(Math.round)).toEqual([0, 3, 4, 7, 8, 11]);
  });
});
