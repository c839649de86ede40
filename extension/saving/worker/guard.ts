import ipaddr from 'ipaddr.js';
import { ReelinError } from '../../../shared/basics/errors.ts';
import { PRIVATE_NETWORKS } from '../../../shared/fetching/private-networks.ts';
import type { JobRequest } from '../../../shared/jobs/request.ts';
import { networkUrl } from '../../../shared/manifests/urls.ts';

const RANGES = PRIVATE_NETWORKS.map((network) => ipaddr.parseCIDR(network));

/** Whether an IP address, or a name by its form alone, is of this computer or its network. */
function isPrivatePlace(host: string): boolean {
  const text = host.replace(/^\[|\]$|\.$/g, '');
  if (!ipaddr.isValid(text)) return /(^|\.)(localhost|local|internal|home\.arpa)$/i.test(text);
  const address = ipaddr.process(text);
  return RANGES.some((range) => range[0].kind() === address.kind() && address.match(range));
}

/**
 * Keeps a job that starts on the internet away from private addresses. A browser looks names up out of sight, so a
 * name that leads to one shows only in its reply, which is then dropped unread.
 */
export class AddressGuard {
  readonly #isOn: boolean;
  /** Behind a proxy, every reply comes from the proxy's address. */
  readonly #seesServers: boolean;

  constructor({ url, session }: JobRequest) {
    const { hostname, origin } = networkUrl(url);
    const { peerAddress, proxy, isScripted } = session?.routes?.[origin] ?? {};
    const isProxied = Boolean(proxy || isScripted);
    const isPeerPrivate = peerAddress !== undefined && isPrivatePlace(peerAddress);
    this.#isOn = !isPrivatePlace(hostname) && (isProxied || !isPeerPrivate);
    this.#seesServers = !isProxied && peerAddress !== undefined;
  }

  /** Before a request, and with `peerAddress` once its reply has begun. */
  check({ hostname }: URL, peerAddress?: string): void {
    const isPrivate = isPrivatePlace(hostname) || (this.#seesServers && peerAddress && isPrivatePlace(peerAddress));
    if (this.#isOn && isPrivate)
      throw new ReelinError(
        'blocked_address',
        `This public source points to ${hostname}, which is on a private network.`,
      );
  }
}
