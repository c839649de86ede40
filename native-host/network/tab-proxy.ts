import { ReelinError } from '../../shared/basics/errors.ts';
import type { JobRequest } from '../../shared/jobs/request.ts';
import type { TabRoute } from '../../shared/jobs/session.ts';
import { networkUrl } from '../../shared/manifests/urls.ts';
import type { Settings } from '../../shared/settings/schema.ts';
import { isLoopback } from '../../shared/text/addresses.ts';
import { addressesOf, withoutBrackets } from './addresses.ts';
import { portOf } from './connector.ts';
import type { Network } from './network.ts';
import { proxyFor } from './proxy.ts';

/** The browser reached a tab's media through a proxy that the engine does not use. */
export type TabProxy = Pick<TabRoute, 'proxy' | 'isTabsOwn'>;

/** The proxy that a job's tab used for its media, if the engine would go another way. */
export async function tabProxyOf(
  { url, browserId, session }: Pick<JobRequest, 'url' | 'browserId' | 'session'>,
  network: Network,
  settings: Settings,
): Promise<TabProxy | undefined> {
  if (!browserId) return undefined;
  const { protocol, origin } = networkUrl(url);
  const routes = { ...(protocol.startsWith('http') && { [origin]: {} }), ...session?.routes };
  for (const [address, route] of Object.entries<TabRoute>(routes))
    if (URL.canParse(address) && (await isOtherWay(new URL(address), route, network, settings))) return route;
  return undefined;
}

async function isOtherWay(url: URL, route: TabRoute, network: Network, settings: Settings): Promise<boolean> {
  const rules = await network.proxyRules(url, settings);
  const own = proxyFor(url, rules);
  const { proxy, peerAddress } = route;
  const isLikely = Boolean(proxy || route.isScripted || rules.isScripted);
  if (proxy && own && isSameServer(own, proxy)) return false;
  // A proxy on this computer cannot be told from a server on it by its address.
  if (!peerAddress || (isLikely && isLoopback(peerAddress) && (proxy || !own))) return isLikely;
  const lookUp = async (hostname: string): Promise<string[]> =>
    (await addressesOf(network.resolver, hostname).catch(() => [])).map(({ address }) => address);
  if (own && !proxy && (await lookUp(own.hostname)).includes(peerAddress)) return false;
  const addresses = await lookUp(url.hostname);
  if (addresses.includes(peerAddress)) return false;
  // A public server has many addresses, so only a private one in its place shows a proxy.
  const { isPrivate } = network.resolver;
  return isLikely || (isPrivate(peerAddress) && addresses.length > 0 && !addresses.some(isPrivate));
}

function isSameServer(own: URL, other: string): boolean {
  const plain = (host: string): string => (host === 'localhost' ? '127.0.0.1' : withoutBrackets(host));
  const [, host = '', port] = /^(?:\w+:\/\/)?(.*):(\d+)$/.exec(other.toLowerCase()) ?? [];
  return plain(own.hostname) === plain(host) && portOf(own) === Number(port);
}

/** `why` says what keeps the browser from fetching it. */
export function wouldLeaveProxy({ proxy }: TabProxy, why: string): ReelinError {
  return new ReelinError(
    'browser_only',
    `This page came through the browser’s proxy or VPN, and ${why}. Nothing was fetched around it. To let Reelin use it too, run: reelin config set proxy ${proxy ?? 'ADDRESS'}`,
  );
}

/** For a program that cannot fetch through the browser. A proxy that the user has set for Reelin settles it. */
export function checkMayGoDirect(tabProxy: TabProxy | undefined, { proxy }: Settings, program: string): void {
  if (tabProxy && !proxy) throw wouldLeaveProxy(tabProxy, `${program} cannot fetch through the browser`);
}
