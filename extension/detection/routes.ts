import type { WebRequest } from 'webextension-polyfill';
import type { Session, TabRoute } from '../../shared/jobs/session.ts';
import { isLoopback } from '../../shared/text/addresses.ts';
import { browser, IS_FIREFOX, ignoreGone } from '../platform/browser.ts';
import type { TabState } from './model.ts';

interface ProxyServer {
  scheme?: string;
  host: string;
  port?: number;
}

/** What Chromium's `proxy.settings` gives. */
interface ProxyConfig {
  mode: string;
  rules?: Partial<Record<'singleProxy' | 'proxyForHttp' | 'proxyForHttps' | 'fallbackProxy', ProxyServer>> & {
    bypassList?: string[];
  };
}

/** No such host can exist, so asking for it tells nobody anything. */
const NOWHERE = 'https://reelin.invalid/';

/** How a reply came. Firefox names the proxy. Chromium gives only the address that it was connected to. */
export function routeOf(details: Pick<WebRequest.OnResponseStartedDetailsType, 'ip'>): TabRoute {
  if (!IS_FIREFOX) return { peerAddress: details.ip };
  const { type = 'direct', host, port } = Reflect.get(details, 'proxyInfo') ?? {};
  return {
    proxy: type === 'direct' ? undefined : addressOf({ scheme: type === 'socks' ? 'socks5' : type, host, port }),
  };
}

/** How the tab reached these servers, so that the engine does not go around a proxy. */
export async function routesFor(tabId: number, tab: TabState, origins: string[]): Promise<Session['routes']> {
  const { incognito, cookieStoreId = 'firefox-default' } = await browser.tabs.get(tabId);
  const seen = origins.map((origin): [string, TabRoute] => [origin, tab.sent[origin]?.route ?? {}]);
  // Reelin's own requests belong to no container and no private window, and those can have a proxy of their own.
  if (IS_FIREFOX) {
    // A reply from the cache shows no proxy. Then the page's other requests have to.
    const anyProxy = Object.values(tab.sent).find(({ route }) => route?.proxy)?.route;
    const proxied = seen.flatMap(([origin]) => {
      const { proxy } = tab.sent[origin]?.route ?? anyProxy ?? {};
      return proxy ? [{ origin, proxy }] : [];
    });
    const isApart = cookieStoreId !== 'firefox-default' && proxied.length > 0;
    const own = isApart ? await ownProxy() : undefined;
    return Object.fromEntries(
      proxied.map(({ origin, proxy }) => [origin, { proxy, isTabsOwn: isApart && proxy !== own }]),
    );
  }
  const [config, own] = await Promise.all([incognito, false].map(proxyConfig));
  const isTabsOwn = JSON.stringify(config) !== JSON.stringify(own);
  return Object.fromEntries(
    seen.map(([origin, route]) => [origin, { ...route, ...configured(config, new URL(origin)), isTabsOwn }]),
  );
}

async function proxyConfig(incognito: boolean): Promise<ProxyConfig | undefined> {
  return (await browser.proxy.settings.get({ incognito }).catch(ignoreGone))?.value as ProxyConfig | undefined;
}

function configured({ mode, rules = {} }: ProxyConfig = { mode: 'system' }, { protocol, hostname }: URL): TabRoute {
  if (isLoopback(hostname) && !rules.bypassList?.includes('<-loopback>')) return {};
  if (mode === 'pac_script' || mode === 'auto_detect') return { isScripted: true };
  const server =
    rules.singleProxy ?? rules[protocol === 'https:' ? 'proxyForHttps' : 'proxyForHttp'] ?? rules.fallbackProxy;
  return server ? { proxy: addressOf(server) } : {};
}

/** The proxy that Firefox gives the extension's own requests. */
async function ownProxy(): Promise<string | undefined> {
  const { promise, resolve } = Promise.withResolvers<string | undefined>();
  const listener = (details: object): void => resolve(routeOf(details).proxy);
  const request = new AbortController();
  browser.webRequest.onBeforeRequest.addListener(listener, { urls: [NOWHERE] });
  fetch(NOWHERE, { signal: request.signal }).catch(ignoreGone);
  setTimeout(resolve, 2000, undefined);
  return promise.finally(() => {
    request.abort();
    browser.webRequest.onBeforeRequest.removeListener(listener);
  });
}

function addressOf({ scheme = 'http', host, port }: ProxyServer): string {
  const usualPort = scheme === 'http' ? 80 : scheme === 'https' ? 443 : 1080;
  return `${scheme}://${/^[^[]*:/.test(host) ? `[${host}]` : host}:${port ?? usualPort}`;
}
