import { viewOfBytes } from '../../../shared/basics/bytes.ts';
import { SAMPLE_RATE } from '../../../shared/protocol/restream-commands.ts';

/** The centres of the bands, in hertz. The first and the last are shelves, and the others peaks. */
const BANDS = [60, 230, 910, 3600, 14_000];
const SHELF_SLOPE = Math.SQRT1_2;
const PEAK_Q = 1;

const MAX_VOLUME = 5;
const MAX_GAIN_DB = 30;

/** A change takes this long, so that it makes no click. */
const GLIDE_SAMPLES = 0.04 * SAMPLE_RATE;
/** While a band glides, its coefficients are worked out anew this often. */
const STEP_SAMPLES = 8;

/** A value that moves to its target in a straight line. */
class Glide {
  value: number;
  #target: number;
  #step = 0;

  constructor(value: number) {
    this.value = this.#target = value;
  }

  get isMoving(): boolean {
    return this.value !== this.#target;
  }

  aim(target: number): void {
    this.#target = target;
    this.#step = Math.abs(target - this.value) / GLIDE_SAMPLES;
  }

  advance(samples: number): number {
    const [left, reach] = [this.#target - this.value, this.#step * samples];
    this.value = Math.abs(left) <= reach ? this.#target : this.value + Math.sign(left) * reach;
    return this.value;
  }
}

/** One band for both channels: a biquad in direct form I, which stays calm while its coefficients change. */
class Band {
  readonly gainDb = new Glide(0);
  readonly #index: number;
  #coefficients: Coefficients = [1, 0, 0, 0, 0];
  /** For each channel, its last two inputs and outputs. */
  readonly #history = [new Float64Array(4), new Float64Array(4)];

  constructor(index: number) {
    this.#index = index;
  }

  /** Filters interleaved samples in place. */
  process(samples: Float64Array): void {
    const length = this.gainDb.isMoving ? 2 * STEP_SAMPLES : samples.length;
    for (let from = 0; from < samples.length; from += length) {
      if (this.gainDb.isMoving) this.#coefficients = coefficientsOf(this.#index, this.gainDb.advance(STEP_SAMPLES));
      for (const [channel, history] of this.#history.entries())
        this.#run(samples, from + channel, from + length, history);
    }
  }

  #run(samples: Float64Array, from: number, to: number, history: Float64Array): void {
    const [b0, b1, b2, a1, a2] = this.#coefficients;
    let [x1 = 0, x2 = 0, y1 = 0, y2 = 0] = history;
    for (let at = from; at < to; at += 2) {
      const x = samples[at] ?? 0;
      const y = b0 * x + b1 * x1 + b2 * x2 - a1 * y1 - a2 * y2;
      x2 = x1;
      x1 = x;
      y2 = y1;
      y1 = y;
      samples[at] = y;
    }
    // In silence these would sink into the range where arithmetic is slow.
    history.set([x1, x2, y1, y2].map((value) => (Math.abs(value) < 1e-9 ? 0 : value)));
  }
}

type Coefficients = [b0: number, b1: number, b2: number, a1: number, a2: number];

/** By the formulas of Robert Bristow-Johnson's Audio EQ Cookbook. */
function coefficientsOf(index: number, gainDb: number): Coefficients {
  const amplitude = 10 ** (gainDb / 40);
  const angle = (2 * Math.PI * (BANDS[index] ?? 0)) / SAMPLE_RATE;
  const [sine, cosine] = [Math.sin(angle), Math.cos(angle)];
  if (index > 0 && index < BANDS.length - 1) {
    const alpha = sine / (2 * PEAK_Q);
    const a0 = 1 + alpha / amplitude;
    const middle = (-2 * cosine) / a0;
    return [(1 + alpha * amplitude) / a0, middle, (1 - alpha * amplitude) / a0, middle, (1 - alpha / amplitude) / a0];
  }
  // A high shelf is a low one, mirrored about a quarter of the sample rate.
  const side = index === 0 ? 1 : -1;
  const [sum, difference, turn] = [amplitude + 1, amplitude - 1, side * cosine];
  const width = sine * Math.sqrt(amplitude * ((amplitude + 1 / amplitude) * (1 / SHELF_SLOPE - 1) + 2));
  const a0 = sum + difference * turn + width;
  return [
    (amplitude * (sum - difference * turn + width)) / a0,
    (side * 2 * amplitude * (difference - sum * turn)) / a0,
    (amplitude * (sum - difference * turn - width)) / a0,
    (side * -2 * (difference + sum * turn)) / a0,
    (sum + difference * turn - width) / a0,
  ];
}

export interface FilterChange {
  volume?: number | null;
  eq?: { band: number; gain_db: number }[] | null;
}

/** A player's equaliser and volume. Untouched, they leave every sample as it is. */
export class Filters {
  readonly #volume = new Glide(1);
  readonly #bands = BANDS.map((_, index) => new Band(index));
  #samples = new Float64Array(0);

  /** As in Resonix, a value out of range is brought into it, and an unknown band is passed over. */
  change({ volume, eq }: FilterChange): void {
    if (typeof volume === 'number') this.#volume.aim(clamped(volume, 0, MAX_VOLUME));
    for (const { band, gain_db } of eq ?? [])
      this.#bands[band]?.gainDb.aim(clamped(gain_db, -MAX_GAIN_DB, MAX_GAIN_DB));
  }

  /** Goes to what was last set at once, for a player that has made no sound yet. */
  settle(): void {
    this.apply(Buffer.alloc(4 * (GLIDE_SAMPLES + STEP_SAMPLES)));
  }

  /** Filters a frame of 16-bit stereo in place. */
  apply(frame: Buffer): void {
    if (this.#samples.length !== frame.length / 2) this.#samples = new Float64Array(frame.length / 2);
    const samples = this.#samples;
    const view = viewOfBytes(frame);
    for (let at = 0; at < samples.length; at++) samples[at] = view.getInt16(2 * at, true);
    for (const band of this.#bands) band.process(samples);
    for (let at = 0; at < samples.length; at++) {
      const volume = at % 2 === 0 ? this.#volume.advance(1) : this.#volume.value;
      view.setInt16(2 * at, clamped(Math.round((samples[at] ?? 0) * volume), -32_768, 32_767), true);
    }
  }
}

function clamped(value: number, least: number, most: number): number {
  return Math.min(most, Math.max(least, value));
}
