import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer, request } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { execa } from 'execa';
import S3rver from 's3rver';

export const PASSWORD = 'pässword-8f3a1c';

/** rclone, serving a folder of the host's. */
export async function serveWebdav(host, folder = host.newFolder(), base = '/') {
  const flags = ['--addr', '127.0.0.1:0', '--user', 'me', '--pass', PASSWORD, '--dir-cache-time', '0', '--config', ''];
  const server = execa('rclone', ['serve', 'webdav', folder, '--baseurl', base, ...flags], { reject: false });
  let log = '';
  const url = await new Promise((resolve, reject) => {
    server.stderr.on('data', (text) => {
      log += text;
      const [address] = /http:\/\/127\.0\.0\.1:\d+\//.exec(log) ?? [];
      if (address) resolve(address);
    });
    server.then(() => reject(new Error(log)));
  });
  host.onClose(() => server.kill('SIGKILL'));
  return { folder, url, destination: { kind: 'webdav', address: url, user: 'me', password: PASSWORD } };
}

/** rclone, and before it Nextcloud's chunked upload (version 2) with a web server that refuses large requests. */
export async function serveNextcloud(host, takesChunks) {
  const FILES = '/remote.php/dav/files/me';
  const { folder, url, destination } = await serveWebdav(host, undefined, FILES);
  const [chunks, chunkSizes] = [new Map(), []];
  const front = await inFrontOf(host, url, async (incoming, response) => {
    const { method, url: path, headers } = incoming;
    const answer = (status) => Boolean(response.writeHead(status).end());
    if (takesChunks && headers['content-length'] > 2 ** 24) return answer(413);
    if (!path.startsWith('/remote.php/dav/uploads/me/')) return undefined;
    if (!takesChunks || method === 'DELETE') return answer(404);
    if (!headers.authorization || !headers.destination?.startsWith(`${front.slice(0, -1)}${FILES}/`))
      return answer(400);
    if (method === 'PUT') chunks.set(Number(path.split('/').at(-1)), await buffer(incoming));
    if (method !== 'MOVE') return answer(201);
    const parts = [...chunks].sort(([a], [b]) => a - b).map(([, chunk]) => chunk);
    chunkSizes.push(...parts.map(({ length }) => length));
    writeFileSync(join(folder, decodeURIComponent(headers.destination.split(FILES)[1])), Buffer.concat(parts));
    return answer(201);
  });
  return { folder, chunkSizes, destination: { ...destination, address: `${front}${FILES.slice(1)}` } };
}

export async function serveS3(host) {
  const options = { address: '127.0.0.1', port: 0, silent: true, vhostBuckets: false, directory: host.newFolder() };
  const server = new S3rver({ ...options, configureBuckets: [{ name: 'videos' }] });
  const url = `http://127.0.0.1:${(await server.run()).port}`;
  host.onClose(() => server.httpServer.close().closeAllConnections());
  const get = async (path) => Buffer.from(await (await fetch(`${url}/videos${path}`)).arrayBuffer());
  return {
    url,
    destination: { kind: 's3', address: url, bucket: 'videos', user: 'S3RVER', password: 'S3RVER' },
    keys: async () => [...String(await get('')).matchAll(/<Key>(.*?)<\/Key>/g)].map(([, key]) => key),
    read: (key) => get(`/${encodeURI(key).replaceAll('#', '%23')}`),
  };
}

/** Stands before a real server. `rule(request, response)` sees each request, and gives a stream to put its body through, or `true` if it has answered. */
export async function inFrontOf(host, target, rule, tls?) {
  const handle = async (incoming, response) => {
    const through = await rule(incoming, response);
    if (through === true) return;
    const { method, url: path, headers } = incoming;
    const onward = request(target, { method, path, headers }, (reply) =>
      reply.pipe(response.writeHead(reply.statusCode, reply.headers)),
    );
    onward.on('error', () => response.destroy());
    response.on('close', () => onward.destroy());
    (through ? incoming.pipe(through) : incoming).pipe(onward);
  };
  const server = tls ? createSecureServer(tls, handle) : createServer(handle);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  host.onClose(() => server.close().closeAllConnections());
  return `${tls ? 'https' : 'http'}://127.0.0.1:${server.address().port}/`;
}
