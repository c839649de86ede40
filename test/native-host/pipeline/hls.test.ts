import { createCipheriv } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { expectFailure, useHost } from '../../support/host.ts';
import { expectInStep, expectSource, frames, marks, probe, sound, sourceFrames } from '../../support/judge.ts';
import {
  convert,
  filesIn,
  generate,
  hls,
  master,
  playlist,
  range,
  segments,
  separateHls,
  source,
} from '../../support/media.ts';

const host = useHost();
const ts = hls();
const withList = (entries, files = ts) => ({ ...files, 'list.m3u8': playlist(entries) });
const mapFiles = (files, change) =>
  Object.fromEntries(
    Object.entries(files).map(([name, body]) => [name, name.endsWith('.ts') ? change(body, name) : body]),
  );
const small = source({ size: '160x90' });

describe.concurrent('containers', () => {
  test.for(['ts', 'fmp4'])('muxed %s segments give the source', async (type) => {
    const job = await host.getFrom(hls({ type }), 's.m3u8');
    await expectSource(job);
    expect(job.files[0]).toMatch(/\.mp4$/);
    expect(job.notices).toEqual([]);
  });

  test.for(['ts', 'fmp4'])('a separate %s audio rendition is muxed in', async (type) => {
    const job = await host.getFrom(separateHls({ type }), 'master.m3u8');
    expect(await frames(job.files[0])).toEqual(await sourceFrames());
    expect((await sound(job.files[0])).beeps).toHaveLength(6);
    if (type === 'ts') await expectInStep(job.files[0]);
  });

  test('a playlist and segments without extensions or types are known by their content', async () => {
    const files = Object.fromEntries(range(0, 12).map((index) => [`videos/Frag-${index}-v1-a1`, ts[`s${index}.ts`]]));
    const list = playlist(range(0, 12).map((index) => `Frag-${index}-v1-a1`));
    await expectSource(await host.getFrom({ ...files, 'videos/123': list }, 'videos/123'));
  });

  const png = readFileSync(join(generate('-f lavfi -i color=s=2x2 -frames:v 1 dot.png'), 'dot.png'));
  test.for([
    ['a PNG', png, Buffer.alloc(0)],
    ['a BMP header', Buffer.concat([Buffer.from('BM'), Buffer.alloc(52, 0x47)]), Buffer.alloc(0)],
    ['a large image, with its tail after', Buffer.concat([png, Buffer.alloc(90_000, 7)]), png.subarray(-12)],
  ])('%s before each segment is stripped', async ([, before, after]) => {
    const files = Object.fromEntries(
      range(0, 12).map((index) => [`s${index}.png`, Buffer.concat([before, ts[`s${index}.ts`], after])]),
    );
    await expectSource(await host.getFrom(withList(segments(0, 12, 's', 'png'), files), 'list.m3u8'));
  });

  test.for(['utf8', 'utf16le', 'utf16be'])(
    'a playlist in %s with a byte order mark and CRLF is read',
    async (encoding) => {
      const text = `\ufeff${playlist(segments(0, 3)).replaceAll('\n', '\r\n')}`;
      const bytes = encoding === 'utf16be' ? Buffer.from(text, 'utf16le').swap16() : Buffer.from(text, encoding);
      await expectSource(await host.getFrom({ ...ts, list: bytes }, 'list'), [[0, 3]]);
    },
  );

  test.for([true, false])('byte ranges follow one another (the server honours Range: %s)', async (ranges) => {
    const files = filesIn(
      convert(
        '-c copy -f hls -hls_time 1 -hls_playlist_type vod -hls_segment_type fmp4 -hls_flags single_file one.m3u8',
      ),
    );
    let count = 0;
    files['one.m3u8'] = files['one.m3u8']
      .toString()
      .replace(/^(#EXT-X-BYTERANGE:\d+)@\d+/gm, (whole, length) => (count++ ? length : whole));
    expect(count).toBe(12);
    await expectSource(await host.getFrom(files, 'one.m3u8', {}, ({ send }) => send(undefined, { ranges })));
  });

  test('timestamps that wrap around in the middle stay one run', async () => {
    const wrapping = hls({ extra: `-output_ts_offset ${2 ** 33 / 90_000 - 7}` });
    const job = await host.getFrom(wrapping, 's.m3u8');
    await expectSource(job);
    expect((await probe(job.files[0])).seconds).toBeCloseTo(12, 0.5);
  });

  test('segments that are complete MP4 files are all kept', async () => {
    const files = filesIn(
      convert('-c copy -t 3 -f segment -segment_time 1 -reset_timestamps 1 s%d.mp4', source({ extra: '-bf 0' })),
    );
    const job = await host.getFrom(withList(segments(0, 3, 's', 'mp4'), files), 'list.m3u8');
    expect(await frames(job.files[0])).toEqual(await sourceFrames([[0, 3]], source({ extra: '-bf 0' })));
  });
});

describe.concurrent('runs', () => {
  test.for([
    ['another', 'b'],
    ['the same', 's'],
  ])('a discontinuity followed by %s EXT-X-MAP keeps both runs', async ([, second]) => {
    const other = source({ extra: '-profile:v main -crf 30' });
    const files = { ...hls({ type: 'fmp4' }), ...hls({ type: 'fmp4', name: 'b', from: other }) };
    const run = (name) => [`#EXT-X-MAP:URI="${name}-init.mp4"`, segments(0, 3, name, 'm4s')];
    const job = await host.getFrom(withList([run('s'), '#EXT-X-DISCONTINUITY', run(second)], files), 'list.m3u8');
    expect(job.files).toHaveLength(1);
    expect(await frames(job.files[0])).toEqual([
      ...(await sourceFrames([[0, 3]])),
      ...(await sourceFrames([[0, 3]], second === 'b' ? other : source())),
    ]);
    await expectInStep(job.files[0], 4);
  });

  test.for([
    ['marked', '#EXT-X-DISCONTINUITY'],
    ['unmarked', '#'],
  ])('timestamps that restart (%s) are rebased, and the length is the sum', async ([, tag]) => {
    const job = await host.getFrom(withList([segments(0, 5), tag, segments(0, 7)]), 'list.m3u8');
    await expectSource(job, [
      [0, 5],
      [0, 7],
    ]);
    expect((await probe(job.files[0])).seconds).toBeCloseTo(12, 0.5);
  });

  test('twenty discontinuities with separate audio leave no drift', async () => {
    const files = separateHls();
    const list = (name) => playlist(range(0, 20).map(() => ['#EXT-X-DISCONTINUITY', segments(2, 3, name)]));
    const job = await host.getFrom({ ...files, 'v.m3u8': list('v'), 'a.m3u8': list('a') }, 'master.m3u8');
    await expectSource(
      job,
      range(0, 20).map(() => [2, 3]),
    );
  });

  test('a discontinuity that only the video playlist marks cuts the audio too', async () => {
    const lists = {
      'v.m3u8': playlist([segments(0, 5, 'v'), '#EXT-X-DISCONTINUITY', segments(2, 7, 'v')]),
      'a.m3u8': playlist([segments(0, 5, 'a'), segments(2, 7, 'a')]),
    };
    await expectSource(await host.getFrom({ ...separateHls(), ...lists }, 'master.m3u8'), [
      [0, 5],
      [2, 7],
    ]);
  });

  test('a clip in another format makes numbered parts, and says so', async () => {
    const entries = [
      segments(0, 3),
      '#EXT-X-DISCONTINUITY',
      segments(0, 2, 'ad'),
      '#EXT-X-DISCONTINUITY',
      segments(3, 7),
    ];
    const job = await host.getFrom(
      withList(entries, { ...ts, ...hls({ tracks: 'v', name: 'ad', from: small }) }),
      'list.m3u8',
      { title: 'Show' },
    );
    expect(job.files.map((file) => basename(file))).toEqual([
      'Show - part 1.mp4',
      'Show - part 2.mp4',
      'Show - part 3.mp4',
    ]);
    expect(job.notices).toEqual([expect.stringContaining('3 parts')]);
    await expectSource({ ...job, files: [job.files[0]] }, [[0, 3]]);
    expect(await frames(job.files[1])).toEqual(await sourceFrames([[0, 2]], small));
    await expectSource({ ...job, files: [job.files[2]] }, [[3, 7]]);
  });

  test('a change of sample rate makes parts rather than sound at the wrong pitch', async () => {
    const other = hls({ name: 'b', from: source({ extra: '-ar 22050' }) });
    const job = await host.getFrom(
      withList([segments(0, 3), '#EXT-X-DISCONTINUITY', segments(0, 3, 'b')], { ...ts, ...other }),
      'list.m3u8',
    );
    expect(await Promise.all(job.files.map(async (file) => (await sound(file)).pitch))).toEqual([1000, 1000]);
  });

  test.for([
    ['audio', 0, 2, 5],
    ['video', 2, 0, 5],
  ])('%s that starts two segments late is lined up by timestamp', async ([late, video, audio]) => {
    const lists = {
      'v.m3u8': playlist(segments(video, 12, 'v')),
      'a.m3u8': playlist(segments(audio, 13, 'a').filter((name) => separateHls()[name])),
    };
    const { flashes, beeps } = await marks(
      (await host.getFrom({ ...separateHls(), ...lists }, 'master.m3u8')).files[0],
    );
    const [all, rest] = late === 'audio' ? [flashes, beeps] : [beeps, flashes];
    expect([all.length, rest.length]).toEqual([6, 5]);
    for (const [index, time] of rest.entries()) expect(Math.abs(time - all[index + 1])).toBeLessThan(0.08);
  });

  test('sound that begins long after the picture in one transport stream is kept', async () => {
    const late = filesIn(
      generate([
        '-i',
        source(),
        '-itsoffset',
        '8',
        '-ss',
        '8',
        '-i',
        source(),
        ...'-map 0:v -map 1:a -c copy -f hls -hls_time 1 -hls_playlist_type vod s.m3u8'.split(' '),
      ]),
    );
    const job = await host.getFrom(late, 's.m3u8');
    const { flashes, beeps } = await marks(job.files[0]);
    expect(Math.abs(beeps.at(-1) - flashes.at(-1))).toBeLessThan(0.08);
  });

  test('packed audio takes its start from its ID3 timestamp', async () => {
    // The picture starts at 11.4 s. The sound starts 1.8 s into the source, with one frame of encoder delay.
    const raw = filesIn(convert('-ss 1.8 -vn -c:a aac -f segment -segment_time 1 -segment_format adts p%d.aac'));
    let seconds = 11.4 + 1.8 - 1024 / 48_000;
    const files = { ...separateHls() };
    const names = segments(0, Object.keys(raw).length, 'p', 'aac');
    for (const name of names) {
      const stamp = Buffer.alloc(8);
      stamp.writeBigUInt64BE(BigInt(Math.round(seconds * 90_000)));
      const frame = Buffer.concat([
        Buffer.from('PRIV\0\0\0\x35\0\0com.apple.streaming.transportStreamTimestamp\0', 'latin1'),
        stamp,
      ]);
      files[name] = Buffer.concat([Buffer.from([0x49, 0x44, 0x33, 4, 0, 0, 0, 0, 0, frame.length]), frame, raw[name]]);
      for (let at = 0; at < raw[name].length; at += (raw[name].readUIntBE(at + 3, 3) >> 5) & 0x1fff)
        seconds += 1024 / 48_000;
    }
    const job = await host.getFrom({ ...files, 'a.m3u8': playlist(names) }, 'master.m3u8');
    await expectInStep(job.files[0], 5);
    expect(Number((await probe(job.files[0])).streams[1].start_time)).toBeCloseTo(1.8, 1);
    expect(readFileSync(job.files[0]).includes('transportStreamTimestamp')).toBe(false);
  });

  test('EXT-X-GAP segments are not asked for, and are reported', async () => {
    const origin = await host.serve(withList([segments(0, 3), '#EXT-X-GAP', 'gone.ts', segments(4, 7)]));
    const job = await host.get(origin.url('list.m3u8'));
    await expectSource(job, [
      [0, 3],
      [4, 7],
    ]);
    expect(job.notices).toEqual([expect.stringContaining('0:03–0:04')]);
    expect(origin.count('gone.ts')).toBe(0);
  });

  test('a gap in the audio alone stays silent in its place', async () => {
    const audio = playlist([segments(0, 2, 'a'), '#EXT-X-GAP', 'x.ts', segments(3, 12, 'a')]);
    const job = await host.getFrom({ ...separateHls(), 'a.m3u8': audio }, 'master.m3u8');
    expect(await frames(job.files[0])).toEqual(await sourceFrames());
    await expectInStep(job.files[0], 5);
  });
});

describe.concurrent('AES-128', () => {
  const [keyA, keyB] = [Buffer.alloc(16, 0xa1), Buffer.alloc(16, 0xb2)];
  const iv = (number) => Buffer.from(number.toString(16).padStart(32, '0'), 'hex');
  const encrypt = (body, key, vector) => {
    const cipher = createCipheriv('aes-128-cbc', key, vector);
    return Buffer.concat([cipher.update(body), cipher.final()]);
  };
  const tag = (uri, vector?) =>
    `#EXT-X-KEY:METHOD=AES-128,URI="${uri}"${vector ? `,IV=0x${vector.toString('hex')}` : ''}`;
  const numberOf = (name) => Number(/\d+/.exec(name)[0]);
  const encrypted = mapFiles(ts, (body, name) => encrypt(body, keyA, iv(7948 + numberOf(name))));
  const list = (uri = 'key') => playlist(['#EXT-X-MEDIA-SEQUENCE:7948', tag(uri), segments(0, 3)]);

  test('keys change, stop and come back', async () => {
    const states = [[keyA, iv(1)], [keyB, iv(2)], undefined, [keyA, iv(3)]];
    const files = mapFiles(ts, (body, name) => {
      const state = states[Math.floor(numberOf(name) / 3)];
      return state ? encrypt(body, ...state) : body;
    });
    const entries = [
      tag('a', iv(1)),
      segments(0, 3),
      tag('b', iv(2)),
      segments(3, 6),
      '#EXT-X-KEY:METHOD=NONE',
      segments(6, 9),
      tag('a', iv(3)),
      segments(9, 12),
    ];
    const origin = await host.serve(withList(entries, { ...files, a: keyA, b: keyB }));
    await expectSource(await host.get(origin.url('list.m3u8')));
    expect(origin.count('a')).toBe(1);
  });

  test.for([
    ['a plain key', 'key', keyA],
    ['a key with a newline after it', 'key', Buffer.concat([keyA, Buffer.from('\n')])],
    ['a data: key', `data:text/plain;base64,${keyA.toString('base64')}`, undefined],
  ])('without an IV the sequence number is used, with %s', async ([, uri, key]) => {
    await expectSource(await host.getFrom({ ...encrypted, key, 'list.m3u8': list(uri) }, 'list.m3u8'), [[0, 3]]);
  });

  test('an encrypted initialization section is decrypted too', async () => {
    const files = Object.fromEntries(
      Object.entries(hls({ type: 'fmp4' })).map(([name, body]) => [name, encrypt(body, keyA, iv(9))]),
    );
    const entries = [tag('key', iv(9)), '#EXT-X-MAP:URI="s-init.mp4"', segments(0, 3, 's', 'm4s')];
    await expectSource(await host.getFrom(withList(entries, { ...files, key: keyA }), 'list.m3u8'), [[0, 3]]);
  });

  test.for([
    [Buffer.alloc(48), /48 bytes/],
    ['Forbidden', /9 bytes/],
  ])('a key that is not 16 bytes fails before any segment (%#)', async ([key, message]) => {
    const origin = await host.serve({ ...encrypted, key, 'list.m3u8': list() });
    expectFailure(await host.get(origin.url('list.m3u8')), 'bad_key', message);
    expect(origin.count('s0.ts')).toBe(0);
  });

  test('the wrong key is named as such', async () => {
    expectFailure(
      await host.getFrom({ ...encrypted, key: keyB, 'list.m3u8': list() }, 'list.m3u8'),
      'bad_key',
      /does not decrypt/,
    );
  });
});

describe.concurrent('master playlists', () => {
  const variant = (url, size = '320x180') =>
    `#EXT-X-STREAM-INF:BANDWIDTH=${size.length * 1000},RESOLUTION=${size}\n${url}\n`;

  test('variables are defined, imported and taken from the query', async () => {
    const top = `#EXTM3U\n#EXT-X-DEFINE:QUERYPARAM="p"\n#EXT-X-DEFINE:NAME="list",VALUE="media"\n${variant('{$list}.m3u8')}`;
    const media = playlist(['#EXT-X-DEFINE:IMPORT="p"', segments(0, 3, '{$p}')]);
    await expectSource(await host.getFrom({ ...ts, 'top.m3u8': top, 'media.m3u8': media }, 'top.m3u8?p=s'), [[0, 3]]);
  });

  test('a master inside a master is followed, and a loop is refused', async () => {
    const files = {
      ...separateHls(),
      'outer.m3u8': `#EXTM3U\n${variant('master.m3u8')}`,
      'loop.m3u8': `#EXTM3U\n${variant('loop.m3u8')}`,
    };
    await expectSource(await host.getFrom(files, 'outer.m3u8'));
    expectFailure(await host.getFrom(files, 'loop.m3u8'), 'limit_exceeded', /4 levels/);
  });

  test('a rendition replaces the sound inside the variant', async () => {
    const dubbed = hls({ tracks: 'a', name: 'a', from: source({ tone: 2000 }) });
    const job = await host.getFrom({ ...ts, ...dubbed, 'master.m3u8': master({ video: 's.m3u8' }) }, 'master.m3u8');
    expect((await probe(job.files[0])).kinds).toEqual(['video', 'audio']);
    expect((await sound(job.files[0])).pitch).toBe(2000);
  });

  test('a missing audio playlist fails the job instead of giving a silent file', async () => {
    expectFailure(await host.getFrom({ ...separateHls(), 'a.m3u8': undefined }, 'master.m3u8'), 'not_found');
  });
});
