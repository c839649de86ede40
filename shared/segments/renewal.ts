import { hasCode, ReelinError } from '../basics/errors.ts';
import type { Segment } from '../manifests/model.ts';
import { type Plan, slotKey } from '../planning/plan.ts';

/** Fresh addresses for segments whose signatures have run out. All who ask at once share one reload. */
export class Renewal {
  #latest = new Map<string, Segment>();
  #reloading: Promise<void> | undefined;
  /** When a reload last brought nothing new. Asking again straight away would not either. */
  #fruitlessAt = Number.NEGATIVE_INFINITY;
  readonly #reload: (signal: AbortSignal) => Promise<Plan>;

  constructor(reload: (signal: AbortSignal) => Promise<Plan>) {
    this.#reload = reload;
  }

  current(key: string, original: Segment): Segment {
    return this.#latest.get(key) ?? original;
  }

  /** Whether there is now another address to try for a segment that was refused. */
  async renew(key: string, refused: Segment, signal: AbortSignal): Promise<boolean> {
    const addresses = ({ url, key: secret, init }: Segment): string => `${url} ${secret?.url} ${init?.url}`;
    const hasChanged = (): boolean => addresses(this.current(key, refused)) !== addresses(refused);
    if (hasChanged()) return true;
    if (!this.#reloading && performance.now() - this.#fruitlessAt < 500) return false;
    this.#reloading ??= this.#load(signal).finally(() => {
      this.#reloading = undefined;
    });
    await this.#reloading;
    if (!hasChanged()) this.#fruitlessAt = performance.now();
    return hasChanged();
  }

  async #load(signal: AbortSignal): Promise<void> {
    const { lanes } = await this.#reload(signal);
    this.#latest = new Map(
      lanes.flatMap((lane) => lane.segments.map((segment) => [slotKey(lane.id, segment), segment])),
    );
  }
}

/** Whether a failure is one that a fresh address might cure. */
export function isRefused(error: unknown): error is ReelinError {
  return hasCode(error, 'access_denied', 'link_expired');
}

/** A live source that stays so has been taken down. */
export function isMissingOrRefused(error: unknown): error is ReelinError {
  return hasCode(error, 'not_found') || isRefused(error);
}

export function linkExpired(cause: unknown): ReelinError {
  return new ReelinError(
    'link_expired',
    'The link expired during the download. Open the page again to go on from here.',
    { cause },
  );
}
