import { Agent, type ClientRequest, type RequestOptions } from 'node:http';
import type { Socket } from 'node:net';
import type { Peer } from '../../network/connections.ts';
import type { Agents } from './store.ts';

export type PeerOf = (url: URL) => Promise<Peer>;

/** Agents that give the client libraries the engine's own connections, with its proxy and its trust. */
export function agentsFor(peerOf: PeerOf): Agents {
  return { httpAgent: new PeerAgent('http:', peerOf), httpsAgent: new PeerAgent('https:', peerOf) };
}

class PeerAgent extends Agent {
  readonly protocol: string;
  readonly defaultPort: number;
  readonly #peerOf: PeerOf;

  constructor(protocol: string, peerOf: PeerOf) {
    super();
    this.protocol = protocol;
    this.defaultPort = protocol === 'https:' ? 443 : 80;
    this.#peerOf = peerOf;
  }

  /** Node calls this for each request. */
  addRequest(request: ClientRequest, { host, port }: RequestOptions): void {
    const url = new URL(`${this.protocol}//${host?.includes(':') ? `[${host}]` : host}:${port}`);
    this.#connect(url).then(
      (socket) => request.onSocket(socket),
      (error) => request.emit('error', error),
    );
  }

  async #connect(url: URL): Promise<Socket> {
    const peer = await this.#peerOf(url);
    const socket = await peer.connect(new AbortController().signal);
    if (peer.proxyHeaders) addressProxy(socket, url, peer.proxyHeaders);
    return socket.on('free', () => socket.destroy());
  }
}

/** A proxy wants the whole address and its own sign-in. By now Node may have written the request's head without them. */
function addressProxy(socket: Socket, { origin }: URL, headers: Record<string, string>): void {
  const { write } = socket;
  const lines = Object.entries(headers).map(([name, value]) => `${name}: ${value}\r\n`);
  socket.write = (head: string | Uint8Array, ...rest: unknown[]): boolean => {
    socket.write = write;
    const changed = String(head).replace(
      /^(\S+) (.*\r\n)/,
      (_, method, line) => `${method} ${origin}${line}${lines.join('')}`,
    );
    return Reflect.apply(write, socket, [changed, ...rest]);
  };
}
