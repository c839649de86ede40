import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { brotliCompressSync, deflateRawSync, gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { expectFailure, useHost } from '../../support/host.ts';
import { expectSource } from '../../support/judge.ts';
import { bulky, hls, source } from '../../support/media.ts';

const host = useHost();
const film = readFileSync(source());
const LENGTH = `Content-Length: ${film.length}`;
const bytes = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part, 'latin1')));
const head = (...lines) => ['HTTP/1.1 200 OK', ...lines, '', ''].join('\r\n');
const chunked = (end = '\r\n', padding = '') =>
  bytes(
    ...[film.subarray(0, 70_000), film.subarray(70_000)].flatMap((part) => [
      `${part.length.toString(16)}${padding}${end}`,
      part,
      end,
    ]),
    `0${end}${end}`,
  );
const getRaw = (reply) => host.getFrom({}, 'v.mp4', {}, ({ request }) => request.socket.end(reply));
const expectBytes = (job, wanted = film) => {
  expect(job.error).toBeUndefined();
  expect(readFileSync(job.files[0]).equals(wanted)).toBe(true);
};

describe.concurrent('replies that a browser takes', () => {
  const packed = (coding, body) => bytes(head(`Content-Encoding: ${coding}`, `Content-Length: ${body.length}`), body);
  const REPLIES = {
    'a control byte in a cookie': bytes(head(LENGTH, 'Set-Cookie: a=b\x01c\0d'), film),
    'a space in a header’s name': bytes(head('Allow Origin : *', LENGTH.replace(':', ' :')), film),
    'a line that is no header': bytes(head('Warning 12 in index.php', ': none', LENGTH), film),
    'a folded header': bytes(head('X-Long: one', '\ttwo', LENGTH), film),
    'bare line feeds': bytes(head(LENGTH).replaceAll('\r', ''), film),
    'a status with no reason, after a blank line': bytes(`\r\nhttp/1.1 200\r\n${LENGTH}\r\n\r\n`, film),
    'early hints first': bytes('HTTP/1.1 103 Early Hints\r\nLink: </a.css>\r\n\r\n', head(LENGTH), film),
    '100 kB of headers': bytes(head(`Content-Security-Policy: ${'a '.repeat(50_000)}`, LENGTH), film),
    'its length twice': bytes(head(LENGTH, `${LENGTH}, ${film.length}`), film),
    'a length that is no number': bytes(head('Content-Length: -1'), film),
    'more than its length': bytes(head(LENGTH), film, '\r\n<!-- served in 0.1 s -->'),
    'both a length and chunks': bytes(head('Content-Length: 5', 'Transfer-Encoding: chunked'), chunked()),
    'chunks with padding and bare line feeds': bytes(head('Transfer-Encoding: Chunked'), chunked('\n', ' ;a=b')),
    'a transfer coding of identity': bytes(head('Transfer-Encoding: identity', LENGTH), film),
    'a content coding that is none': packed('UTF-8', film),
    'deflate without its header': packed('deflate', deflateRawSync(film)),
    'two codings': packed('gzip, br', brotliCompressSync(gzipSync(film))),
  };

  test.for(Object.keys(REPLIES))('%s', async (kind) => expectBytes(await getRaw(REPLIES[kind])));

  test('a redirect in raw UTF-8', async () => {
    const redirect = 'HTTP/1.1 302 Found\r\nLocation: /vidéo à 日本.mp4\r\n\r\n';
    const files = { 'vidéo à 日本.mp4': film };
    expectBytes(
      await host.getFrom(files, 'go', {}, ({ name, request }) => name === 'go' && request.socket.end(redirect)),
    );
  });

  test('a kept connection that the server closes on the next request costs no retry', async () => {
    const used = new Set();
    const job = await host.getFrom(hls(), 's.m3u8', {}, ({ request: { socket } }) =>
      used.has(socket) ? socket.destroy() : void used.add(socket),
    );
    await expectSource(job);
    expect((await host.call('jobs.log', job)).lines.join()).not.toMatch(/again|retry/i);
  });

  test('yt-dlp gets them too', async () => {
    const page = bytes(head('Content-Type: text/html', 'Bad Name: \x01'), '<!doctype html><video src="v.mp4"></video>');
    const job = await host.getFrom({}, 'watch', { route: 'site' }, ({ name, request }) =>
      request.socket.end(name === 'watch' ? page : REPLIES['both a length and chunks']),
    );
    expectBytes(job);
  });
});

describe.concurrent('replies whose end cannot be known', () => {
  test.for([
    ['two lengths', bytes(head(LENGTH, 'Content-Length: 9000'), film), 'damaged', /two different lengths/],
    ['wrong chunk sizes', bytes(head('Transfer-Encoding: chunked'), '100\r\n', film), 'damaged', /chunks do not match/],
    ['no last chunk', bytes(head('Transfer-Encoding: chunked'), chunked().subarray(0, 70_009)), 'network', /./],
    ['another protocol', bytes('SSH-2.0-OpenSSH_9.2 and then some more words\r\n'), 'network', /not answer in HTTP/],
    ['endless headers', bytes(head(`X: ${'a'.repeat(300_000)}`), film), 'limit_exceeded', /256 KiB/],
  ])('%s: refused, with the reason', async ([, reply, code, message]) => {
    expectFailure(await getRaw(reply), code, message);
  });
});

describe.concurrent('servers that take their time', () => {
  test.for(['head', 'body'])('one that encodes on demand, and begins its %s after 11 s', async (part) => {
    const files = hls();
    const job = await host.getFrom(files, 's.m3u8', {}, async ({ name, response }) => {
      if (name !== 's0.ts') return undefined;
      if (part === 'body') response.writeHead(200).flushHeaders();
      await sleep(11_000);
      return response.end(files[name]);
    });
    await expectSource(job);
  });

  test('a request that is lost is sent once more', async () => {
    expectBytes(await host.getFrom({ 'v.mp4': film }, 'v.mp4', {}, ({ count }) => count === 1));
  });
});

describe.concurrent('edge servers', () => {
  const big = readFileSync(bulky(6));
  const DATE = 'Thu, 01 Jan 2026 00:00:00 GMT';

  test.for([
    ['ETag', (edge) => ({ etag: `"${edge}"`, 'last-modified': DATE })],
    ['ETag, and no date', (edge) => ({ etag: `"${edge}"` })],
    ['ETag and date', (edge) => ({ etag: `"${edge}"`, 'last-modified': DATE.replace(':00 ', `:0${edge} `) })],
  ])('that each have their own %s give the one file', async ([, labels]) => {
    const job = await host.getFrom({ 'v.mp4': big }, 'v.mp4', {}, ({ count, headers, send }) => {
      const from = Number(/\d+/.exec(headers.range)[0]);
      headers.range = `bytes=${from}-${from + 999_999}`;
      return send(undefined, { headers: labels(count % 3) });
    });
    expectBytes(job, big);
  });

  test('but a file that has changed under the same date is not spliced', async () => {
    const changed = Buffer.from(big);
    for (let at = 20_000; at < changed.length; at += 500) changed[at] ^= 1;
    const headers = { 'last-modified': DATE };
    const job = await host.getFrom({ 'v.mp4': big }, 'v.mp4', {}, ({ count, sendPart, send }) =>
      count === 1 ? sendPart('drop', { headers }) : send(changed, { headers }),
    );
    expectBytes(job, changed);
  });
});
