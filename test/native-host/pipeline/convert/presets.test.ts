import { existsSync, readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { execa } from 'execa';
import { describe, expect, test } from 'vitest';
import { expectFailure, useHost, visibleFiles } from '../../../support/host.ts';
import { expectInStep, probe, sound } from '../../../support/judge.ts';
import { convert, filesIn, generate, master, playlist, separateHls, source } from '../../../support/media.ts';

const host = useHost();
const files = { 'v.mp4': readFileSync(source()), ...filesIn(convert('-frames:v 1 cover.png')) };
const get = async (preset, choice = {}, name = 'v.mp4', served = files) => {
  const origin = await host.serve(served);
  const names = { artist: 'A = B; #1' };
  return host.get(origin.url(`${name}?sig=secret`), {
    preset,
    choice,
    names,
    title: 'Talk',
    pictureUrl: origin.url('cover.png'),
  });
};

describe.concurrent('presets', () => {
  test.for([
    ['mp3', {}, 'mp3', 192_000],
    ['mp3', { audioKbps: 320 }, 'mp3', 320_000],
    ['m4a', {}, 'aac'],
    ['opus', {}, 'opus'],
    ['flac', {}, 'flac'],
    ['wav', {}, 'pcm_s16le'],
  ])('%s %j has all the sound, its tags and its cover', async ([preset, choice, codec, bitrate]) => {
    const job = await get(preset, choice);
    expect([job.error, job.notices, basename(job.files[0])]).toEqual([undefined, [], `Talk.${preset}`]);
    const [{ streams, format }, heard] = await Promise.all([probe(job.files[0]), sound(job.files[0])]);
    expect([heard.beeps.length, heard.pitch]).toEqual([6, 1000]);
    expect(streams.map((stream) => stream.codec_name)).toEqual(preset === 'wav' ? [codec] : [codec, 'mjpeg']);
    expect(Number(streams[0].bit_rate)).toBe(bitrate ?? Number(streams[0].bit_rate));
    expect({ ...streams[0].tags, ...format.tags }).toMatchObject({
      title: 'Talk',
      artist: 'A = B; #1',
      comment: expect.stringMatching(/\/v\.mp4$/),
    });
  });

  test('compatible encodes what is not H.264 and AAC, and leaves alone what is', async () => {
    const other = filesIn(convert('-c:v mpeg4 -q:v 4 -c:a mp2 v.mkv'));
    const [made, kept] = await Promise.all([get('compatible', {}, 'v.mkv', other), get('compatible')]);
    expect((await probe(made.files[0])).streams.map(({ codec_name, pix_fmt }) => [codec_name, pix_fmt])).toEqual([
      ['h264', 'yuv420p'],
      ['aac', undefined],
    ]);
    await expectInStep(made.files[0]);
    expect(readFileSync(kept.files[0]).equals(files['v.mp4'])).toBe(true);
  });

  test('a GIF has the range, the width and the rate that were asked for', async () => {
    const job = await get('gif', { clip: { fromSeconds: 2, toSeconds: 4 }, width: 160, framesPerSecond: 10 });
    const { streams, seconds } = await probe(job.files[0]);
    expect([streams[0].codec_name, streams[0].width, streams[0].height, Math.round(seconds)]).toEqual([
      'gif',
      160,
      90,
      2,
    ]);
  });

  test('a contact sheet has a picture from the middle of each share of the time', async () => {
    const ramp = filesIn(
      generate('-f lavfi -i color=s=64x36:r=10:d=8,geq=lum=16+T*25:cb=128:cr=128 -pix_fmt yuv420p v.mp4'),
    );
    const job = await get('thumbnails', { columns: 2, rows: 2 }, 'v.mp4', ramp);
    const { stdout } = await execa('ffmpeg', ['-i', job.files[0], '-pix_fmt', 'gray', '-f', 'rawvideo', '-'], {
      encoding: 'buffer',
    });
    const secondAt = ([x, y]) => Math.round((stdout[(22 + 40 * y) * 140 + 36 + 68 * x] * 219) / 255 / 25);
    expect(
      [
        [0, 0],
        [1, 0],
        [0, 1],
        [1, 1],
      ].map(secondAt),
    ).toEqual([1, 3, 5, 7]);
  });

  test('subtitles alone fetch one segment of the picture, for its clock', async () => {
    const more = '#EXT-X-MEDIA:TYPE=SUBTITLES,GROUP-ID="s",NAME="de",LANGUAGE="de",URI="de.m3u8"';
    const origin = await host.serve({
      ...separateHls(),
      'master.m3u8': master({ more, attributes: ',SUBTITLES="s"' }),
      'de.m3u8': playlist(['#EXTINF:12,\nde.vtt']),
      'de.vtt': 'WEBVTT\nX-TIMESTAMP-MAP=LOCAL:00:01:40.000,MPEGTS:1026000\n\n01:48.400 --> 01:49.000\nDrei\n',
    });
    const job = await host.get(origin.url('master.m3u8'), { preset: 'subtitles', title: 'Talk' });
    expect([job.files.map((file) => basename(file)), readFileSync(job.files[0], 'utf8')]).toEqual([
      ['Talk.de.srt'],
      expect.stringContaining('00:00:08,400 -->'),
    ]);
    expect(origin.requests.map(({ name }) => name).filter((name) => name.endsWith('.ts'))).toEqual(['v0.ts']);
    expectFailure(await get('subtitles'), 'no_such_track', /no subtitles/);
  });

  test('a conversion reports its progress, and cancelling it leaves nothing', async () => {
    const long = filesIn(generate(`-stream_loop 100 -i ${source()} -c copy v.mp4`));
    const job = await host.add((await host.serve(long)).url('v.mp4'), { preset: 'gif' });
    const { progress } = await host.when(
      job,
      ({ progress, finishedAt }) => finishedAt || (progress?.stage === 'convert' && progress.fraction > 0),
    );
    expect(progress.fraction).toBeLessThan(1);
    expect((await host.act('cancel', job)).state).toBe('cancelled');
    expect([visibleFiles(job.outDir), existsSync(`${job.outDir}/.reelin-${job.id}`)]).toEqual([[], false]);
  });

  test('a saved file is converted beside itself, and a height scales it down', async () => {
    const saved = await get('best');
    const { stdout } = await host.cli(['convert', saved.id, '--quality', '90']);
    expect([basename(stdout), (await probe(stdout)).streams[0].height]).toEqual(['Talk (2).mp4', 90]);
    expect(readFileSync(saved.files[0]).equals(files['v.mp4'])).toBe(true);
    expect((await host.cli(['convert', saved.files[0], '--preset', 'best'])).stderr).toMatch(/would change nothing/);
  });

  test('are data: copied, edited, restored and deleted, with their fields checked', async () => {
    const find = async (id) => (await host.call('presets.list')).presets.find((preset) => preset.id === id);
    await host.cli(['presets', 'copy', 'mp3', 'speech', '--kbps', '128']);
    expect(await find('speech')).toMatchObject({ origin: 'own', choice: { convertTo: 'mp3', audioKbps: 128 } });
    expect((await host.cli(['presets', 'edit', 'speech', '--kbps', '64'])).stderr).toMatch(/128 to 320/);
    await expect(host.call('presets.save', { id: 'x', description: '', choice: { exec: 'ls' } })).rejects.toThrow(
      /exec/,
    );
    await host.call('presets.save', { id: '720p', description: '', choice: { quality: 700 } });
    expect((await find('720p')).origin).toBe('changed');
    for (const id of ['720p', 'speech']) await host.call('presets.delete', { id });
    expect([(await find('720p')).choice, await find('speech')]).toEqual([{ quality: 720 }, undefined]);
  });
});

test('the MP3 of a file with two sound tracks is of the default one', async () => {
  const tracks = '-map 0 -map 1:a -c copy -disposition:a:0 0 -disposition:a:1 default';
  const both = filesIn(generate(`-i ${source()} -i ${source({ tone: 2000 })} ${tracks} both.mp4`));
  expect((await sound((await get('mp3', {}, 'both.mp4', both)).files[0])).pitch).toBe(2000);
});
