/** About what a tool's pipe takes in one turn. */
const TURN_BYTES = 64 * 1024;

/**
 * Shares the event loop between arriving bytes and everything else. Left alone, fast connections bring megabytes in
 * each turn, while ffmpeg's pipe and the engine's clients get one go, so muxing would wait for the fetch to end.
 */
export class EventLoopShare {
  #usedBytes = 0;
  readonly #waiting: { sizeBytes: number; resolve(): void }[] = [];

  /** Gives something to wait for only when this turn is used up. */
  take(sizeBytes: number): Promise<void> | undefined {
    if (this.#usedBytes >= TURN_BYTES) return new Promise((resolve) => this.#waiting.push({ sizeBytes, resolve }));
    this.#use(sizeBytes);
    return undefined;
  }

  #use(sizeBytes: number): void {
    if (this.#usedBytes === 0) setImmediate(() => this.#next());
    this.#usedBytes += Math.max(1, sizeBytes);
  }

  #next(): void {
    this.#usedBytes = 0;
    while (this.#usedBytes < TURN_BYTES) {
      const first = this.#waiting.shift();
      if (!first) return;
      this.#use(first.sizeBytes);
      first.resolve();
    }
  }
}
