const FIRST_LIMIT = 12;
const MIN_WINDOW_MS = 120;
const GAIN = 1.05;
const MAX_HOLD_MS = 30_000;

/**
 * Hands out the connections to one server, for all jobs, first come first served.
 * The limit is raised while that raises throughput, put back when it does not, and halved when the server objects.
 */
export class Governor {
  #max: number;
  #limit: number;
  #active = 0;
  readonly #waiting = new Set<() => void>();
  #closedUntil = 0;
  #reopenTimer: ReturnType<typeof setTimeout> | undefined;
  #objectedAt = Number.NEGATIVE_INFINITY;
  #latencyMs = 0;
  #window: { start: number; bytes: number } | undefined;
  /** The last raise, while its effect is being measured. */
  #trial: { fromLimit: number; fromRate: number; isLastChance?: boolean } | undefined;
  #hold = { until: 0, nextMs: 500 };
  readonly #now: () => number;

  constructor(max: number, now: () => number = () => performance.now()) {
    this.#max = max;
    this.#limit = Math.min(FIRST_LIMIT, max);
    this.#now = now;
  }

  get limit(): number {
    return this.#limit;
  }

  setMax(max: number): void {
    this.#max = max;
    this.#limit = Math.min(this.#limit, max);
  }

  /** Resolves to the function that gives the connection back. */
  acquire(signal: AbortSignal): Promise<() => void> {
    return new Promise((resolve, reject) => {
      signal.throwIfAborted();
      const onAbort = (): void => {
        this.#waiting.delete(grant);
        reject(signal.reason);
      };
      const grant = (): void => {
        signal.removeEventListener('abort', onAbort);
        let isHeld = true;
        resolve(() => {
          if (isHeld) this.#release();
          isHeld = false;
        });
      };
      signal.addEventListener('abort', onAbort);
      this.#waiting.add(grant);
      this.#admit();
    });
  }

  answered(latencyMs: number): void {
    this.#latencyMs = this.#latencyMs ? Math.min(this.#latencyMs * 1.1, latencyMs) : latencyMs;
  }

  received(sizeBytes: number): void {
    const now = this.#now();
    // Throughput says nothing about the limit while the limit holds nobody back.
    if (this.#waiting.size === 0 && !this.#trial) {
      this.#window = undefined;
      return;
    }
    this.#window ??= { start: now, bytes: 0 };
    if (now < this.#window.start) return;
    this.#window.bytes += sizeBytes;
    const elapsedMs = now - this.#window.start;
    if (elapsedMs < Math.max(MIN_WINDOW_MS, 2 * this.#latencyMs)) return;
    this.#adjust(this.#window.bytes / elapsedMs, now);
    // New connections bring nothing until their first reply, so the next window opens then.
    this.#window = { start: now + this.#latencyMs, bytes: 0 };
  }

  /** `sentAt` is when the refused request began, on this governor's clock. */
  object(sentAt: number, waitMs = 0): void {
    const now = this.#now();
    this.#closedUntil = Math.max(this.#closedUntil, now + waitMs);
    // Requests that were already under way at the last objection belong to that one.
    if (sentAt < this.#objectedAt) return;
    this.#objectedAt = now;
    this.#limit = Math.max(1, Math.floor(Math.min(this.#limit, this.#active) / 2));
    this.#trial = this.#window = undefined;
    this.#pause(now + waitMs);
  }

  #adjust(rate: number, now: number): void {
    const trial = this.#trial;
    this.#trial = undefined;
    const isNoGain = trial && rate < trial.fromRate * GAIN;
    if (isNoGain && !trial.isLastChance) {
      // One poor window may be the engine's own doing: it reads nothing while it starts ffmpeg.
      this.#trial = { ...trial, isLastChance: true };
    } else if (isNoGain) {
      this.#limit = trial.fromLimit;
      this.#pause(now);
    } else if (now >= this.#hold.until && this.#limit < this.#max && this.#waiting.size > 0) {
      this.#trial = { fromLimit: this.#limit, fromRate: rate };
      const isWary = now - this.#objectedAt < 2 * MAX_HOLD_MS;
      this.#limit = Math.min(this.#max, isWary ? this.#limit + 1 : this.#limit * 2);
      this.#admit();
    }
  }

  #pause(from: number): void {
    this.#hold = { until: from + this.#hold.nextMs, nextMs: Math.min(MAX_HOLD_MS, this.#hold.nextMs * 2) };
  }

  #release(): void {
    this.#active--;
    this.#admit();
    if (this.#active > 0 || this.#waiting.size > 0) return;
    this.#trial = this.#window = undefined;
    if (this.#now() - this.#objectedAt > 2 * MAX_HOLD_MS) this.#hold = { until: 0, nextMs: 500 };
  }

  #admit(): void {
    const closedMs = this.#closedUntil - this.#now();
    if (closedMs > 0) {
      clearTimeout(this.#reopenTimer);
      this.#reopenTimer = setTimeout(() => this.#admit(), closedMs + 1);
      return;
    }
    for (const grant of this.#waiting) {
      if (this.#active >= this.#limit) break;
      this.#waiting.delete(grant);
      this.#active++;
      grant();
    }
  }
}

/** The governor of each server. */
export class Governors {
  readonly #byHost = new Map<string, Governor>();

  for(host: string, max: number): Governor {
    const governor = this.#byHost.get(host) ?? new Governor(max);
    this.#byHost.set(host, governor);
    governor.setMax(max);
    return governor;
  }
}
