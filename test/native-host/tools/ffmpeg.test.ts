import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { findProgram } from '../../../native-host/platform/locate.ts';
import { withHost } from '../../support/host.ts';
import { expectInStep, expectSource, probe } from '../../support/judge.ts';
import { hls, separateHls } from '../../support/media.ts';

/** The installed ffmpeg behind a launcher that refuses what another release does, and notes each run. */
function refusing(host, pattern) {
  const [path, log] = ['ffmpeg', 'runs'].map((name) => join(host.folder, name));
  const lines = [
    '#!/bin/sh',
    `echo "$*" >> '${log}'`,
    `case " $* " in ${pattern}) echo 'Unrecognized option' >&2; exit 8;; esac`,
    `exec '${findProgram('ffmpeg')}' "$@"`,
  ];
  writeFileSync(path, lines.join('\n'), { mode: 0o700 });
  return { path, runs: () => readFileSync(log, 'utf8').split('\n') };
}

describe.concurrent('an ffmpeg of another release', () => {
  test('one that refuses a queue size before an input is asked once, and then never given it', () =>
    withHost(async (host) => {
      const ffmpeg = refusing(host, '*" -thread_queue_size "*" -i "*');
      await host.set('ffmpegPath', ffmpeg.path);
      for (const _ of [1, 2]) await expectSource(await host.getFrom(separateHls(), 'master.m3u8'));
      expect(ffmpeg.runs().filter((line) => line.includes('-thread_queue_size'))).toHaveLength(1);
    }));

  test('one that lacks a way of keeping the frames’ times is given the other', () =>
    withHost(async (host) => {
      // Of the two, the installed program may itself know only one.
      const { stdout } = await host.run('ffmpeg', ['-hide_banner', '-h', 'full']);
      const lacked = /^-vsync\b/m.test(stdout) ? '-fps_mode' : '-vsync';
      await host.set('ffmpegPath', refusing(host, `*" ${lacked} "*`).path);
      const files = hls({ extra: '-c:v mpeg2video' });
      const job = await host.getFrom(files, 's.m3u8', { preset: 'compatible' });
      expect(job.error).toBeUndefined();
      expect((await probe(job.files[0])).streams[0]).toMatchObject({ codec_name: 'h264', nb_frames: '300' });
      await expectInStep(job.files[0]);
    }));
});
