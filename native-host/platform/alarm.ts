/** A timer does not count the time that the computer sleeps, so the clock is looked at again this often. */
const LOOK_MS = 30_000;

/** Calls `ring` when the clock reaches a time, and now and then before. It does not keep the process alive. */
export class Alarm {
  readonly #ring: () => void;
  #timer: NodeJS.Timeout | undefined;

  constructor(ring: () => void) {
    this.#ring = ring;
  }

  /** For the earliest of these. With none, it is off. */
  set(times: number[]): void {
    clearTimeout(this.#timer);
    const waitMs = times.reduce((least, at) => Math.min(least, at - Date.now()), LOOK_MS);
    if (times.length > 0) this.#timer = setTimeout(this.#ring, Math.max(0, waitMs)).unref();
  }
}
