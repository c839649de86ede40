import { delay } from '../basics/concurrency.ts';
import type { Log } from '../jobs/log.ts';
import type { Session } from '../jobs/session.ts';
import { checkManifestSize } from '../manifests/limits.ts';
import type { Resource } from '../manifests/model.ts';
import type { Settings } from '../settings/schema.ts';
import { decodeText } from '../text/decode.ts';
import { collect, wantedBytes } from './body.ts';
import { RequestFailure } from './failures.ts';
import type { Governor, Governors } from './governor.ts';
import { OverloadCheck } from './overload.ts';
import { Queries } from './queries.ts';
import { MAX_RETRY_AFTER_MS, RetryBudget } from './retry.ts';
import type { HttpClient, Reply } from './transport.ts';
import { headerOf } from './transport.ts';

/** What holds a job's requests back, besides their servers. */
interface Pacing {
  /** The speed limit, or 0. */
  bytesPerSecond(): number;
  /** Gives something to wait for, if these bytes have come too early. */
  throttle(sizeBytes: number, signal: AbortSignal): Promise<void> | undefined;
}

export interface FetcherServices {
  clientFor(session: Session | undefined): HttpClient;
  governors: Governors;
  pacing?: Pacing;
  settings: Pick<Settings, 'retries' | 'retryDelayMs' | 'connectionsPerJob' | 'connectionsPerHost'>;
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

interface OpenOptions {
  hasSpare?: boolean;
  /** Counts this request's bytes. */
  own?: { bytes: number };
}

/** Statuses that a missing token can cause. */
const WANTS_TOKEN = [400, 401, 403, 404];

/** Enough halvings to get from the most connections to one. */
const MAX_BACK_OFFS = 6;

/** All of one job's requests go through here, for connection limits, the speed limit and retries. */
export class Fetcher {
  readonly queries: Queries;
  onManifest: ((requestedUrl: string, manifest: Manifest) => void) | undefined;
  readonly #services: FetcherServices;
  readonly #get: HttpClient;
  readonly #failedHosts = new Set<string>();
  readonly #overloads = new Map<Governor, OverloadCheck>();
  #receivedBytes = 0;

  constructor(session: Session | undefined, services: FetcherServices) {
    this.#services = services;
    this.#get = services.clientFor(session);
    this.queries = new Queries(session?.segmentQueries);
  }

  /** One for the same job that signs in another way. */
  withSession(session: Session): Fetcher {
    return new Fetcher(session, this.#services);
  }

  /** Under a speed limit, many connections would each sit idle until the server dropped them. */
  get connections(): number {
    const bytesPerSecond = this.#services.pacing?.bytesPerSecond();
    const useful = bytesPerSecond ? Math.ceil(bytesPerSecond / 250_000) + 1 : Number.POSITIVE_INFINITY;
    return Math.min(this.#services.settings.connectionsPerJob, useful);
  }

  /** Runs `attempt` until it succeeds or the retries are spent, alternating between a resource's mirrors. */
  async retrying<Result>(
    resource: Pick<Resource, 'url' | 'mirrors'>,
    signal: AbortSignal,
    attempt: (open: Open, budget: RetryBudget, url: string) => Promise<Result>,
  ): Promise<Result> {
    const budget = new RetryBudget(this.#services.settings);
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
        this.#services.log(`Trying ${url} again in ${Math.round(delayMs)} ms: ${(error as Error).message}`, 'warn');
        await delay(delayMs, signal);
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
    const [governor, overload] = [this.#governor(url), this.#overload(url)];
    let release = await governor.acquire(signal);
    while (overload.trial && !isAlone) {
      release();
      await overload.trial;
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
      return await overload.follow(request);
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
        const reply = await this.#get(url, headers, signal, hasSpare);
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
    const isOverloaded = await this.#overload(url).mayExplain(error, async () => {
      served = { result: await sendAlone() };
      // Now, before the others are let in again.
      governor.object(refusedAt);
    });
    if (!isOverloaded) throw error;
    if (served) return served;
    this.#services.log(`Trying ${url} again with fewer connections: ${(error as Error).message}`, 'warn');
    governor.object(refusedAt);
    return undefined;
  }

  #governor(url: string): Governor {
    return this.#services.governors.for(new URL(url).host, this.#services.settings.connectionsPerHost);
  }

  #overload(url: string): OverloadCheck {
    const server = this.#governor(url);
    const overload = this.#overloads.get(server) ?? new OverloadCheck();
    this.#overloads.set(server, overload);
    return overload;
  }

  async *#metered(
    body: AsyncIterable<Uint8Array>,
    governor: Governor,
    signal: AbortSignal,
    own: { bytes: number },
  ): AsyncGenerator<Uint8Array> {
    for await (const chunk of body) {
      this.#receivedBytes += chunk.length;
      own.bytes += chunk.length;
      governor.received(chunk.length);
      const wait = this.#services.pacing?.throttle(chunk.length, signal);
      if (wait) await wait;
      yield chunk;
    }
  }
}
