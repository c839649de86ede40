import { once } from 'node:events';
import { isIP, type Socket } from 'node:net';
import type { TLSSocket } from 'node:tls';
import { childController } from '../../shared/basics/concurrency.ts';
import { connectionFailure, stallFailure } from '../../shared/fetching/failures.ts';
import { addressesOf, blockedAddress, isPrivateHost, type Resolver, withoutBrackets } from './addresses.ts';
import { dial } from './dial.ts';
import type { Trust } from './trust.ts';
import { isSocks, tunnel } from './tunnel.ts';

/** The way to a server. */
export interface Way {
  proxy?: URL;
  /** It may not lead to a private address. */
  isGuarded: boolean;
  trust(): Promise<Trust>;
  /** Fetches the certificate that another names as its issuer, by this same way. */
  fetchIssuer(url: URL, signal: AbortSignal): Promise<Buffer>;
}

const CONNECT_MS = 12_000;

/** Opens every connection that the engine and its tools make, so that one proxy, guard and trust hold for them all. */
export class Connector {
  readonly #resolver: Resolver;

  constructor(resolver: Resolver) {
    this.#resolver = resolver;
  }

  /** A socket to the address's host, with TLS if its scheme is https. */
  open(url: URL, way: Way, signal: AbortSignal): Promise<Socket> {
    const { proxy } = way;
    const bare = async (inTime: AbortSignal): Promise<Socket> => {
      if (!proxy) return this.#direct(url, way.isGuarded, inTime);
      await this.checkProxied(url, way);
      const host = proxy.protocol === 'socks4:' ? await this.#ipv4Of(url) : withoutBrackets(url.hostname);
      const socket = await this.openProxy(proxy, way, inTime);
      return untilAborted(socket, inTime, tunnel(socket, proxy, host, portOf(url)));
    };
    const opening = (): Promise<Socket> => timed(url.hostname, signal, bare);
    return url.protocol === 'https:' ? secured(url, opening, way, signal) : opening();
  }

  /** The user named the proxy, so it may be on a private network. */
  async openProxy(proxy: URL, way: Way, signal: AbortSignal): Promise<Socket> {
    const name = `The proxy ${proxy.host}`;
    const opening = (): Promise<Socket> => timed(name, signal, (inTime) => this.#direct(proxy, false, inTime));
    const direct = { ...way, fetchIssuer: () => Promise.reject(new Error('It would take the proxy itself.')) };
    return (proxy.protocol === 'https:' ? secured(proxy, opening, direct, signal) : opening()).catch((error) => {
      throw signal.aborted ? error : connectionFailure(name, error);
    });
  }

  /** A proxy looks names up by itself, so the guard has to ask beforehand. */
  async checkProxied({ hostname }: URL, { isGuarded }: Way): Promise<void> {
    if (isGuarded && (await isPrivateHost(this.#resolver, hostname))) throw blockedAddress(hostname);
  }

  /** The addresses that were checked are the ones dialled, so a name cannot change its answer in between. */
  async #direct(url: URL, isGuarded: boolean, signal: AbortSignal): Promise<Socket> {
    const found = await addressesOf(this.#resolver, url.hostname);
    const allowed = found.filter(({ address }) => !isGuarded || !this.#resolver.isPrivate(address));
    if (allowed.length === 0) throw blockedAddress(url.hostname);
    return dial(allowed, portOf(url), signal);
  }

  /** SOCKS 4 takes only such an address. A name that has none here goes as it is, for a proxy that knows 4a. */
  async #ipv4Of({ hostname }: URL): Promise<string> {
    const found = await addressesOf(this.#resolver, hostname).catch(() => []);
    return found.find(({ family }) => family === 4)?.address ?? hostname;
  }
}

export function portOf(url: URL): number {
  return Number(url.port) || (isSocks(url) ? 1080 : url.protocol === 'https:' ? 443 : 80);
}

/** A certificate that fails gets one more try, if there was something to learn about who has signed it. */
async function secured(url: URL, opening: () => Promise<Socket>, way: Way, signal: AbortSignal): Promise<Socket> {
  const { connect } = await import('node:tls');
  const trust = await way.trust();
  const host = withoutBrackets(url.hostname);
  const handshake = async (isChecked: boolean): Promise<TLSSocket> => {
    const socket = connect({
      socket: await opening(),
      host,
      servername: isIP(host) ? undefined : host,
      ALPNProtocols: ['http/1.1'],
      secureContext: trust.context,
      // Spelled out, since NODE_TLS_REJECT_UNAUTHORIZED=0 in the environment would otherwise switch checking off.
      rejectUnauthorized: isChecked,
    }).on('error', () => {});
    await timed(host, signal, (inTime) => untilAborted(socket, inTime, once(socket, 'secureConnect')));
    return socket;
  };
  /** Nothing is sent over this connection. It only shows what the server presents. */
  const presented = async () => {
    const socket = await handshake(false);
    const chain = socket.getPeerCertificate(true);
    socket.destroy();
    return chain;
  };
  for (;;) {
    const { context } = trust;
    try {
      return await handshake(true);
    } catch (error) {
      const isUnknown = /UNABLE_TO_(VERIFY_LEAF|GET_ISSUER)|SELF_SIGNED/.test(`${Object(error).code}`);
      if (isUnknown && trust.context === context) await trust.learn(presented, (from) => way.fetchIssuer(from, signal));
      if (!isUnknown || trust.context === context) throw error;
    }
  }
}

async function timed<Result>(
  name: string,
  signal: AbortSignal,
  step: (inTime: AbortSignal) => Promise<Result>,
): Promise<Result> {
  const { controller, release } = childController(signal);
  const timer = setTimeout(() => controller.abort(stallFailure(name, 'could not be reached in time')), CONNECT_MS);
  try {
    return await step(controller.signal);
  } finally {
    clearTimeout(timer);
    release();
  }
}

/** The socket is closed if the step fails or is given up. */
function untilAborted<Result>(socket: Socket, signal: AbortSignal, step: Promise<Result>): Promise<Result> {
  const aborted = signal.aborted ? Promise.resolve() : once(signal, 'abort');
  return Promise.race([step, aborted.then(() => Promise.reject(signal.reason))]).catch((error) => {
    socket.destroy();
    throw error;
  });
}
