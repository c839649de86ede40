import { execFile, spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { promisify } from 'node:util';
import { execa } from 'execa';
import { expect } from 'vitest';
import { MARKS, source } from './media.ts';

const run = (program, args) =>
  promisify(execFile)(program, ['-v', 'error', ...args], { encoding: 'buffer', maxBuffer: 1 << 28 });

export async function probe(file) {
  const { stdout } = await run('ffprobe', ['-show_streams', '-show_format', '-show_chapters', '-of', 'json', file]);
  const report = JSON.parse(stdout.toString());
  return {
    ...report,
    seconds: Number(report.format.duration),
    kinds: report.streams.map((stream) => stream.codec_type),
  };
}

/** ffmpeg 5.1 brought the one option, and 9 dropped the other. */
const EVERY_FRAME = `${spawnSync('ffmpeg', ['-h', 'full'], { maxBuffer: 1 << 24 }).stdout.includes('-fps_mode') ? '-fps_mode' : '-vsync'} passthrough`;
const FRAMES = `-map 0:v:0 ${EVERY_FRAME} -f framecrc`;
const FLASHES = `-map 0:v:0 -vf crop=8:8:8:ih/4,signalstats,metadata=mode=select:key=lavfi.signalstats.YAVG:value=230:function=greater ${EVERY_FRAME} -enc_time_base 1:1000 -f framecrc`;
const samplesOf = (track) => `-map 0:a:${track} -af aresample=16000:async=1:min_hard_comp=0.01:first_pts=0 -ac 1 -f s8`;

const decoded = new Map();

/** Many downloads give the very same bytes but for their tags, and those are decoded once. */
async function decode(file, ...outputs) {
  const key = createHash('sha1')
    .update(withBlankTags(await readFile(file)))
    .update(outputs.join())
    .digest('hex');
  if (!decoded.has(key)) decoded.set(key, runDecoder(file, outputs));
  return decoded.get(key);
}

/** An MP4's tags are in `moov/udta`. They name the origin's port, and have no part in its picture or sound. */
function withBlankTags(bytes) {
  for (let at = 0, size = 8; at + 8 <= bytes.length && size >= 8; ) {
    size = bytes.readUInt32BE(at);
    const type = bytes.toString('latin1', at + 4, at + 8);
    if (type === 'udta' && at + size <= bytes.length) return bytes.fill(0, at + 8, at + size);
    at += type === 'moov' ? 8 : size;
  }
  return bytes;
}

/** One run for several outputs, since starting ffmpeg costs more than the decoding. Fails when it complains. */
async function runDecoder(file, outputs) {
  const args = outputs.flatMap((output, index) => [...output.split(' '), `pipe:${3 + index}`]);
  const stdio = ['ignore', 'ignore', 'pipe', ...outputs.map(() => 'pipe')];
  const result = await execa('ffmpeg', ['-v', 'error', '-threads', '1', '-copyts', '-i', file, ...args], {
    stdio,
    encoding: 'buffer',
  });
  expect(Buffer.from(result.stderr).toString()).toBe('');
  return result.stdio.slice(3).map((bytes) => Buffer.from(bytes));
}

const hashesIn = (listing) => listing.toString().match(/0x\w{8}$/gm) ?? [];
const flashesIn = (listing) =>
  onsets([...listing.toString().matchAll(/^0, *-?\d+, *(-?\d+)/gm)].map((match) => match[1] / 1000));

/** A hash of each decoded frame. */
export async function frames(file) {
  return hashesIn((await decode(file, FRAMES))[0]);
}

/** The source's frames in these stretches of whole seconds. */
export async function sourceFrames(stretches = [[0, 12]], from = source()) {
  const all = await frames(from);
  return stretches.flatMap(([start, end]) => all.slice(start * 25, end * 25));
}

/** The frames' hashes, and when the picture flashes and the sound beeps on the file's own timeline. */
export async function marks(file, audioTrack = 0) {
  const [listing, flashes, samples] = await decode(file, FRAMES, FLASHES, samplesOf(audioTrack));
  return { hashes: hashesIn(listing), flashes: flashesIn(flashes), beeps: beepsIn(samples).beeps };
}

/** The beeps of a sound track, and their pitch. */
export async function sound(file, audioTrack = 0) {
  return beepsIn((await decode(file, samplesOf(audioTrack)))[0]);
}

function beepsIn(bytes) {
  const samples = new Int8Array(bytes);
  const loud = [];
  for (let index = 0; index < samples.length; index++) if (Math.abs(samples[index]) > 30) loud.push(index / 16000);
  const beeps = onsets(loud);
  const start = Math.round((beeps[0] + 0.02) * 16000);
  const crossings = samples
    .subarray(start, start + 800)
    .filter((sample, index, all) => sample >= 0 && all[index - 1] < 0).length;
  return { beeps, pitch: Math.round(crossings / 5) * 100 };
}

const onsets = (times) => times.filter((time, index) => !(time - times[index - 1] < 0.3));

/** Every beep falls within 80 ms of a flash, and there are as many as expected. */
export async function expectInStep(file, count = MARKS.length) {
  expectMarks(await marks(file), count);
}

function expectMarks({ flashes, beeps }, count) {
  expect(beeps).toHaveLength(count);
  for (const beep of beeps)
    expect(Math.min(...flashes.map((flash) => Math.abs(flash - beep))), `beep at ${beep}`).toBeLessThan(0.08);
}

/** The job is done, and its one file holds exactly these seconds of the source, picture and sound in step. */
export async function expectSource(job, stretches = [[0, 12]], from = source()) {
  expect(job.error).toBeUndefined();
  expect(job.state).toBe('done');
  const found = await marks(job.files[0]);
  expect(found.hashes).toEqual(await sourceFrames(stretches, from));
  expectMarks(found, stretches.flatMap(([start, end]) => MARKS.filter((at) => at >= start && at < end)).length);
}
