import { latin1 } from '../basics/bytes.ts';
import { ReelinError } from '../basics/errors.ts';
import { LIMITS } from '../manifests/limits.ts';
import type { Credentials } from './credentials.ts';
import { statusFailure } from './failures.ts';
import type { Reply } from './transport.ts';
import { headerOf } from './transport.ts';

/** Makes one request, and gives its reply whatever the status. */
export type Exchange = (url: URL, headers: Record<string, string>) => Promise<Reply>;

const REDIRECTS = new Set([301, 302, 303, 307, 308]);

/** One GET, with redirects followed and credentials chosen anew at each. Anything but a 2xx reply is thrown. */
export async function followRedirects(
  exchange: Exchange,
  credentials: Credentials,
  address: string,
  extra: Record<string, string>,
): Promise<Reply> {
  let url = new URL(address);
  for (let hops = 0; hops <= LIMITS.redirects; hops++) {
    const headers = { ...(await credentials.headersFor(url)), 'accept-encoding': 'identity', ...extra };
    const reply = await exchange(url, headers);
    const setCookie = reply.headers['set-cookie'];
    if (setCookie) await credentials.remember(url, setCookie);
    if (reply.status >= 200 && reply.status < 300) return reply;
    const location = REDIRECTS.has(reply.status) && headerOf(reply.headers, 'location');
    if (!location) throw statusFailure(url.hostname, reply.status, reply.headers, await bodyStart(reply));
    // Reading the short body, rather than closing, keeps the connection for the next request.
    void bodyStart(reply);
    url = redirectTarget(location, url);
  }
  throw new ReelinError('limit_exceeded', `The address redirects more than the limit of ${LIMITS.redirects} times.`);
}

function redirectTarget(location: string, from: URL): URL {
  // Header bytes arrive as Latin-1, and servers put raw UTF-8 here.
  const escaped = location.replace(/[\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16)}`);
  const url = URL.canParse(escaped, from.href) ? new URL(escaped, from) : undefined;
  if (url?.protocol === 'http:' || url?.protocol === 'https:') return url;
  throw new ReelinError('blocked_address', `${from.hostname} redirects to something other than an http(s) address.`);
}

/** The first few kilobytes of a reply that is not wanted for its body. */
async function bodyStart(reply: Reply): Promise<string> {
  let text = '';
  const timer = setTimeout(reply.close, 1000);
  try {
    for await (const chunk of reply.body) {
      text += latin1(chunk);
      if (text.length > 16_384) break;
    }
  } catch {
    // The status is the failure to report, whatever became of the body.
  }
  clearTimeout(timer);
  return text;
}
