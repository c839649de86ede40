import { setTimeout as sleep } from 'node:timers/promises';
import { childController } from '../../shared/basics/concurrency.ts';
import { ReelinError } from '../../shared/basics/errors.ts';
import type { RawReply, Transport } from '../../shared/fetching/transport.ts';
import type { Log } from '../../shared/jobs/log.ts';
import type { Settings } from '../../shared/settings/schema.ts';
import { isBlocked, siteBlocked } from '../../shared/settings/site-rules.ts';
import { blockedAddress, isPrivateHost } from './addresses.ts';
import type { BrowserRoute } from './browsers.ts';
import type { Egress } from './egress.ts';
import { type TabProxy, wouldLeaveProxy } from './tab-proxy.ts';

/** The ways that a job has besides the engine's own connections. */
interface OtherRoutes {
  browser: BrowserRoute;
  /** For `blob:` addresses. */
  page: Transport | undefined;
}

/** After the browser was refused too, the server is left to the engine for this long. */
const REST_MS = 2000;

/** How long a browser may take to find an engine that has just started. */
const ATTACH_MS = 3000;

/** How servers turn away a client that they dislike. */
function isTurnedAway({ status, headers }: RawReply): boolean {
  return [401, 403, 406, 407, 412, 418, 451].includes(status) || headers['cf-mitigated'] === 'challenge';
}

/** Requests that the job's page makes itself. It is given no header but the range, as it may not know the others. */
export function pageTransport(browser: BrowserRoute, settings: Settings): Transport {
  return async (url, { range }, signal) => {
    if (isBlocked(settings, url.href)) throw siteBlocked(url.href);
    await opening(browser, signal);
    return browser.transport(url, range ? { range } : {}, signal).catch((cause) => {
      signal.throwIfAborted();
      const message = 'This exists only inside its page, which no longer has it. Play it there, and download it again.';
      throw new ReelinError('not_found', message, { cause });
    });
  };
}

/** Says whether the browser is open, once it has had time to attach itself. */
async function opening(browser: BrowserRoute, signal: AbortSignal): Promise<boolean> {
  for (let waitedMs = 0; !browser.isOpen() && waitedMs < ATTACH_MS; waitedMs += 100)
    await sleep(100, undefined, { signal });
  return browser.isOpen();
}

/** One job's requests. They go out from the engine, and through the job's browser to a server that serves only that. */
export function jobTransport(
  { network, settings, isGuarded, tabProxy }: Egress,
  { browser, page }: OtherRoutes,
  log: Log,
): Transport {
  const own = network.transport(settings, isGuarded);
  const browserOnly = new Set<string>();
  const refusedAt = new Map<string, number>();
  const throughBrowser: Transport = async (url, headers, signal) => {
    if (isGuarded && (await isPrivateHost(network.resolver, url.hostname))) throw blockedAddress(url.hostname);
    return browser.transport(url, headers, signal);
  };

  const throughProxy = async (proxy: TabProxy, signal: AbortSignal): Promise<Transport> => {
    if (proxy.isTabsOwn) throw wouldLeaveProxy(proxy, 'only its container or private window has that one');
    if (!(await opening(browser, signal))) throw wouldLeaveProxy(proxy, 'the browser is closed. Open it, and retry');
    return throughBrowser;
  };
  if (tabProxy) log('The page came through a proxy that the engine does not use, so the browser fetches.');

  return async (url, headers, signal) => {
    const { origin, hostname } = url;
    if (isBlocked(settings, url.href)) throw siteBlocked(url.href);
    if (page && url.protocol === 'blob:') return page(url, headers, signal);
    if (tabProxy) return (await throughProxy(tabProxy, signal))(url, headers, signal);
    if (!browser.isNamed) return own(url, headers, signal);
    if (browserOnly.has(origin) && browser.isOpen()) return throughBrowser(url, headers, signal);

    // Each of the two tries can be dropped alone. Their listeners go with the request's own signal.
    const [first, second] = [childController(signal).controller, childController(signal).controller];
    const direct = own(url, headers, first.signal);
    const isRefused = await direct.then(isTurnedAway, (error) => !(error instanceof ReelinError) && !signal.aborted);
    if (!isRefused || !browser.isOpen() || performance.now() - (refusedAt.get(origin) ?? -REST_MS) < REST_MS)
      return direct;

    const relayed = await throughBrowser(url, headers, second.signal).catch(() => undefined);
    if (!relayed || relayed.status >= 400) {
      refusedAt.set(origin, performance.now());
      second.abort();
      return direct;
    }
    first.abort();
    // A connection that broke once is no reason to give up the faster route for good.
    const isLasting = await direct.then(
      () => true,
      (error) => !/ECONNRESET|EPIPE/.test(error.code) || refusedAt.has(origin),
    );
    if (!isLasting) refusedAt.set(origin, -REST_MS);
    else if (!browserOnly.has(origin)) {
      browserOnly.add(origin);
      log(`${hostname} refuses the engine and serves the browser, so the browser fetches from it.`);
    }
    return relayed;
  };
}
