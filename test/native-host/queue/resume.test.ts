import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { execa } from 'execa';
import { describe, expect, test } from 'vitest';
import { findProgram } from '../../../native-host/platform/locate.ts';
import { expectFailure, until, useHost, withHost } from '../../support/host.ts';
import { expectSource, frames } from '../../support/judge.ts';
import { bulky, hls, playlist, range, segments, source } from '../../support/media.ts';
import { gate } from '../../support/origin.ts';

const host = useHost();
const ts = hls();
const big = readFileSync(bulky(6));

/** A held request counts as a stall, and a busy machine can take long enough over a step for two of them. */
const bePatient = (own) => own.set('retries', 100);

/** Serves the first half of a stream, and holds the rest until `isOpen` is set. */
async function halfServed(own, files = { ...ts }) {
  await bePatient(own);
  const origin = await own.serve(files, ({ name }) => !origin.isOpen && Number(/(\d+)\.ts/.exec(name)?.[1]) >= 6);
  const job = await own.add(origin.url('s.m3u8'));
  const bytes = segments(0, 6).reduce((sum, name) => sum + files[name].length, 0);
  await own.when(job, ({ progress }) => progress?.bytes === bytes);
  // The last of them may still be on its way to the journal.
  await until(() =>
    expect(readFileSync(join(job.outDir, `.reelin-${job.id}`, 'segments.journal'), 'utf8').split('\n')).toHaveLength(7),
  );
  return { origin, job };
}

/** One finished segment is fetched again, to see that the stream is still the same. */
const expectOnlyTheRest = (origin) => expect(segments(0, 6).map(origin.count)).toEqual([1, 1, 1, 1, 1, 2]);

describe.concurrent('a stream keeps its finished segments', () => {
  test('over a pause', async () => {
    const { origin, job } = await halfServed(host);
    expect(await host.act('pause', job)).toMatchObject({ state: 'paused', actions: ['resume', 'cancel'] });
    await until(() => expect(origin.active).toBe(0));
    origin.isOpen = true;
    await expectSource(await host.when(await host.act('resume', job)));
    expectOnlyTheRest(origin);
  });

  test.for([
    ['kill -9', (own) => own.killEngine()],
    ['a stop', (own) => own.cli(['engine', 'stop'])],
  ])('over %s of the engine, and goes on by itself', ([, end]) =>
    withHost(async (own) => {
      const { origin, job } = await halfServed(own);
      await end(own);
      origin.isOpen = true;
      await expectSource(await own.when(job));
      expectOnlyTheRest(origin);
      expect(readdirSync(job.outDir)).toEqual(['s.mp4']);
    }),
  );

  test('but not when the stream has changed meanwhile', async () => {
    const { origin, job } = await halfServed(host);
    await host.act('pause', job);
    const other = source({ extra: '-crf 30' });
    Object.assign(origin, { isOpen: true, files: hls({ from: other }) });
    await expectSource(await host.when(await host.act('resume', job)), undefined, other);
  });

  test('when it has a hole: retry fetches only that, and keep marks the name', async () => {
    const origin = await host.serve({ ...ts, 's5.ts': undefined });
    const [first, second] = await Promise.all([1, 2].map(() => host.get(origin.url('s.m3u8'))));
    const kept = await host.when(await host.act('keep', first));
    expect([basename(kept.files[0]), kept.notices]).toEqual(['s (incomplete).mp4', ['Missing: 0:05–0:06.']]);
    await expectSource(kept, [
      [0, 5],
      [6, 12],
    ]);
    Object.assign(origin, { files: ts, requests: [] });
    await expectSource(await host.when(await host.act('retry', second)));
    expect(origin.requests.map(({ name }) => name)).toEqual(['s.m3u8', 's11.ts', 's5.ts']);
  });

  test('and cancelling deletes them', async () => {
    const { job } = await halfServed(host);
    await host.act('cancel', job);
    expect(readdirSync(job.outDir)).toEqual([]);
  });
});

describe.concurrent('a file', () => {
  const interrupted = async (own) => {
    await bePatient(own);
    const origin = await own.serve(
      { 'v.mp4': big },
      ({ count, sendPart }) => !origin.isOpen && (count > 1 || sendPart('hang', { share: 0.7 })),
    );
    const job = await own.add(origin.url('v.mp4'));
    const journal = () => JSON.parse(readFileSync(join(job.outDir, `.reelin-${job.id}`, 'file.journal'), 'utf8'));
    await until(() => expect(journal().done[0][1]).toBeGreaterThan(big.length * 0.6));
    return { origin, job };
  };

  test('goes on after kill -9 from where its journal says', () =>
    withHost(async (own) => {
      const { origin, job } = await interrupted(own);
      await own.killEngine();
      Object.assign(origin, { isOpen: true, requests: [] });
      expect(readFileSync((await own.when(job)).files[0]).equals(big)).toBe(true);
      // One request from the start shows that the file is the same.
      const all = origin.requests.map(({ headers }) => Number(/\d+/.exec(headers.range)));
      // What the killed engine had just sent may be read only now. The new one begins with that request.
      const starts = all.slice(all.indexOf(0));
      expect(starts.filter((start) => start < big.length * 0.59)).toEqual([0]);
    }));

  test('starts again if it has changed during a pause', async () => {
    const { origin, job } = await interrupted(host);
    await host.act('pause', job);
    const changed = readFileSync(bulky(6, 2));
    Object.assign(origin, { isOpen: true, files: { 'v.mp4': changed } });
    expect(readFileSync((await host.when(await host.act('resume', job))).files[0]).equals(changed)).toBe(true);
  });
});

describe.concurrent('a full disk', () => {
  test('during the fetch is named, leaves no file, and loses no segment', () =>
    withHost(async (own) => {
      const flag = join(own.folder, 'full');
      const preload = join(own.folder, 'full-disk.cjs');
      writeFileSync(flag, '');
      writeFileSync(
        preload,
        `const fs = require('node:fs');
         fs.promises.open(__filename).then(async (file) => {
           const handle = Object.getPrototypeOf(file);
           const { writev } = handle;
           handle.writev = function (buffers, position) {
             if (position < 200000 || !fs.existsSync(${JSON.stringify(flag)})) return writev.call(this, buffers, position);
             return new Promise((_, reject) => setTimeout(reject, 300, Object.assign(new Error('full'), { code: 'ENOSPC' })));
           };
           await file.close();
         });`,
      );
      own.env.NODE_OPTIONS = `--require "${preload}"`;
      const origin = await own.serve(ts);
      const job = await own.get(origin.url('s.m3u8'));
      expectFailure(job, 'disk_full', /Free some space and retry/);
      rmSync(flag);
      origin.requests.length = 0;
      await expectSource(await own.when(await own.act('retry', job)));
      expect(origin.requests.length).toBeLessThan(10);
    }));

  test.runIf(process.platform === 'linux')('during the mux does too', () =>
    withHost(async (own) => {
      const ffmpeg = join(own.folder, 'ffmpeg');
      writeFileSync(ffmpeg, `#!/bin/bash\nexec ${findProgram('ffmpeg')} "\${@:1:$#-1}" /dev/full\n`, { mode: 0o755 });
      await own.set('ffmpegPath', ffmpeg);
      const origin = await own.serve(ts);
      const job = await own.get(origin.url('s.m3u8'));
      expectFailure(job, 'disk_full');
      await own.set('ffmpegPath', null);
      origin.requests.length = 0;
      await expectSource(await own.when(await own.act('retry', job)));
      expect(origin.requests).toHaveLength(2);
    }),
  );
});

test('2,000 segments are saved with 256 file handles', () =>
  withHost(async (own) => {
    const still = source({ size: '32x18', extra: '-g 1 -bf 0 -an -vf loop=6:300,trim=end_frame=2000' });
    const files = hls({ from: still, name: 't', tracks: 'v', seconds: 0.04 });
    expect(Object.keys(files)).toHaveLength(2001);
    const origin = await own.serve(files);
    const command = [
      '-c',
      'ulimit -n 256 && exec "$@"',
      'sh',
      process.execPath,
      own.bin,
      'get',
      origin.url('t.m3u8'),
      '--out',
      own.newFolder(),
    ];
    const { stdout } = await execa('sh', command, { env: own.env });
    expect(await frames(stdout)).toEqual(await frames(still));
  }));

describe('limits on connections and speed', () => {
  const long = { ...ts, 'list.m3u8': playlist(range(0, 200).map((index) => `s0.ts?${index}`)) };
  const held = (own) => own.serve(long, ({ name, sendWhen }) => name !== 'list.m3u8' && sendWhen(gate().opened));

  test('connections are limited for each job, and for a host over all jobs, and jobs queue', () =>
    withHost(async (own) => {
      await Promise.all([
        own.set('connectionsPerJob', 3),
        own.set('connectionsPerHost', 5),
        own.set('simultaneousJobs', 2),
      ]);
      const origin = await held(own);
      await own.add(origin.url('list.m3u8'));
      await until(() => expect(origin.active).toBe(3));
      await own.add(origin.url('list.m3u8'));
      const third = await own.add(origin.url('list.m3u8'));
      await until(() => expect(origin.requests).toHaveLength(7));
      await own.when(third, ({ state }) => state === 'queued');
      expect([origin.active, origin.peak]).toEqual([5, 5]);
    }));

  test('a speed limit is shared evenly, however many connections a job has', () =>
    withHost(async (own) => {
      await own.set('speedLimit', 1_500_000);
      const origins = [
        await own.serve({ v: big }),
        await own.serve({ v: big }, ({ send }) => send(undefined, { ranges: false })),
      ];
      const startedAt = Date.now();
      const jobs = await Promise.all(origins.map((origin) => own.add(origin.url('v'))));
      const bytes = await until(async () => {
        const counts = await Promise.all(
          jobs.map(async ({ id }) => (await own.call('jobs.get', { id })).progress.bytes),
        );
        expect(counts[0] + counts[1]).toBeGreaterThan(5e6);
        return counts;
      });
      // A slow machine can only make this truer.
      expect(((bytes[0] + bytes[1]) * 1000) / (Date.now() - startedAt)).toBeLessThan(1_600_000);
      expect(Math.min(...bytes) / Math.max(...bytes)).toBeGreaterThan(0.6);
    }));
});
