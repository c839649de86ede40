import type { Destination } from '../../../shared/automation/destination.ts';
import { agentsFor, type PeerOf } from './agents.ts';
import { s3Store } from './s3.ts';
import type { Store } from './store.ts';
import { webdavStore } from './webdav.ts';

type ServerKind = Exclude<Destination['kind'], 'folder'>;

const STORES = { s3: s3Store, webdav: webdavStore } satisfies Record<ServerKind, unknown>;

/** The entry of the bundle that holds the client libraries. */
export function serverStore(kind: ServerKind, destination: Destination, peerOf: PeerOf): Store {
  return STORES[kind](destination, agentsFor(peerOf));
}
