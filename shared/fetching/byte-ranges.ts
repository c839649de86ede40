/** Below this, a new connection costs more than it saves. */
const MIN_SPLIT_BYTES = 512 * 1024;

/** A stretch of the file that one connection at a time works on. */
export interface OpenRange {
  start: number;
  /** Everything from `start` to here is on disk. */
  position: number;
  /** A `trial` is a split whose request has not been answered. Until then it takes nothing from its neighbour. */
  state: 'idle' | 'busy' | 'trial';
}

/** Which bytes of a file are done, and who fetches the rest. Each range runs until it meets the next. */
export class ByteRanges {
  sizeBytes: number;
  #list: OpenRange[];

  /** `sizeBytes` is infinite while the size is unknown. */
  constructor(sizeBytes: number, done: [start: number, position: number][] = [[0, 0]]) {
    this.sizeBytes = sizeBytes;
    this.#list = done.map(([start, position]) => ({ start, position, state: 'idle' }));
  }

  get first(): OpenRange | undefined {
    return this.#list[0];
  }

  limitOf(range: OpenRange): number {
    return this.#list.find((other) => other.start > range.start && other.state !== 'trial')?.start ?? this.sizeBytes;
  }

  takeIdle(): OpenRange | undefined {
    const range = this.#list.find((each) => each.state === 'idle' && each.position < this.limitOf(each));
    if (range) range.state = 'busy';
    return range;
  }

  /** Proposes to take over the second half of the largest stretch still to come. */
  split(): OpenRange | undefined {
    const lefts = this.#list.map((range, index) => (this.#list[index + 1]?.start ?? this.sizeBytes) - range.position);
    const most = Math.max(...lefts);
    const index = lefts.indexOf(most);
    const victim = this.#list[index];
    if (!victim || most < MIN_SPLIT_BYTES || !Number.isFinite(most)) return undefined;
    const start = victim.position + Math.floor(most / 2);
    const range: OpenRange = { start, position: start, state: 'trial' };
    this.#list.splice(index + 1, 0, range);
    return range;
  }

  withdraw(trial: OpenRange): void {
    this.#list = this.#list.filter((range) => range !== trial);
  }

  get doneBytes(): number {
    return this.done().reduce((sum, [start, position]) => sum + position - start, 0);
  }

  /** The finished stretches, with those that meet joined. The first always starts at 0. */
  done(): [start: number, position: number][] {
    const stretches: [number, number][] = [];
    for (const { start, position } of this.#list) {
      const last = stretches.at(-1);
      if (last && start <= last[1]) last[1] = Math.max(last[1], position);
      else if (!last || position > start) stretches.push([start, position]);
    }
    return stretches;
  }
}
