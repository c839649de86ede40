import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { expectFailure, useHost } from '../../../support/host.ts';
import { expectInStep, expectSource, probe } from '../../../support/judge.ts';
import { convert, dash, filesIn, hls, source } from '../../../support/media.ts';
import { pairFiles } from '../../../support/player-pages.ts';

const host = useHost();
const FILES = {
  ...pairFiles(),
  ...hls(),
  ...dash(),
  ...filesIn(convert('-vn -t 5 -c copy short.m4a')),
  'v.mp4': readFileSync(source()),
  watch: '<!doctype html><video src="v.mp4"></video>',
};

describe.concurrent('a picture and a sound from two files', () => {
  const get = async (name, audio, request = {}) => {
    const origin = await host.serve(FILES);
    return host.get(origin.url(name), { audioUrl: origin.url(audio), ...request });
  };

  test('are saved as one by reelin get', async () => {
    const { url } = await host.serve(FILES);
    const args = ['get', url('picture.mp4'), '--audio-url', url('sound.mp4?token=planted'), '-o', host.newFolder()];
    const job = JSON.parse((await host.cli([...args, '--json'])).stdout);
    await expectSource(job);
    expect(JSON.stringify([await host.call('jobs.get', job), await host.call('jobs.log', job)])).not.toContain(
      'planted',
    );
  });

  test('take a time range, or give the sound alone', async () => {
    await expectInStep((await get('picture.mp4', 'sound.mp4', { choice: { clip: { fromSeconds: 4 } } })).files[0], 4);
    expect((await probe((await get('picture.mp4', 'sound.mp4', { preset: 'audio' })).files[0])).kinds).toEqual([
      'audio',
    ]);
  });

  test.for([
    ['sound.mp4', 'picture.mp4', 'no_such_track', /was to bring the \w+ has none/],
    ['picture.mp4', 'short.m4a', 'incomplete', /picture is 0:12 long, and the sound 0:05/],
    ['picture.mp4', 'gone.mp4', 'not_found', /404/],
    ['s.m3u8', 'sound.mp4', 'unsupported', /only a file/],
  ])('%s with %s is refused', async ([name, audio, code, message]) =>
    expectFailure(await get(name, audio), code, message),
  );
});

describe.concurrent('the player’s length', () => {
  test.for(['v.mp4', 's.m3u8', 'stream.mpd', 'watch'])('is held against %s', async (name) => {
    await expectSource(await host.getFrom(FILES, name, { durationSeconds: 12.9 }));
    for (const durationSeconds of [6, 60])
      expectFailure(
        await host.getFrom(FILES, name, { durationSeconds }),
        'incomplete',
        /0:12 long and the page’s player/,
      );
  });

  test('is that of the whole, also when only a part is wanted', async () => {
    const job = await host.getFrom(FILES, 's.m3u8', { durationSeconds: 12, choice: { clip: { fromSeconds: 8 } } });
    await expectSource(job, [[8, 12]]);
  });
});
