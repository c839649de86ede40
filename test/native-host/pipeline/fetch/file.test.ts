import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { expectFailure, useHost } from '../../../support/host.ts';
import { bulky, convert, filesIn, source } from '../../../support/media.ts';

const host = useHost();
const big = readFileSync(bulky(6));
const film = readFileSync(source());
const files = { 'v.mp4': big };
const expectBytes = (job, bytes = big) => {
  expect(job.error).toBeUndefined();
  expect(readFileSync(job.files[0]).equals(bytes)).toBe(true);
};

describe.concurrent('fetching', () => {
  test('a file comes over several connections, byte for byte, and leaves nothing behind', async () => {
    const origin = await host.serve(files, ({ sendSlowly }) => sendSlowly(1e6));
    const job = await host.get(origin.url('v.mp4'));
    expectBytes(job);
    expect(origin.peak).toBeGreaterThan(4);
    expect(readdirSync(job.outDir)).toEqual(['v.mp4']);
  });

  test.for([
    [
      'ignores Range and drops the first transfer',
      ({ count, sendPart, send }) =>
        count === 1 ? sendPart('drop', { ranges: false }) : send(undefined, { ranges: false }),
    ],
    [
      'promises ranges, then ignores them',
      ({ count, sendPart, send }) => (count === 1 ? sendPart('drop') : send(undefined, { ranges: false })),
    ],
    [
      'drops every transfer halfway',
      ({ headers, sendPart }) =>
        /-(\d+)/.exec(headers.range)?.[1] - /\d+/.exec(headers.range)[0] < 50_000 ? undefined : sendPart('drop'),
    ],
    ['gives no length', ({ response }) => response.writeHead(200).end(big)],
    ['allows one request only', ({ count, status, sendSlowly }) => (count > 1 ? status(403) : sendSlowly(5e6))],
    ['refuses a second connection', ({ count, status, sendSlowly }) => (count > 1 ? status(503) : sendSlowly(5e6))],
    ['refuses the Range header', ({ headers, status }) => headers.range && status(416)],
    [
      'sends at most 400 kB for each range',
      ({ headers }) => {
        const from = Number(/\d+/.exec(headers.range)[0]);
        headers.range = `bytes=${from}-${from + 399_999}`;
      },
    ],
  ])('a server that %s still gives the right bytes', async ([, rule]) => {
    expectBytes(await host.getFrom(files, 'v.mp4', {}, rule));
  });

  test('each retry starts from the original address, as the redirect’s target expires', async () => {
    const used = new Set();
    const job = await host.getFrom(files, 'file', {}, ({ name, url, count, status, sendPart }) => {
      if (name === 'file') return status(302, { location: `v.mp4?sig=${count}` });
      if (used.has(url.search)) return status(403);
      return used.add(url.search).size <= 3 && sendPart('drop');
    });
    expectBytes(job);
  });

  test.for([true, false])('a file that changes during the download is started again (ETag: %s)', async (etag) => {
    const changed = Buffer.from(big);
    for (let at = 20_000; at < changed.length; at += 500) changed[at] ^= 1;
    const job = await host.getFrom(files, 'v.mp4', {}, ({ count, sendPart, send }) =>
      count === 1 ? sendPart('drop', { etag }) : send(changed, { etag }),
    );
    expectBytes(job, changed);
  });
});

describe.concurrent('what is not a right file', () => {
  test.for([
    ['a web page', '<!doctype html><video src="other.mp4"></video>', /a web page/],
    ['JSON', '{"error":"expired"}', /text/],
    ['nothing', '', /empty/],
    ['noise', Buffer.alloc(50_000, 1), /not video or audio/],
    ['a list that names local files', 'ffconcat version 1.0\n#\x01\nfile other.mp4\n', /not video or audio/],
  ])('%s under a media address is refused', async ([, body, message]) => {
    const job = await host.getFrom({ 'v.mp4': body, 'other.mp4': film }, 'v.mp4');
    expectFailure(job, 'not_media', message);
    expect(readdirSync(job.outDir)).toEqual([]);
  });

  test.for([
    ['mp4', '-c copy -movflags +faststart'],
    ['mkv', '-c copy'],
    ['flv', '-c copy'],
    ['mp3', '-vn'],
    ['flac', '-vn'],
    ['wav', '-vn'],
  ])('an %s file that is cut off on the server fails, and can be kept, marked', async ([extension, args]) => {
    const [[name, whole]] = Object.entries(filesIn(convert(`${args} film.${extension}`)));
    const job = await host.getFrom({ [name]: whole.subarray(0, whole.length / 2) }, name);
    expectFailure(job, 'incomplete');
    expect(basename((await host.when(await host.act('keep', job))).files[0])).toBe(`film (incomplete).${extension}`);
  });
});

describe.concurrent('names', () => {
  test.for([
    ['webm', '-t 1 -c:v libvpx -deadline realtime -c:a libopus'],
    ['mkv', '-c copy'],
    ['mov', '-c copy'],
    ['flv', '-c copy'],
    ['ts', '-c copy'],
    ['m4a', '-vn -c copy'],
    ['aac', '-vn -c copy'],
    ['mp3', '-vn'],
    ['ogg', '-vn'],
    ['opus', '-vn'],
    ['flac', '-vn'],
    ['wav', '-vn'],
    ['wma', '-vn'],
  ])('the extension .%s comes from the content', async ([extension, args]) => {
    const [body] = Object.values(filesIn(convert(`${args} film.${extension}`)));
    const job = await host.getFrom({ 'get.php': body }, 'get.php');
    expectBytes(job, body);
    expect(basename(job.files[0])).toBe(`get.${extension}`);
  });

  test.for([
    ['attachment; filename="Plain name.mp4";', 'Plain name.mp4'],
    [`attachment; filename="${Buffer.from('Grüße 映画.mp4').toString('latin1')}"`, 'Grüße 映画.mp4'],
    ['attachment; filename=Gr%C3%BC%C3%9Fe%20100%.mp4', 'Grüße 100%.mp4'],
    [`attachment; filename*=UTF-8''%E6%98%A0%E7%94%BB.mp4; filename="fallback.mp4"`, '映画.mp4'],
    [`inline; filename*=iso-8859-1'de'Gr%FC%DFe.mp4`, 'Grüße.mp4'],
    ['attachment; filename="../../.bashrc.exe"', 'bashrc.mp4'],
  ])('Content-Disposition: %s', async ([header, name]) => {
    const job = await host.getFrom({ v: film }, 'v', {}, ({ send }) =>
      send(undefined, { headers: { 'content-disposition': header } }),
    );
    expect(job.files).toEqual([join(job.outDir, name)]);
  });

  test.for([
    ['a/b: "c"?', "a-b - 'c'.mp4"],
    ['../../$HOME %(id)s {date}', '$HOME %(id)s {date}.mp4'],
    [`${'映'.repeat(66)}👨‍👩‍👧${'画'.repeat(140)}`, `${'映'.repeat(66)}.mp4`],
  ])('the title %s gives a portable name inside the folder', async ([title, name]) => {
    const job = await host.getFrom({ v: film }, 'v', { title });
    expect(job.files).toEqual([join(job.outDir, name)]);
  });

  test('a name that is taken gets a number, also when jobs race for it', async () => {
    const outDir = host.newFolder();
    writeFileSync(join(outDir, 'v.mp4'), 'mine');
    await Promise.all([1, 2, 3].map(() => host.getFrom({ 'v.mp4': film }, 'v.mp4', { outDir })));
    expect(readdirSync(outDir).sort()).toEqual(['v (2).mp4', 'v (3).mp4', 'v (4).mp4', 'v.mp4']);
    expect(readFileSync(join(outDir, 'v.mp4'), 'utf8')).toBe('mine');
  });

  test('a template makes folders', async () => {
    const job = await host.getFrom({ v: film }, 'v', {
      title: 'A/B',
      pageUrl: 'https://www.site.example/x',
      nameTemplate: '{site}/{title} {quality}',
    });
    expect(job.files).toEqual([join(job.outDir, 'site.example', 'A-B 180p.mp4')]);
  });
});
