import { readFileSync } from 'node:fs';
import type { Socket } from 'node:net';
import { ReelinError } from '../../shared/basics/errors.ts';
import { collect } from '../../shared/fetching/body.ts';
import type { RawReply, Transport } from '../../shared/fetching/transport.ts';
import { networkUrl } from '../../shared/manifests/urls.ts';
import type { Settings } from '../../shared/settings/schema.ts';
import { isLoopback } from '../../shared/text/addresses.ts';
import { decodeText } from '../../shared/text/decode.ts';
import { pemBlocks, systemCertificates } from '../platform/system-certificates.ts';
import type { ProxyRules } from '../platform/system-proxy.ts';
import { systemProxy } from '../platform/system-proxy.ts';
import { isPrivateHost, type Resolver, systemResolver } from './addresses.ts';
import { Connections, type HttpRequest, type Peer } from './connections.ts';
import { Connector, type Way } from './connector.ts';
import { givenRules, proxyFor } from './proxy.ts';
import { certificatesIn, Trust } from './trust.ts';
import { isSocks, proxyHeaders } from './tunnel.ts';

/** How long what the system has said is believed. A proxy is switched on and off far more often. */
const PROXY_KEPT_MS = 3000;
const CERTIFICATES_KEPT_MS = 60_000;

const MAX_ISSUER_BYTES = 64 * 1024;

/** The engine's connections, kept alive across jobs. */
export class Network {
  readonly resolver: Resolver;
  readonly #env: NodeJS.ProcessEnv;
  readonly #connector: Connector;
  readonly #connections = new Connections();
  readonly #trusts = new Map<string, Trust>();
  readonly #systemProxy = keptFor(PROXY_KEPT_MS, () => systemProxy(this.#env));
  readonly #systemCertificates = keptFor(CERTIFICATES_KEPT_MS, () => systemCertificates(this.#env));

  constructor(resolver: Resolver = systemResolver, env: NodeJS.ProcessEnv = process.env) {
    this.resolver = resolver;
    this.#env = env;
    this.#connector = new Connector(resolver);
  }

  /** Whether a job that starts at this URL must stay away from private addresses. */
  async mustGuard(url: string, settings: Settings): Promise<boolean> {
    return !settings.allowPrivateAddresses && !(await isPrivateHost(this.resolver, networkUrl(url).hostname));
  }

  /** By the setting, the environment or the system, in that order. The system's proxy never serves this computer. */
  async proxyRules(url: URL, settings: Settings): Promise<ProxyRules> {
    const given = givenRules(settings.proxy, this.#env);
    return given ?? (isLoopback(url.hostname) ? { bypass: [] } : this.#systemProxy());
  }

  async proxyFor(url: URL, settings: Settings): Promise<URL | undefined> {
    return proxyFor(url, await this.proxyRules(url, settings));
  }

  transport(settings: Settings, isGuarded: boolean): Transport {
    const peers = new Map<string, Promise<Peer>>();
    return async (url, headers, signal) => {
      const peer = peers.get(url.origin) ?? this.peer(url, settings, isGuarded);
      peers.set(url.origin, peer);
      return this.#connections.request(url, { method: 'GET', headers, signal }, await peer);
    };
  }

  async request(url: URL, request: HttpRequest, settings: Settings, isGuarded: boolean): Promise<RawReply> {
    return this.#connections.request(url, request, await this.peer(url, settings, isGuarded));
  }

  /** The settings for reaching a server of the user's own. One on the local network is out of a proxy's reach. */
  async settingsForOwn(url: URL, settings: Settings): Promise<Settings> {
    return (await isPrivateHost(this.resolver, url.hostname)) ? { ...settings, proxy: 'none' } : settings;
  }

  /** How to send HTTP requests to an address's server. */
  async peer(url: URL, settings: Settings, isGuarded: boolean): Promise<Peer> {
    const way = await this.#way(url, settings, isGuarded);
    const { proxy } = way;
    const key = JSON.stringify([url.origin, proxy, isGuarded, settings.extraCertificates]);
    // Proxies often refuse a tunnel to any port but that of https.
    if (!proxy || isSocks(proxy) || url.protocol === 'https:')
      return { key, connect: (signal) => this.#connector.open(url, way, signal) };
    await this.#connector.checkProxied(url, way);
    return {
      key,
      proxyHeaders: proxyHeaders(proxy),
      connect: (signal) => this.#connector.openProxy(proxy, way, signal),
    };
  }

  /** A bare connection to an https address's server, for a program that speaks TLS by itself. */
  async tunnel(url: URL, settings: Settings, isGuarded: boolean, signal: AbortSignal): Promise<Socket> {
    const bare = new URL(`tcp://${url.hostname}:${url.port || 443}`);
    return this.#connector.open(bare, await this.#way(url, settings, isGuarded), signal);
  }

  async trust({ extraCertificates }: Settings): Promise<Trust> {
    const own = [...readCertificates(extraCertificates), ...this.#nodeCertificates()];
    const tls = await import('node:tls');
    const trust = this.#trusts.get(own.join()) ?? new Trust(tls, own, this.#systemCertificates);
    this.#trusts.set(own.join(), trust);
    return trust;
  }

  async #way(url: URL, settings: Settings, isGuarded: boolean): Promise<Way> {
    return {
      proxy: await this.proxyFor(url, settings),
      isGuarded,
      trust: () => this.trust(settings),
      fetchIssuer: async (from, signal) => {
        const request = { method: 'GET', headers: {}, signal: AbortSignal.any([signal, AbortSignal.timeout(6000)]) };
        const bytes = await collect((await this.request(from, request, settings, isGuarded)).body, (sizeBytes) => {
          if (sizeBytes > MAX_ISSUER_BYTES) throw new ReelinError('limit_exceeded', 'That is no certificate.');
        });
        return Buffer.from(bytes);
      },
    };
  }

  /** The file that NODE_EXTRA_CA_CERTS named. As in Node, one that cannot be read is passed over. */
  #nodeCertificates(): string[] {
    try {
      return readCertificates(this.#env.REELIN_CA_CERTS ?? '');
    } catch {
      return [];
    }
  }

  close(): void {
    this.#connections.close();
  }
}

/** PEM, or the DER that Windows exports by default. */
function readCertificates(path: string): string[] {
  if (!path) return [];
  let data: Buffer;
  try {
    data = readFileSync(path);
  } catch (cause) {
    throw new ReelinError('file_error', `The extraCertificates file ${path} cannot be read.`, { cause });
  }
  const blocks = pemBlocks(decodeText(data));
  const found = blocks.length > 0 ? blocks : certificatesIn(data).map(String);
  if (found.length > 0) return found;
  throw new ReelinError('file_error', `The extraCertificates file ${path} holds no PEM or DER certificate.`);
}

function keptFor<Value>(keptMs: number, read: () => Promise<Value>): () => Promise<Value> {
  let kept: { value: Promise<Value>; at: number } | undefined;
  return () => {
    if (!kept || performance.now() - kept.at > keptMs) kept = { value: read(), at: performance.now() };
    return kept.value;
  };
}
