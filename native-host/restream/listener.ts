import { once } from 'node:events';
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { ReelinError } from '../../shared/basics/errors.ts';

/** The address is the secret, so a page that has it may play it. No reply can be shown as a page, or is kept. */
const HEADERS = {
  'access-control-allow-origin': '*',
  'access-control-allow-headers': '*',
  'access-control-allow-private-network': 'true',
  'access-control-expose-headers': 'accept-ranges, content-length, content-range, date',
  'cache-control': 'no-store',
  'content-security-policy': "sandbox allow-same-origin; default-src 'none'; media-src 'self'",
  'referrer-policy': 'no-referrer',
  'x-content-type-options': 'nosniff',
};

const PATH = /^\/([\da-f]{32})\/([\w.-]+)(?:\?|$)/;

export interface Listener {
  origin: string;
  close(): void;
}

interface Served {
  serve(name: string, request: IncomingMessage, response: ServerResponse): void;
}

/** Listens for players. `find` gives what a token stands for, if this client may have it. */
export async function listenForPlayers(
  address: string,
  port: number,
  find: (token: string, client: string) => Served | undefined,
): Promise<Listener> {
  const { createServer } = await import('node:http');
  // Keep-alive probes find a phone that has left with a request open.
  const server = createServer({ keepAlive: true, keepAliveInitialDelay: 60_000 }, (request, response) => {
    for (const [name, value] of Object.entries(HEADERS)) response.setHeader(name, value);
    const [, token = '', name = ''] = PATH.exec(request.url ?? '') ?? [];
    const served = find(token, request.socket.remoteAddress ?? '');
    if (!served) refuse(response, 404, 'This player link has ended, or never was one. Make a new one in Reelin.');
    else if (request.method === 'OPTIONS') response.writeHead(204).end();
    else if (request.method === 'GET' || request.method === 'HEAD') served.serve(name, request, response);
    else refuse(response.setHeader('allow', 'GET, HEAD, OPTIONS'), 405, 'A player link can only be read.');
  });
  // Longer than a player waits between two segments.
  server.keepAliveTimeout = 65_000;
  await once(server.listen(port, address), 'listening').catch((cause) => {
    const problem = cause.code === 'EADDRINUSE' ? 'another program is using that port' : cause.message;
    throw new ReelinError('network', `Cannot listen on ${address} port ${port}: ${problem}.`, { cause });
  });
  return {
    origin: `http://${address}:${(server.address() as AddressInfo).port}`,
    close: () => server.close().closeAllConnections(),
  };
}

export function refuse(response: ServerResponse, status: number, message: string): void {
  response.writeHead(status, { 'content-type': 'text/plain; charset=utf-8' }).end(`${message}\n`);
}
