import { basename } from 'node:path';
import { describe, expect, test } from 'vitest';
import { useHost } from '../../support/host.ts';
import { expectSource } from '../../support/judge.ts';
import { convert, dash, filesIn, hls, separateHls, source } from '../../support/media.ts';

const host = useHost();
const [file] = Object.values(filesIn(convert('-c copy v.mp4', source())));
const pair = { ...filesIn(convert('-an -c copy picture.mp4')), ...filesIn(convert('-vn -c copy sound.m4a')) };
const page = '<!doctype html><title>A talk</title><video src="v.mp4"></video>';

describe.concurrent('each route gives the source, under the name that its dry run foretold', () => {
  test.for([
    ['a file', { 'v.mp4': file }, 'v.mp4'],
    ['a picture and its sound', pair, 'picture.mp4', 'sound.m4a'],
    ['HLS', hls(), 's.m3u8'],
    ['HLS with separate sound', separateHls(), 'master.m3u8'],
    ['DASH', dash(), 'stream.mpd'],
    ['a page, through yt-dlp', { 'watch.html': page, 'v.mp4': file }, 'watch.html'],
  ])('%s', async ([, files, name, soundName]) => {
    const origin = await host.serve(files);
    const request = { outDir: host.newFolder(), audioUrl: soundName && origin.url(soundName) };
    const foretold = await host.call('jobs.plan', { url: origin.url(name), ...request });
    const job = await host.get(origin.url(name), request);
    await expectSource(job);
    expect(job.files.map((each) => basename(each))).toEqual(foretold.files.map((each) => basename(each)));
  });
});
