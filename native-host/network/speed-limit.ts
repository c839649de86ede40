import { setTimeout as sleep } from 'node:timers/promises';

const QUANTUM_BYTES = 16_384;

/** Timers are late, so a little unused time may be made up. */
const CATCH_UP_MS = 50;

/** One limit for all jobs. Each job holds one small reservation at a time, so they take even turns. */
export class SpeedLimit {
  bytesPerSecond = 0;
  #freeAt = 0;

  /** Gives a job its way of waiting for bytes, however many connections it has. */
  share(): (sizeBytes: number, signal: AbortSignal) => Promise<void> | undefined {
    let turn: Promise<void> = Promise.resolve();
    return (sizeBytes, signal) => {
      if (!this.bytesPerSecond) return undefined;
      const take = (): Promise<void> => this.#take(sizeBytes, signal);
      turn = turn.then(take, take);
      return turn;
    };
  }

  async #take(sizeBytes: number, signal: AbortSignal): Promise<void> {
    for (let left = sizeBytes; left > 0 && this.bytesPerSecond; left -= QUANTUM_BYTES) {
      signal.throwIfAborted();
      const now = performance.now();
      this.#freeAt =
        Math.max(this.#freeAt, now - CATCH_UP_MS) + (Math.min(left, QUANTUM_BYTES) / this.bytesPerSecond) * 1000;
      if (this.#freeAt > now) await sleep(this.#freeAt - now, undefined, { signal });
    }
  }
}
