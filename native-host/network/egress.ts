import type { Settings } from '../../shared/settings/schema.ts';
import type { Network } from './network.ts';
import type { SpeedLimit } from './speed-limit.ts';
import type { TabProxy } from './tab-proxy.ts';

/** How one job may reach the network, for the programs that make their own connections. */
export interface Egress {
  network: Network;
  settings: Settings;
  speedLimit: SpeedLimit;
  /** It may not go to a private address. */
  isGuarded: boolean;
  /** The proxy that the job's tab used, if the engine does not. */
  tabProxy?: TabProxy;
}
