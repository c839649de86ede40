import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo, Socket } from 'node:net';
import { pipeline } from 'node:stream/promises';
import { childController } from '../../shared/basics/concurrency.ts';
import { hasCode, ReelinError } from '../../shared/basics/errors.ts';
import { collect } from '../../shared/fetching/body.ts';
import { connectionFailure } from '../../shared/fetching/failures.ts';
import { isBlocked, siteBlocked } from '../../shared/settings/site-rules.ts';
import type { Egress } from './egress.ts';

export interface Gateway {
  url: string;
  /** Set once it has turned a request away. */
  refusal?: ReelinError;
  /** Why the last server that could not be reached was not. */
  failure?: ReelinError;
  /** The https origins that it has connected to. */
  tunnels: Set<string>;
  close(): void;
}

const MAX_REQUEST_BYTES = 16 * 1024 * 1024;

/** These describe one connection, not the message. */
const HOP_BY_HOP = /^(proxy-.*|connection|keep-alive|transfer-encoding)$/i;

/** A loopback proxy for one yt-dlp run, through which the engine's proxy, address rules and speed limit reach it too. */
export async function openGateway(
  { network, settings, isGuarded, speedLimit }: Egress,
  signal: AbortSignal,
): Promise<Gateway> {
  const throttle = speedLimit.share();
  async function* limited(source: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
    for await (const chunk of source) {
      await throttle(chunk.length, signal);
      yield chunk;
    }
  }
  /** Runs `reach` for as long as the client stays, and notes why it failed. */
  const reaching = async <Result>(
    url: URL,
    client: Socket | ServerResponse,
    reach: (signal: AbortSignal) => Promise<Result>,
  ): Promise<Result> => {
    const { controller } = childController();
    client.on('close', () => controller.abort());
    try {
      if (isBlocked(settings, url.href)) throw siteBlocked(url.href);
      return await reach(controller.signal);
    } catch (error) {
      if (hasCode(error, 'site_blocked', 'blocked_address')) gateway.refusal = error;
      else if (!controller.signal.aborted) gateway.failure = connectionFailure(url.hostname, error);
      throw error;
    }
  };

  const forward = async (incoming: IncomingMessage, outgoing: ServerResponse): Promise<void> => {
    const url = new URL(incoming.url ?? '');
    const headers = Object.fromEntries(
      incoming.rawHeaders.flatMap((name, index, all) =>
        index % 2 || HOP_BY_HOP.test(name) ? [] : [[name, all[index + 1] ?? '']],
      ),
    );
    const body = await collect(incoming, (sizeBytes) => {
      if (sizeBytes > MAX_REQUEST_BYTES) throw new ReelinError('limit_exceeded', 'The request is too large.');
    });
    const reply = await reaching(url, outgoing, (inner) =>
      network.request(url, { method: incoming.method ?? 'GET', headers, body, signal: inner }, settings, isGuarded),
    );
    const fields = Object.entries(reply.headers).flatMap(([name, values = []]) =>
      HOP_BY_HOP.test(name) ? [] : [values].flat().map((value) => [name, value.replace(/[^\t -~\x80-\xff]/g, ' ')]),
    );
    // Node takes a Content-Disposition that follows the length for UTF-8, and refuses its raw bytes.
    fields.sort(([a], [b]) => Number(a === 'content-length') - Number(b === 'content-length'));
    await pipeline(limited(reply.body), outgoing.writeHead(reply.status, fields.flat()));
  };

  const tunnel = async (incoming: IncomingMessage, client: Socket, head: Buffer): Promise<void> => {
    const url = new URL(`https://${incoming.url}`);
    const upstream = await reaching(url, client, (inner) => network.tunnel(url, settings, isGuarded, inner));
    gateway.tunnels.add(url.origin);
    client.on('close', () => upstream.destroy());
    client.write('HTTP/1.1 200 OK\r\n\r\n');
    upstream.write(head);
    client.pipe(upstream);
    await pipeline(upstream, limited, client);
  };

  const sockets = new Set<Socket>();
  const server = createServer({ maxHeaderSize: 256 * 1024, insecureHTTPParser: true })
    .on('connection', (socket) => sockets.add(socket.on('close', () => sockets.delete(socket))))
    .on('request', (incoming, outgoing) => forward(incoming, outgoing).catch(() => outgoing.destroy()))
    .on('connect', (incoming, client: Socket, head) =>
      tunnel(
        incoming,
        client.on('error', () => {}),
        head,
      ).catch(() => client.destroy()),
    );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const gateway: Gateway = {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    tunnels: new Set(),
    close: () => {
      server.close();
      for (const socket of sockets) socket.destroy();
    },
  };
  return gateway;
}
