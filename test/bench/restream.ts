import { cpSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { execa } from 'execa';
import { request } from 'undici';
import { range } from '../support/media.ts';
import { namedBy, played } from '../support/restream.ts';
import { CDN } from './cdn.ts';
import { inTurn, median, seconds, target } from './figures.ts';
import { clip, HLS, looped, served } from './media.ts';

const PLAYERS = 10;
const MINUTES = Number(process.env.MINUTES ?? 60);
const SEGMENT_SECONDS = 2;
const SEGMENTS = 30;
const WINDOW_SEGMENTS = 6;

const stream = () =>
  looped(
    clip('4M', '1280x720'),
    SEGMENTS * SEGMENT_SECONDS,
    `${HLS} ${SEGMENT_SECONDS} list.m3u8 -t 60 -c copy film.mp4`,
  );

async function firstByteMs(url, headers = {}) {
  const start = performance.now();
  let ms: number | undefined;
  for await (const _chunk of (await request(url, { headers })).body) ms ??= performance.now() - start;
  return ms;
}

/** Each request is made of the CDN and of the restream in turn. Then ten ffmpegs take the whole stream at once. */
async function restream(host) {
  await served(stream(), CDN, async (origin) => {
    const link = async (name) => (await host.call('restreams.start', { url: origin.url(name) })).url;
    const [list, film] = [await link('list.m3u8'), await link('film.mp4')];
    const pairs = {
      'a segment': [origin.url('list7.ts'), (await namedBy(list))[7]],
      'a range': [origin.url('film.mp4'), film, { range: 'bytes=5000000-5999999' }],
    };
    for (const [what, [direct, restreamed, headers]] of Object.entries(pairs)) {
      const ms = await inTurn(
        { direct: () => firstByteMs(direct, headers), restreamed: () => firstByteMs(restreamed, headers) },
        {},
        15,
      );
      target(`ms added before the first byte of ${what}`, ms.restreamed - ms.direct, 'under', 100);
    }
    const tenAt = (url) => async () => {
      const jobs = [];
      const took = await seconds(async () =>
        jobs.push(...(await Promise.all(range(0, PLAYERS).map(() => played(host, url))))),
      );
      for (const { files } of jobs) await checkFrames(files[0]);
      return took;
    };
    const times = await inTurn(
      { 'ten, direct': tenAt(origin.url('list.m3u8')), 'ten, restreamed': tenAt(list) },
      {},
      3,
    );
    target('times real time for each of ten players', 60 / times['ten, restreamed'], 'at least', 1);
  });
}

async function checkFrames(file) {
  const count = '-v error -select_streams v -count_packets -show_entries stream=nb_read_packets -of csv=p=0';
  const { stdout } = await execa('ffprobe', [...count.split(' '), file]);
  if (Number(stdout) < 25 * SEGMENTS * SEGMENT_SECONDS) throw new Error(`A player got only ${stdout} frames.`);
}

/** Keeps `live.m3u8` moving by the clock. Its segments come round again, each time under a new address. */
function goLive(folder) {
  const start = Date.now();
  const write = () => {
    const first = Math.floor((Date.now() - start) / 1000 / SEGMENT_SECONDS);
    const entries = range(first, first + WINDOW_SEGMENTS).map(
      (sequence) => `#EXTINF:${SEGMENT_SECONDS},\nlist${sequence % SEGMENTS}.ts?n=${sequence}\n`,
    );
    const head = `#EXTM3U\n#EXT-X-TARGETDURATION:${SEGMENT_SECONDS}\n#EXT-X-MEDIA-SEQUENCE:${first}\n`;
    writeFileSync(join(folder, 'next'), head + entries.join(''));
    renameSync(join(folder, 'next'), join(folder, 'live.m3u8'));
  };
  write();
  return setInterval(write, 500);
}

/** Follows a live playlist as a player does, and counts the segments that are missed or not the origin's. */
async function follow(url, folder, until, tally) {
  for (let next = undefined; Date.now() < until; await sleep(1000)) {
    const text = await (await request(url)).body.text();
    const first = Number(/MEDIA-SEQUENCE:(\d+)/.exec(text)[1]);
    tally.faults += Math.max(0, first - (next ?? first));
    next = Math.max(first, next ?? first);
    for (const name of text.match(/^[^#\s].*/gm).slice(next - first)) {
      const bytes = Buffer.from(await (await request(new URL(name, url))).body.arrayBuffer());
      if (!bytes.equals(readFileSync(join(folder, `list${next++ % SEGMENTS}.ts`)))) tally.faults++;
      tally.bytes += bytes.length;
    }
  }
}

/** Memory is read from /proc, so this needs Linux. */
async function restreamLive(host) {
  const folder = host.newFolder();
  cpSync(stream(), folder, { recursive: true });
  const clock = goLive(folder);
  await served(folder, undefined, async (origin) => {
    const { url } = await host.call('restreams.start', { url: origin.url('live.m3u8') });
    const { pid } = await host.call('engine.status');
    const samples = [];
    const sampler = setInterval(
      () => samples.push((/VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1] * 1024) / 1e6),
      1000,
    );
    const [until, tally] = [Date.now() + MINUTES * 60_000, { faults: 0, bytes: 0 }];
    await Promise.all(range(0, PLAYERS).map(() => follow(url, folder, until, tally))).finally(() =>
      clearInterval(sampler),
    );
    const size = Math.floor(samples.length / 6);
    const sixths = range(0, 6).map((index) => median(samples.slice(index * size, (index + 1) * size)));
    console.log(
      `  ${(tally.bytes / 1e9).toFixed(1)} GB in ${MINUTES} minutes; MB in each sixth: ${sixths.map(Math.round)}`,
    );
    target('segments missed or wrong', tally.faults, 'under', 1);
    target('MB that the engine gained from the second sixth to the last', sixths[5] - sixths[1], 'under', 10);
    target('the engine’s peak in MB', Math.max(...samples), 'under', 200);
  }).finally(() => clearInterval(clock));
}

export const RESTREAM_WORKLOADS = { restream, 'restream-live': restreamLive };
