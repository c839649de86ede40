import { describe, expect, test } from 'vitest';
import { expectFailure, useHost } from '../../../support/host.ts';
import { expectSource } from '../../../support/judge.ts';
import { dash, hls, playlist, segments, source } from '../../../support/media.ts';
import { mpd, period, representation, template } from '../../../support/mpd.ts';

const host = useHost();
const small = source({ size: '160x90' });
const within = (folder, files) =>
  Object.fromEntries(Object.entries(files).map(([name, body]) => [`${folder}/${name}`, body]));
const FILES = { ...within('a', hls()), ...within('b', hls()), ...within('low', hls({ from: small })) };
const variant = (folder, height = 180, more = '') =>
  `#EXT-X-STREAM-INF:BANDWIDTH=${height * 1000},RESOLUTION=${(height * 16) / 9}x${height}${more}\n${folder}/s.m3u8`;
const get = (lines, isDead, { code = 404, ...request } = {}) =>
  host.getFrom(
    { ...FILES, 'master.m3u8': ['#EXTM3U', ...lines].join('\n') },
    'master.m3u8',
    request,
    ({ name, status }) => isDead.test(name) && status(code),
  );
const LOWER = 'The 180p version could not be had from the server, so the 90p one was saved.';

describe.concurrent('a dead HLS variant', () => {
  const DEATHS = [
    ['playlist is gone', /^a\//, 404],
    ['server fails', /^a\//, 503],
    ['segments are all gone', /^a\/.*ts/, 404],
    ['segments stop halfway', /^a\/s([6-9]|1\d)\.ts/, 500],
  ];

  test.for(DEATHS)('whose %s gives way to its spare, with no notice', async ([, isDead, code]) => {
    const job = await get([variant('low', 90), variant('a'), variant('b')], isDead, { code });
    await expectSource(job);
    expect(job.notices).toEqual([]);
  });

  test.for(DEATHS)('whose %s gives way to the next best, and that is said', async ([, isDead, code]) => {
    const job = await get([variant('low', 90), variant('a')], isDead, { code });
    await expectSource(job, undefined, small);
    expect(job.notices).toEqual([LOWER]);
  });

  test('so does one that lists nothing', async () => {
    const files = { ...FILES, 'a/s.m3u8': playlist([]), m: ['#EXTM3U', variant('low', 90), variant('a')].join('\n') };
    expect((await host.getFrom(files, 'm')).notices).toEqual([LOWER]);
  });

  test('a size that is dead is not called absent', async () => {
    const job = await get([variant('low', 90), variant('a')], /^low/, { choice: { quality: 90 } });
    expect(job.notices).toEqual(['The 90p version could not be had from the server, so the 180p one was saved.']);
  });

  test('one lost segment is fetched from a spare, but does not cost the whole its quality', async () => {
    await expectSource(await get([variant('a'), variant('b')], /^a\/s5/));
    expectFailure(await get([variant('low', 90), variant('a')], /^a\/s5/), 'incomplete', /1 of 12/);
  });

  test('sound is not given up, nor taken in another language', async () => {
    const sound = (group, language) =>
      `#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="${group}",NAME="x",LANGUAGE="${language}",DEFAULT=YES,URI="${group}/s.m3u8"`;
    const lines = [sound('gone', 'en'), sound('b', 'de'), variant('a', 180, ',AUDIO="gone"')];
    const job = await get([...lines, variant('low', 90, ',AUDIO="b"')], /^gone/, {
      choice: { audioLanguages: ['en'] },
    });
    expectFailure(job, 'not_found');
  });

  test('a recording goes on from the spare when its server dies', async () => {
    const window = (to, isLive) => playlist(segments(0, to), { isLive });
    const files = { ...FILES, 'a/s.m3u8': window(4, true), 'b/s.m3u8': window(8, false) };
    const job = await host.getFrom(
      { ...files, 'master.m3u8': ['#EXTM3U', variant('a'), variant('b')].join('\n') },
      'master.m3u8',
      {},
      ({ name, count, status }) => name === 'a/s.m3u8' && count > 1 && status(503),
    );
    await expectSource(job, [[0, 8]]);
  });
});

test('a dead DASH representation gives way to the next best, and that is said', async () => {
  const timing = (prefix) =>
    `<SegmentTemplate initialization="${prefix}init-0.m4s" media="${prefix}0-$Number$.m4s" duration="1"/>`;
  const sets = [representation('video', timing('gone/'), { id: 'high' }), ...template({ height: 90 })];
  const job = await host.getFrom({ ...dash({ from: small }), 'm.mpd': mpd(period(sets)) }, 'm.mpd');
  await expectSource(job, undefined, small);
  expect(job.notices).toEqual([LOWER]);
});
