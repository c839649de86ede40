import { hasCode } from '../basics/errors.ts';
import type { Settings } from '../settings/schema.ts';
import type { RequestFailure } from './failures.ts';

/** A server that asks for a longer wait than this is better come back to later. */
export const MAX_RETRY_AFTER_MS = 5 * 60_000;
const MAX_BACKOFF_MS = 30_000;

/** A refusal is rarely a passing fault, but caches and busy servers do give them. */
const RETRIES_FOR_REFUSAL = 2;

/** With jitter, so that requests that failed together do not come back together. */
export function backoffMs(firstMs: number, doublings: number): number {
  return Math.min(MAX_BACKOFF_MS, firstMs * 2 ** doublings) * (0.5 + Math.random() / 2);
}

/** Counts the failures of one request and says how long to wait before the next try. */
export class RetryBudget {
  #spent = 0;
  #failures = 0;
  #stalls = 0;
  readonly #settings: Pick<Settings, 'retries' | 'retryDelayMs'>;

  constructor(settings: Pick<Settings, 'retries' | 'retryDelayMs'>) {
    this.#settings = settings;
  }

  /** The request got further than before, so its earlier failures no longer count. */
  reset(): void {
    this.#spent = this.#failures = this.#stalls = 0;
  }

  /** Gives nothing when it is time to give up. `isJobMoving`: other requests got data since this one began. */
  delayMs(error: unknown, isJobMoving: boolean): number | undefined {
    if (
      !hasCode(error, 'network', 'http_error', 'rate_limited', 'damaged', 'not_found', 'access_denied', 'browser_only')
    ) {
      return undefined;
    }
    const failure: Partial<RequestFailure> = error;
    const { status = 500, retryAfterMs = 0, isStall, wasSentTwice } = failure;
    if (retryAfterMs > MAX_RETRY_AFTER_MS) return undefined;
    const isPermanent = status < 500 && ![408, 425, 429].includes(status);
    const allowed = Math.min(this.#settings.retries, isPermanent ? RETRIES_FOR_REFUSAL : Number.POSITIVE_INFINITY);
    // Being told to slow down is no failure while the job advances.
    // A second stall with nothing else moving has cost time.
    if (isJobMoving) this.#spent += failure.isRefusal && allowed > 0 ? 0 : 1;
    else this.#spent += wasSentTwice ? 6 : isStall && this.#stalls > 0 ? 5 : 1;
    if (isStall) this.#stalls++;
    if (this.#spent > allowed) return undefined;
    const doublings = Math.min(this.#failures++, this.#spent);
    return Math.max(retryAfterMs, backoffMs(this.#settings.retryDelayMs, doublings));
  }
}
