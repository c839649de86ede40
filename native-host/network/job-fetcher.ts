import { Credentials } from '../../shared/fetching/credentials.ts';
import type { FetcherServices } from '../../shared/fetching/fetcher.ts';
import { Fetcher } from '../../shared/fetching/fetcher.ts';
import type { Transport } from '../../shared/fetching/transport.ts';
import type { Session } from '../../shared/jobs/session.ts';
import { open } from './client.ts';
import { EventLoopShare } from './event-loop-share.ts';
import type { SpeedLimit } from './speed-limit.ts';

/** There is one event loop for all jobs. */
const eventLoop = new EventLoopShare();

/** A fetcher whose requests go out by this transport, under the limits that all jobs share. */
export function fetcherOn(
  transport: Transport,
  session: Session | undefined,
  { speedLimit, ...services }: Pick<FetcherServices, 'governors' | 'settings' | 'log'> & { speedLimit: SpeedLimit },
): Fetcher {
  const throttle = speedLimit.share();
  return new Fetcher(session, {
    ...services,
    clientFor: (own) => {
      const credentials = new Credentials(own);
      return (url, headers, signal, hasSpare) => open({ transport, credentials, hasSpare }, url, headers, signal);
    },
    pacing: {
      bytesPerSecond: () => speedLimit.bytesPerSecond,
      throttle: (sizeBytes, signal) => throttle(sizeBytes, signal) ?? eventLoop.take(sizeBytes),
    },
  });
}
