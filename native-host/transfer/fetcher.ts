import { setTimeout as sleep } from 'node:timers/promises';
import { checkManifestSize } from '../../shared/manifests/limits.ts';
import type { Resource } from '../../shared/manifests/model.ts';
import type { Session } from '../../shared/protocol/session.ts';
import type { Settings } from '../../shared/settings/schema.ts';
import { decodeText } from '../../shared/text/decode.ts';
import type { Log } from '../logs/logs.ts';
import { Crowding } from './crowding.ts';
import type { Governor, Governors } from './governor.ts';
import { collect, wantedBytes } from './http/body.ts';
import { open, type Reply, type Route } from './http/client.ts';
import { Credentials } from './http/credentials.ts';
import { RequestFailure } from './http/failures.ts';
import { Queries } from './http/queries.ts';
import { headerOf, type Transport } from './http/transport.ts';
import { MAX_RETRY_AFTER_MS, RetryBudget } from './retry.ts';
import type { SpeedLimit } from './speed-limit.ts';
import { Turns } from './turns.ts';

export interface FetcherParts {
  transport: Transport;
  governors: Governors;
  speedLimit: SpeedLimit;
  settings: Settings;
  session: Session | undefined;
  log: Log;
}

export interface Manifest {
  /** After redirects: the base for the addresses inside. */
  url: string;
  text: string;
  /** The server's clock minus ours. */
  clockSkewMs: number;
}

export type Open = (headers: Record<string, string>) => Promise<Reply>;

interface OpenOptions extends Pick<Route, 'hasSpare'> {
  /** Counts this request's bytes. */
  own?: { bytes: number };
}

/** Statuses that a missing token can cause. */
const WANTS_TOKEN = [400, 401, 403, 404];

/** Enough halvings to get from the most connections to one. */
const MAX_BACK_OFFS = 6;

/** There is one event loop for all jobs. */
const turns = new Turns();

/** All of one job's requests go through here, for connection limits, the speed limit and retries. */
export class Fetcher {
  readonly queries: Queries;
  onManifest: ((requestedUrl: string, manifest: Manifest) => void) | undefined;
  readonly #parts: FetcherParts;
  readonly #route: Route;
  readonly #throttle: ReturnType<SpeedLimit['share']>;
  readonly #failedHosts = new Set<string>();
  readonly #crowdings = new Map<Governor, Crowding>();
  #receivedBytes = 0;

  constructor(parts: FetcherParts) {
    this.#parts = parts;
    this.#route = { transport: parts.transport, credentials: new Credentials(parts.session) };
    this.queries = new Queries(parts.session?.segmentQueries);
    this.#throttle = parts.speedLimit.share();
  }

  /** One for the same job that signs in another way. */
  withSession(session: Session): Fetcher {
    return new Fetcher({ ...this.#parts, session });
  }

  /** Under a speed limit, many connections would each sit idle until the server dropped them. */
  get connections(): number {
    const { bytesPerSecond } = this.#parts.speedLimit;
    const useful = bytesPerSecond ? Math.ceil(bytesPerSecond / 250_000) + 1 : Number.POSITIVE_INFINITY;
    return Math.min(this.#parts.settings.connectionsPerJob, useful);
  }

  /** Runs `attempt` until it succeeds or the retries are spent, taking turns between a resource's mirrors. */
  async retrying<Result>(
    resource: Pick<Resource, 'url' | 'mirrors'>,
    signal: AbortSignal,
    attempt: (open: Open, budget: RetryBudget, url: string) => Promise<Result>,
  ): Promise<Result> {
    const budget = new RetryBudget(this.#parts.settings);
    const hasFailed = (url: string): number => Number(this.#failedHosts.has(new URL('.', url).href));
    const urls = resource.mirrors
      ? [resource.url, ...resource.mirrors].sort((a, b) => hasFailed(a) - hasFailed(b))
      : [resource.url];
    for (let tries = 1, backOffs = 0; ; tries++) {
      const url = urls[(tries - 1) % urls.length] ?? resource.url;
      const before = this.#receivedBytes;
      const own = { bytes: 0 };
      const send = (isAlone?: boolean): Promise<Result> =>
        this.once(url, signal, (openUrl) => attempt(openUrl, budget, url), {
          own,
          isAlone,
          hasSpare: tries < urls.length,
        });
      try {
        return await send();
      } catch (error) {
        signal.throwIfAborted();
        if (resource.mirrors) this.#failedHosts.add(new URL('.', url).href);
        const hasUntriedMirror = tries < urls.length && error instanceof RequestFailure;
        const delayMs = hasUntriedMirror ? 0 : budget.delayMs(error, this.#receivedBytes - own.bytes > before);
        if (delayMs === undefined) {
          if (backOffs++ === MAX_BACK_OFFS) throw error;
          const served = await this.#backOff(url, error, () => send(true));
          if (served) return served.result;
          budget.reset();
          continue;
        }
        this.#parts.log(`Trying ${url} again in ${Math.round(delayMs)} ms: ${(error as Error).message}`, 'warn');
        await sleep(delayMs, undefined, { signal });
      }
    }
  }

  /** Runs `attempt` once, when the server has a connection to spare, and closes what it opened. */
  async once<Result>(
    url: string,
    signal: AbortSignal,
    attempt: (open: Open) => Promise<Result>,
    { isAlone = false, ...options }: OpenOptions & { isAlone?: boolean } = {},
  ): Promise<Result> {
    const [governor, crowding] = [this.#governor(url), this.#crowding(url)];
    let release = await governor.acquire(signal);
    while (crowding.trial && !isAlone) {
      release();
      await crowding.trial;
      release = await governor.acquire(signal);
    }
    const sentAt = performance.now();
    let reply: Reply | undefined;
    try {
      const request = attempt(async (headers) => {
        reply?.close();
        reply = await this.open(url, headers, signal, options);
        governor.answered(performance.now() - sentAt);
        return reply;
      });
      return await crowding.follow(request);
    } catch (error) {
      if (error instanceof RequestFailure && error.isRefusal) {
        const waitMs = error.retryAfterMs ?? 0;
        governor.object(sentAt, waitMs > MAX_RETRY_AFTER_MS ? 0 : waitMs);
      }
      throw error;
    } finally {
      reply?.close();
      release();
    }
  }

  /** One request outside the connection limits. The caller closes the reply. */
  async open(
    address: string,
    headers: Record<string, string>,
    signal: AbortSignal,
    { own = { bytes: 0 }, hasSpare }: OpenOptions = {},
  ): Promise<Reply> {
    let firstFailure: unknown;
    for (const { url, confirm } of this.queries.forms(address)) {
      try {
        const reply = await open({ ...this.#route, hasSpare }, url, headers, signal);
        confirm();
        return { ...reply, body: this.#metered(reply.body, this.#governor(address), signal, own) };
      } catch (error) {
        if (!(error instanceof RequestFailure && WANTS_TOKEN.includes(error.status ?? 0))) throw error;
        firstFailure ??= error;
      }
    }
    throw firstFailure;
  }

  manifest(url: string, signal: AbortSignal, isOneTry = false): Promise<Manifest> {
    const attempt = async (openUrl: Open): Promise<Manifest> =>
      this.readManifest(url, await openUrl({ 'accept-encoding': 'gzip, br' }));
    return isOneTry ? this.once(url, signal, attempt) : this.retrying({ url }, signal, attempt);
  }

  async readManifest(requestedUrl: string, reply: Reply): Promise<Manifest> {
    checkManifestSize(reply.sizeBytes ?? 0);
    const text = decodeText(await collect(wantedBytes(reply, undefined), checkManifestSize));
    this.queries.noteManifest(requestedUrl);
    this.queries.noteManifest(reply.url);
    // A cache's Date is when it stored the reply. The header counts whole seconds, so small differences are noise.
    const serverMs =
      Date.parse(headerOf(reply.headers, 'date') ?? '') + 1000 * Number(headerOf(reply.headers, 'age') ?? 0);
    const skewMs = serverMs - Date.now();
    const manifest = { url: reply.url, text, clockSkewMs: Math.abs(skewMs) > 2000 ? skewMs : 0 };
    this.onManifest?.(requestedUrl, manifest);
    return manifest;
  }

  /** Lowers the connections if they may be the cause of `error`, or else throws it. Gives what a lone try was served. */
  async #backOff<Result>(
    url: string,
    error: unknown,
    sendAlone: () => Promise<Result>,
  ): Promise<{ result: Result } | undefined> {
    const [governor, refusedAt] = [this.#governor(url), performance.now()];
    let served: { result: Result } | undefined;
    const isCrowded = await this.#crowding(url).mayExplain(error, async () => {
      served = { result: await sendAlone() };
      // Now, before the others are let in again.
      governor.object(refusedAt);
    });
    if (!isCrowded) throw error;
    if (served) return served;
    this.#parts.log(`Trying ${url} again with fewer connections: ${(error as Error).message}`, 'warn');
    governor.object(refusedAt);
    return undefined;
  }

  #governor(url: string): Governor {
    return this.#parts.governors.for(new URL(url).host, this.#parts.settings.connectionsPerHost);
  }

  #crowding(url: string): Crowding {
    const server = this.#governor(url);
    const crowding = this.#crowdings.get(server) ?? new Crowding();
    this.#crowdings.set(server, crowding);
    return crowding;
  }

  async *#metered(
    body: AsyncIterable<Buffer>,
    governor: Governor,
    signal: AbortSignal,
    own: { bytes: number },
  ): AsyncGenerator<Buffer> {
    for await (const chunk of body) {
      this.#receivedBytes += chunk.length;
      own.bytes += chunk.length;
      governor.received(chunk.length);
      const wait = this.#throttle(chunk.length, signal) ?? turns.take(chunk.length);
      if (wait) await wait;
      yield chunk;
    }
  }
}
