import { hasCode } from '../../shared/protocol/errors.ts';
import type { JobContext, Outcome } from './context.ts';
import { produce } from './produce.ts';

/** Has the page itself fetch what its server does not have, as when only its service worker knows the address. */
export async function saveFromPage(failure: unknown, context: JobContext): Promise<Outcome> {
  const { pageFetcher, request } = context;
  const mayBeUnknown = hasCode(failure, 'not_found', 'not_media', 'access_denied', 'http_error', 'network', 'damaged');
  if (!pageFetcher || !mayBeUnknown || request.route === 'site' || request.url.startsWith('blob:')) throw failure;
  context.log(`Asking the page for it, as the server failed: ${failure.message}`);
  return produce({ ...context, fetcher: pageFetcher }).catch((error) => {
    context.signal.throwIfAborted();
    context.log(`The page failed too: ${error.message}`);
    throw failure;
  });
}
