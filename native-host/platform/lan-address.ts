import { networkInterfaces } from 'node:os';
import { ReelinError } from '../../shared/basics/errors.ts';

/** Containers, virtual machines and VPNs, which a phone on the Wi-Fi cannot reach. */
const VIRTUAL =
  /^(docker|br-|veth|virbr|podman|cni|vmnet|vbox|bridge|u?tun|tap|wg|tailscale|zt)|vEthernet|VMware|VirtualBox|VPN/i;
const USUAL_NETWORKS = [/^192\.168\./, /^10\./, /^172\.(1[6-9]|2\d|3[01])\./, /^(?!169\.254\.)/, /./];

/** This computer's address on the local network, and that network in CIDR form. */
export function lanAddress(interfaces = networkInterfaces()): { address: string; cidr: string } {
  const candidates = Object.entries(interfaces).flatMap(([name, addresses = []]) =>
    addresses
      .filter(({ family, internal }) => family === 'IPv4' && !internal)
      .map(({ address, cidr }) => ({
        address,
        cidr: cidr ?? `${address}/32`,
        rank: (VIRTUAL.test(name) ? USUAL_NETWORKS.length : 0) + USUAL_NETWORKS.findIndex((each) => each.test(address)),
      })),
  );
  const [best] = candidates.sort((a, b) => a.rank - b.rank);
  if (!best)
    throw new ReelinError('network', 'This computer is on no local network. Connect it to one, and try again.');
  return best;
}
