import { type ErrorCode, ReelinError } from '../basics/errors.ts';
import { headerOf, type ReplyHeaders } from './transport.ts';

/** A request that failed, with the facts that decide whether and when to try again. */
export class RequestFailure extends ReelinError {
  status?: number;
  retryAfterMs?: number;
  isStall?: boolean;
  /** A second request stalled beside the first. */
  wasSentTwice?: boolean;
  /** The server turned the connection away, as servers do when there are too many. */
  isRefusal?: boolean;
}

const CHALLENGE =
  /just a moment|checking your browser|captcha|challenge|enable javascript|verify (that )?you are (a )?human/i;

/** The error for a reply that is no success. Its body may show that it is a challenge page. */
export function statusFailure(host: string, status: number, headers: ReplyHeaders, bodyStart: string): RequestFailure {
  const isChallenge =
    headers['cf-mitigated'] === 'challenge' || (status === 403 && /<\w/.test(bodyStart) && CHALLENGE.test(bodyStart));
  const [code, message] = isChallenge
    ? (['browser_only', `${host} accepts only a browser: it answered with a challenge page.`] as const)
    : describeStatus(host, status);
  return Object.assign(new RequestFailure(code, message), {
    status,
    retryAfterMs: retryAfterMs(headers),
    isRefusal: status === 429 || status === 503,
  });
}

function describeStatus(host: string, status: number): [ErrorCode, string] {
  if (status === 401) return ['access_denied', `${host} wants a sign-in (HTTP 401).`];
  if (status === 403) {
    return [
      'access_denied',
      `${host} refused access (HTTP 403). The link may need a sign-in, or be expired or already used.`,
    ];
  }
  if (status === 404) return ['not_found', `${host} has nothing at this address (HTTP 404).`];
  if (status === 407) return ['access_denied', 'The proxy wants a sign-in (HTTP 407).'];
  if (status === 410) return ['link_expired', `${host} says that the link has expired or was already used (HTTP 410).`];
  if (status === 429) return ['rate_limited', `${host} is limiting requests (HTTP 429). Try again later.`];
  return ['http_error', `${host} answered with HTTP ${status}.`];
}

/** RFC 9110 §10.2.3: seconds, or a date, which is measured against the server's own clock. */
function retryAfterMs(headers: ReplyHeaders): number | undefined {
  const value = headerOf(headers, 'retry-after')?.trim();
  if (!value) return undefined;
  if (/^\d+(\.\d+)?$/.test(value)) return Number(value) * 1000;
  const waitMs = Date.parse(value) - (Date.parse(headerOf(headers, 'date') ?? '') || Date.now());
  return Number.isNaN(waitMs) ? undefined : Math.max(0, waitMs);
}

export function stallFailure(host: string, what = 'stopped sending data'): RequestFailure {
  return Object.assign(new RequestFailure('network', `${host} ${what}.`), { isStall: true });
}

/** The error for a request that got no reply, from the system's own. */
export function connectionFailure(host: string, cause: unknown): ReelinError {
  if (cause instanceof ReelinError) return cause;
  const { code = '', message } = cause as Error & { code?: string };
  if (/CERT|SELF_SIGNED|UNABLE_TO_(VERIFY|GET_ISSUER)/.test(code)) {
    return new RequestFailure(
      'certificate',
      `The certificate of ${host} is not trusted (${message}). If it comes from your own authority, run: reelin config set extraCertificates FILE`,
      { cause },
    );
  }
  const sentence = /ENOTFOUND|EAI_AGAIN/.test(code)
    ? `${host} could not be found. Check the address and your connection.`
    : /ECONNREFUSED|UNREACH/.test(code)
      ? `${host} could not be reached.`
      : `The connection to ${host} broke.`;
  const failure = new RequestFailure('network', sentence, { cause, detail: message });
  return Object.assign(failure, { isRefusal: code === 'ECONNREFUSED' });
}
