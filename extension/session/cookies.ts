import { getDomain } from 'tldts';
import type { Cookies } from 'webextension-polyfill';
import type { SessionCookie } from '../../shared/jobs/session.ts';
import type { TabState } from '../detection/model.ts';
import { browser, IS_FIREFOX } from '../platform/browser.ts';

function siteOf(hostname: string): string {
  return getDomain(hostname, { allowPrivateDomains: true }) ?? hostname;
}

/** A container or a private window has a store of its own. */
export async function storeOf(tabId: number): Promise<string | undefined> {
  if (IS_FIREFOX) return (await browser.tabs.get(tabId)).cookieStoreId;
  return (await browser.cookies.getAllCookieStores()).find(({ tabIds }) => tabIds.includes(tabId))?.id;
}

/**
 * The cookies that may go to these servers: all of the page's own site's, and for any other site just those that the
 * browser itself sent there from this tab, tied to that one host.
 */
export async function cookiesFor(tabId: number, tab: TabState, origins: string[]): Promise<SessionCookie[]> {
  const storeId = await storeOf(tabId);
  if (!storeId || !URL.canParse(tab.url)) return [];
  const page = new URL(tab.url);
  const pageSite = siteOf(page.hostname);
  const hosts = origins
    .filter((origin) => origin.startsWith('http'))
    .map((origin) => ({ origin, hostname: new URL(origin).hostname }));
  const lists = [...Map.groupBy(hosts, ({ hostname }) => siteOf(hostname))].map(async ([site, group]) => {
    const cookies = await cookiesOfSite(site, storeId, pageSite);
    if (site === pageSite) return cookies;
    return group.flatMap(({ origin, hostname }) =>
      cookies
        .filter((cookie) => tab.sent[origin]?.cookieNames.includes(cookie.name) && isForHost(cookie, hostname))
        .map((cookie) => ({ ...cookie, domain: hostname, hostOnly: true })),
    );
  });
  return (await Promise.all(lists)).flat().slice(0, 1000);
}

async function cookiesOfSite(domain: string, storeId: string, pageSite: string): Promise<SessionCookie[]> {
  // An empty key asks for every partition, and a null domain for every first party.
  const anyFirstParty = IS_FIREFOX ? { firstPartyDomain: null } : {};
  const all = await browser.cookies.getAll({ domain, storeId, partitionKey: {}, ...anyFirstParty });
  const partitionOf = ({ partitionKey, firstPartyDomain }: Cookies.Cookie): string =>
    partitionKey?.topLevelSite ? new URL(partitionKey.topLevelSite).hostname : firstPartyDomain || '';
  return (
    all
      .filter((cookie) => !partitionOf(cookie) || partitionOf(cookie) === pageSite)
      // Where two have one name, the later wins, and that should be the tab's own partition's.
      .sort((a, b) => partitionOf(a).length - partitionOf(b).length)
      .map(({ name, value, domain, hostOnly, path, secure, expirationDate }) => ({
        name,
        value,
        domain,
        hostOnly,
        path,
        secure,
        expirationDate,
      }))
  );
}

function isForHost({ domain, hostOnly }: SessionCookie, hostname: string): boolean {
  const own = domain.replace(/^\./, '');
  return hostname === own || (!hostOnly && hostname.endsWith(`.${own}`));
}

/** RFC 6265 §5.4. Browsers count loopback addresses as secure. */
export function cookieHeader(cookies: SessionCookie[], address: string): string {
  const { hostname, pathname, protocol } = new URL(address);
  const isSecure = protocol === 'https:' || /^(127\.[\d.]+|\[::1\]|(.*\.)?localhost)$/.test(hostname);
  const isInPath = (path: string): boolean =>
    pathname === path || pathname.startsWith(path.endsWith('/') ? path : `${path}/`);
  const fitting = cookies.filter(
    (cookie) => isForHost(cookie, hostname) && isInPath(cookie.path) && (isSecure || !cookie.secure),
  );
  const distinct = new Map(fitting.map((cookie) => [`${cookie.name} ${cookie.domain} ${cookie.path}`, cookie]));
  return [...distinct.values()]
    .sort((a, b) => b.path.length - a.path.length)
    .map(({ name, value }) => (name ? `${name}=${value}` : value))
    .join('; ');
}
