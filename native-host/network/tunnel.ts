import type { Socket } from 'node:net';
import { RequestFailure, statusFailure } from '../../shared/fetching/failures.ts';
import { percentDecoded } from '../../shared/text/headers.ts';
import { encodeHead } from './connections.ts';
import { readHead } from './reply-head.ts';
import { SocketReader } from './socket-reader.ts';

/** Asks the proxy at the other end of `socket` for a connection to a host. The proxy looks the name up. */
export function tunnel(socket: Socket, proxy: URL, host: string, port: number): Promise<Socket> {
  return (isSocks(proxy) ? throughSocks : throughHttp)(socket, proxy, host, port);
}

export function isSocks(proxy: URL): boolean {
  return proxy.protocol.startsWith('socks');
}

export function proxyHeaders({ username, password }: URL): Record<string, string> {
  const signIn = Buffer.from(percentDecoded(`${username}:${password}`), 'latin1').toString('base64');
  return username || password ? { 'Proxy-Authorization': `Basic ${signIn}` } : {};
}

async function throughHttp(socket: Socket, proxy: URL, host: string, port: number): Promise<Socket> {
  const authority = `${host.includes(':') ? `[${host}]` : host}:${port}`;
  const reader = new SocketReader(socket);
  socket.write(encodeHead(`CONNECT ${authority}`, { Host: authority, ...proxyHeaders(proxy) }));
  const { status } = await readHead(reader, 'CONNECT', `The proxy ${proxy.host}`);
  if (status < 300) return reader.detach();
  if (status === 407) throw statusFailure(host, status, {}, '');
  const message = `The proxy ${proxy.host} did not connect to ${host} (HTTP ${status}).`;
  throw Object.assign(new RequestFailure('network', message), { status });
}

async function throughSocks(socket: Socket, proxy: URL, host: string, port: number): Promise<Socket> {
  const { SocksClient } = await import('socks');
  const [userId, password] = [proxy.username, proxy.password].map((text) =>
    Buffer.from(percentDecoded(text), 'latin1').toString(),
  );
  const type = proxy.protocol.startsWith('socks4') ? 4 : 5;
  try {
    const connection = await SocksClient.createConnection({
      command: 'connect',
      proxy: { type, host: proxy.hostname, port: socket.remotePort ?? 0, userId, password },
      destination: { host, port },
      existing_socket: socket,
    });
    return connection.socket;
  } catch (error) {
    // The library's error holds the password, so it is not kept as the cause.
    const detail = (error as Error).message;
    throw /authentication/i.test(detail)
      ? new RequestFailure(
          'access_denied',
          `The proxy ${proxy.host} wants another sign-in. Check the name and password in its address.`,
          { detail },
        )
      : new RequestFailure('network', `The proxy ${proxy.host} did not connect to ${host}.`, { detail });
  }
}
