import { once } from 'node:events';
import { createServer } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import { extname } from 'node:path';
import { crc32 } from 'node:zlib';

const TYPES = {
  '.html': 'text/html; charset=utf-8',
  '.js': 'text/javascript',
  '.json': 'application/json',
  '.m3u8': 'application/vnd.apple.mpegurl',
  '.mpd': 'application/dash+xml',
  '.mp4': 'video/mp4',
  '.m4s': 'video/iso.segment',
  '.webm': 'video/webm',
  '.mp3': 'audio/mpeg',
  '.ts': 'video/mp2t',
  '.vtt': 'text/vtt',
  '.png': 'image/png',
  '.jpg': 'image/jpeg',
  '.txt': 'text/plain',
};

/**
 * A loopback server for files held in memory, with Range and ETag.
 * `rule(exchange)` sees each request first. It misbehaves by answering itself, and returns something truthy if it has.
 */
export async function startOrigin(files, rule?, { host = '127.0.0.1', tls = undefined } = {}) {
  const origin = { files, rule, requests: [], active: 0, peak: 0, sentBytes: 0 };
  const handle = async (request, response) => {
    const url = new URL(request.url, 'http://origin');
    const name = decodeURIComponent(url.pathname.slice(1));
    const exchange = {
      name,
      url,
      request,
      response,
      headers: request.headers,
      at: Date.now(),
      from: request.socket.remoteAddress,
      ...answers(origin, name, request, response),
    };
    origin.requests.push(exchange);
    exchange.count = origin.count(name);
    origin.peak = Math.max(origin.peak, ++origin.active);
    response.on('close', () => origin.active--);
    if (!(await origin.rule?.(exchange))) exchange.send();
  };
  const server = tls ? createSecureServer(tls, handle) : createServer(handle);
  // Closing an idle connection could cross with the next request on it, and lose that.
  server.keepAliveTimeout = 0;
  await once(server.listen(0, host), 'listening');
  const { port } = server.address();
  return Object.assign(origin, {
    port,
    server,
    url: (name = '') => `${tls ? 'https' : 'http'}://${host}:${port}/${name}`,
    count: (name) => origin.requests.filter((each) => each.name === name).length,
    close: () => server.close().closeAllConnections(),
  });
}

const etagOf = (body) => `"${body.length}-${crc32(body)}"`;

function answers(origin, name, request, response) {
  const head = (content, { headers = {}, ranges = true, etag = true } = {}) => {
    const body = Buffer.isBuffer(content) ? content : Buffer.from(content);
    const asked = ranges && /^bytes=(\d+)-(\d*)$/.exec(request.headers.range ?? '');
    const [from, to] = [Number(asked?.[1] ?? 0), Math.min(Number(asked?.[2] || body.length), body.length - 1)];
    response.writeHead(asked ? (from > to ? 416 : 206) : 200, {
      'content-type': TYPES[extname(name)] ?? 'application/octet-stream',
      ...(ranges && { 'accept-ranges': 'bytes' }),
      ...(etag && { etag: etagOf(body) }),
      ...(asked && { 'content-range': `bytes ${from}-${to}/${body.length}` }),
      ...headers,
      // Last, or Node takes a Content-Disposition header for UTF-8 and refuses its raw bytes.
      'content-length': Math.max(0, to - from + 1),
    });
    return body.subarray(from, to + 1);
  };
  const write = (bytes, done?) => {
    origin.sentBytes += bytes.length;
    response.write(bytes, done);
  };
  const status = (code, headers = {}, body = '') => response.writeHead(code, headers).end(body);
  return {
    status,
    send(content = origin.files[name], options = {}) {
      if (content === undefined) return status(404);
      write(head(content, options));
      return response.end();
    },
    /** Sends a part of the body, then hangs or drops the connection. */
    sendPart(then, { share = 0.5, ...options } = {}) {
      const body = head(origin.files[name], options);
      write(body.subarray(0, Math.floor(body.length * share)), () => then === 'drop' && response.socket?.end());
      return true;
    },
    /**
     * Finishes the reply only once `opened` resolves, however long that takes.
     * Silence would count as a stall, and two as a failure, so a long wait is bridged with a trickle.
     */
    async sendWhen(opened) {
      let rest: Buffer | undefined;
      const timer = setInterval(() => {
        rest ??= head(origin.files[name]);
        const length = Math.min(1100, rest.length - 1);
        write(rest.subarray(0, length));
        rest = rest.subarray(length);
      }, 4000);
      response.on('close', () => clearInterval(timer));
      await opened;
      clearInterval(timer);
      return rest && response.end(rest);
    },
    /** Sends the body in steps, ten a second. */
    sendSlowly(bytesPerSecond, options = {}) {
      let rest = head(origin.files[name], options);
      const timer = setInterval(() => {
        write(rest.subarray(0, bytesPerSecond / 10));
        rest = rest.subarray(bytesPerSecond / 10);
        if (rest.length === 0) response.end();
      }, 100);
      response.on('close', () => clearInterval(timer));
      return true;
    },
  };
}

/** A promise that a test resolves by hand, such as for `sendWhen`. */
export function gate() {
  const result = {};
  result.opened = new Promise((resolve) => {
    result.open = () => resolve(undefined);
  });
  return result;
}
