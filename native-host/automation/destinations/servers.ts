import type { Destination } from '../../../shared/automation/destination.ts';
import { agentsFor, type PeerOf } from './agents.ts';
import { s3Store } from './s3.ts';
import type { Store } from './store.ts';
import { webdavStore } from './webdav.ts';

/** The entry of the bundle that holds the two client libraries. */
export function serverStore(destination: Destination, peerOf: PeerOf): Store {
  return (destination.kind === 's3' ? s3Store : webdavStore)(destination, agentsFor(peerOf));
}
