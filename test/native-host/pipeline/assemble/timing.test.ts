import { describe, expect, test } from 'vitest';
import { useHost } from '../../../support/host.ts';
import { expectInStep, expectSource, frames, sourceFrames } from '../../../support/judge.ts';
import { convert, dash, filesIn, hls, master, playlist, range, segments, separateHls } from '../../../support/media.ts';

const host = useHost();
const onClock = (seconds, more = {}) => hls({ extra: `-output_ts_offset ${seconds}`, ...more });
const [early, late] = [onClock(10), onClock(36_000)];

/** Serves each body as a segment of this length, and expects the source with nothing to remark on. */
async function expectWhole(bodies, secondsOf = () => 1, more = { files: {}, head: [] }) {
  const files = { ...more.files, ...Object.fromEntries(bodies.map((body, index) => [`p${index}`, body])) };
  const entries = bodies.map((_, index) => `#EXTINF:${secondsOf(index)},\np${index}`);
  const job = await host.getFrom({ ...files, 'list.m3u8': playlist([more.head, entries]) }, 'list.m3u8');
  await expectSource(job);
  expect(job.notices).toEqual([]);
}
const bodiesOf = (files, from = 0, to = 12, extension = 'ts') =>
  segments(from, to, 's', extension).map((name) => files[name]);

describe.concurrent('time that jumps', () => {
  test.for([
    ['ahead', early, late],
    ['back', late, early],
  ])('%s between segments, unmarked', ([, before, after]) =>
    expectWhole([...bodiesOf(before, 0, 5), ...bodiesOf(after, 5, 12)]),
  );

  test.for([
    ['ahead', early, late],
    ['back', late, early],
  ])('%s inside a segment', ([, before, after]) =>
    expectWhole(
      [...bodiesOf(before, 0, 4), Buffer.concat([before['s4.ts'], after['s5.ts']]), ...bodiesOf(after, 6, 12)],
      (index) => (index === 4 ? 2 : 1),
    ),
  );

  test('back to 0 with each DASH segment', async () => {
    const files = dash();
    for (const body of Object.values(files))
      if (body.includes('tfdt')) body.writeBigUInt64BE(0n, body.indexOf('tfdt') + 8);
    const job = await host.getFrom(files, 'stream.mpd');
    expect([job.files.length, job.notices, await frames(job.files[0])]).toEqual([1, [], await sourceFrames()]);
  });
});

describe.concurrent('segments that overlap', () => {
  const overlapping = (bodies) =>
    range(0, 6).map((index) => Buffer.concat(bodies.slice(Math.max(0, 2 * index - 1), 2 * index + 2)));

  test('in MPEG-TS give each frame once', () => expectWhole(overlapping(bodiesOf(early)), () => 2));

  test('even where one holds all of the one before', () =>
    expectWhole(bodiesOf(early).toSpliced(5, 1, Buffer.concat(bodiesOf(early, 4, 6)))));

  test('in MP4 give each frame once', () => {
    const files = hls({ type: 'fmp4' });
    const head = ['#EXT-X-MAP:URI="s-init.mp4"'];
    return expectWhole(overlapping(bodiesOf(files, 0, 12, 'm4s')), () => 2, { files, head });
  });
});

describe.concurrent('a playlist that is wrong about a segment', () => {
  test.for(['-23334.411', 'NaN', '', '0', '95443.7'])('a duration of “%s”', (text) =>
    expectWhole(bodiesOf(early), (index) => (index === 5 ? text : 1)),
  );

  test.for([
    ['is empty', Buffer.alloc(0), 0],
    ['holds only tables', early['s11.ts'].subarray(0, 3 * 188), 0.04],
  ])('a last one that %s', ([, body, seconds]) =>
    expectWhole([...bodiesOf(early), body], (index) => (index === 12 ? seconds : 1)),
  );
});

describe.concurrent('packed audio that drops out', () => {
  /** RFC 8216 §3.4: an ID3 tag gives the time of the first frame. */
  const tag = (seconds) => {
    const body = Buffer.from(`com.apple.streaming.transportStreamTimestamp\0${'\0'.repeat(8)}`);
    body.writeUInt32BE(Math.round(seconds * 90_000), body.length - 4);
    const size = (length) => Buffer.from([0, 0, 0, length]);
    const frame = Buffer.concat([Buffer.from('PRIV'), size(body.length), Buffer.alloc(2), body]);
    return Buffer.concat([Buffer.from('ID3\x04\0\0'), size(frame.length), frame]);
  };
  const raw = filesIn(convert('-vn -c copy sound.aac'))['sound.aac'];
  const adts = [];
  for (let at = 0; at < raw.length; at += adts.at(-1).length)
    adts.push(raw.subarray(at, at + ((raw.readUInt32BE(at + 2) >> 5) & 0x1fff)));

  test.for([4, 20])('for %s frames stays in step, with no notice', async (lost) => {
    const files = { ...separateHls(), 'master.m3u8': master(), 'a.m3u8': playlist(segments(0, 12, 'p', 'aac')) };
    for (const index of range(0, 12)) {
      const [from, to] = [index, index + 1].map((second) => Math.round(second * 46.875));
      // The picture starts at 11.4 s, and the encoder's first frame lies before that.
      const parts = adts.slice(from, index === 1 || index === 5 ? to - lost : to);
      files[`p${index}.aac`] = Buffer.concat([tag(11.4 + (from - 1) / 46.875), ...parts]);
    }
    const job = await host.getFrom(files, 'master.m3u8');
    expect([await frames(job.files[0]), job.notices]).toEqual([await sourceFrames(), []]);
    await expectInStep(job.files[0]);
  });
});
