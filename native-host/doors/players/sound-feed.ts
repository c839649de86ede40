import { once } from 'node:events';
import { get } from 'node:http';
import type { Call } from '../../../shared/protocol/caller.ts';
import type { RestreamView } from '../../../shared/protocol/restream-commands.ts';
import { SAMPLE_RATE } from '../../../shared/protocol/restream-commands.ts';

export const FRAME_MS = 20;
export const FRAME_BYTES = (4 * SAMPLE_RATE * FRAME_MS) / 1000;

/** This much is read ahead, to bridge a slow segment. */
const AHEAD_FRAMES = 10_000 / FRAME_MS;

/** The engine's raw sound of one source, in frames. It is read from the first call of `begin`. */
export class SoundFeed {
  /** Present once nothing more will come. Frames may be left. */
  ending: { error?: string } | undefined;
  readonly #call: Call;
  readonly #restream: RestreamView;
  readonly #frames: Buffer[] = [];
  readonly #reading = new AbortController();
  #wake = (): void => {};
  #closed: Promise<string | undefined> | undefined;

  constructor(call: Call, restream: RestreamView) {
    this.#call = call;
    this.#restream = restream;
  }

  /** `onNews` is called when there are more frames, or an ending. */
  async begin(onNews: () => void): Promise<void> {
    const isWhole = await this.#read(onNews).then(
      () => true,
      () => false,
    );
    // ffmpeg takes a file that breaks off for one that has ended, so only the engine knows.
    const reason = await this.close();
    this.ending = { error: reason ?? (isWhole ? undefined : 'The engine stopped.') };
    onNews();
  }

  next(): Buffer | undefined {
    if (this.#frames.length < AHEAD_FRAMES) this.#wake();
    return this.#frames.shift();
  }

  /** Has the engine end its decoder. Gives the reason why the source failed, if it did. */
  close(): Promise<string | undefined> {
    this.#reading.abort();
    this.#wake();
    this.#closed ??= this.#call('restreams.end', { id: this.#restream.id }).then(
      ({ error }) => error?.message,
      () => undefined,
    );
    return this.#closed;
  }

  async #read(onNews: () => void): Promise<void> {
    const { signal } = this.#reading;
    const [reply] = await once(
      get(this.#restream.url, { signal, agent: false }).on('error', () => {}),
      'response',
    );
    if (reply.statusCode !== 200) throw new Error(`HTTP ${reply.statusCode}`);
    let rest = Buffer.alloc(0);
    for await (const chunk of reply) {
      rest = Buffer.concat([rest, chunk]);
      for (; rest.length >= FRAME_BYTES; rest = rest.subarray(FRAME_BYTES))
        this.#frames.push(rest.subarray(0, FRAME_BYTES));
      onNews();
      while (this.#frames.length >= AHEAD_FRAMES && !signal.aborted)
        await new Promise<void>((resolve) => {
          this.#wake = resolve;
        });
    }
    if (rest.length > 0) this.#frames.push(Buffer.concat([rest], FRAME_BYTES));
  }
}
