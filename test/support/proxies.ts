import { once } from 'node:events';
import { createServer as createHttpServer, request } from 'node:http';
import { connect, createServer } from 'node:net';

/** Proxies that lead every name to 127.0.0.1. They come from an address of their own, so that a server can tell. */
const PROXY_ADDRESS = '127.0.0.9';

export const isProxied = ({ from }) => from === PROXY_ADDRESS;

const target = (port) => ({ host: '127.0.0.1', port: Number(port), localAddress: PROXY_ADDRESS });

function join(client, port, greeting) {
  const upstream = connect(target(port), () => {
    client.write(greeting);
    client.pipe(upstream).pipe(client);
  });
  upstream.on('error', () => client.destroy());
  client.on('error', () => {}).on('close', () => upstream.destroy());
}

async function started(host, server, scheme, seen) {
  const sockets = new Set();
  server.on('connection', (socket) => sockets.add(socket));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const close = () => [server.close(), [...sockets].map((socket) => socket.destroy())];
  host.onClose(close);
  const { port } = server.address();
  return { seen, port, close, url: (signIn = '') => `${scheme}://${signIn && `${signIn}@`}127.0.0.1:${port}` };
}

/** `seen` gets each request's method, the host that it asks for, and its sign-in. */
export function httpProxy(host) {
  const seen = [];
  const note = ({ method, headers }, { hostname }) =>
    seen.push({ method, hostname, signIn: atob(headers['proxy-authorization']?.slice(6) ?? '') });
  const server = createHttpServer((incoming, outgoing) => {
    const url = new URL(incoming.url);
    note(incoming, url);
    const { method, rawHeaders: headers } = incoming;
    const onward = request({ ...target(url.port), method, headers, path: url.pathname + url.search }, (reply) =>
      reply.pipe(outgoing.writeHead(reply.statusCode, reply.rawHeaders)),
    );
    incoming.pipe(onward.on('error', () => outgoing.destroy()));
  }).on('connect', (incoming, client) => {
    const url = new URL(`tcp://${incoming.url}`);
    note(incoming, url);
    join(client, url.port, 'HTTP/1.1 200 OK\r\n\r\n');
  });
  return started(host, server, 'http', seen);
}

/** SOCKS 5 (RFC 1928), with a sign-in (RFC 1929) if one is named, and SOCKS 4. */
export function socksProxy(host, signIn = '') {
  const seen = [];
  const serve = async (client) => {
    const next = async () => (await once(client, 'data'))[0];
    const first = await next();
    if (first[0] === 4) {
      seen.push({ version: 4 });
      return join(client.pause(), first.readUInt16BE(2), Buffer.from([0, 90, 0, 0, 0, 0, 0, 0]));
    }
    client.write(Buffer.from([5, signIn ? 2 : 0]));
    if (signIn) {
      const data = await next();
      const given = `${data.subarray(2, 2 + data[1])}:${data.subarray(3 + data[1])}`;
      client.write(Buffer.from([1, given === signIn ? 0 : 1]));
    }
    const data = await next();
    seen.push({ hostname: data[3] === 3 ? String(data.subarray(5, -2)) : data.subarray(4, -2).join('.') });
    join(client.pause(), data.readUInt16BE(data.length - 2), Buffer.from([5, 0, 0, 1, 0, 0, 0, 0, 0, 0]));
  };
  const server = createServer((client) => serve(client.on('error', () => {})).catch(() => client.destroy()));
  return started(host, server, 'socks5', seen);
}
