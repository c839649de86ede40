export const STALL_MS = 8000;

/** Less than this in one period is a stall too, so that a trickle cannot hold a request for ever. */
export const MIN_BYTES = 1024;

/** Calls back when a request has waited too long for data. Time that the reader takes is not held against it. */
export class Watchdog {
  #bytes = MIN_BYTES;
  #isReading = false;
  readonly #timer: NodeJS.Timeout;

  constructor(onStall: () => void) {
    this.#timer = setTimeout(() => (this.#isReading ? onStall() : this.#timer.refresh()), STALL_MS);
  }

  received(sizeBytes: number): void {
    this.#isReading = false;
    this.#bytes += sizeBytes;
  }

  /** The reader is ready for more. */
  waiting(): void {
    this.#isReading = true;
    if (this.#bytes < MIN_BYTES) return;
    this.#bytes = 0;
    this.#timer.refresh();
  }

  stop(): void {
    clearTimeout(this.#timer);
  }
}
