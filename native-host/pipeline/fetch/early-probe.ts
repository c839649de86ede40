import { latin1, uint32 } from '../../../shared/basics/bytes.ts';
import { isMp4 } from '../../../shared/containers/boxes.ts';
import { type Probe, probe } from '../../tools/ffmpeg/ffprobe.ts';
import type { Uses } from '../task/services.ts';

/** ffprobe reads an MP4's index and its first few frames, which lie well within this. */
const FIRST_FRAMES_BYTES = 2 * 1024 * 1024;

/** For an MP4 whose index comes first: runs ffprobe once all that it reads is on disk, while the rest still arrives. */
export class EarlyProbe {
  #result: Promise<Probe | undefined> | undefined;
  #isSpoilt = false;
  #startBytes = 0;
  readonly #neededBytes: number;
  readonly #run: () => Promise<Probe>;

  constructor(path: string, head: Uint8Array, { tools, signal }: Uses<'tools' | 'signal'>) {
    const at = isMp4(head) ? uint32(head, 0) : head.length;
    const isIndexFirst = at + 8 <= head.length && latin1(head, at + 4, at + 8) === 'moov';
    this.#neededBytes = isIndexFirst ? at + uint32(head, at) + FIRST_FRAMES_BYTES : Number.POSITIVE_INFINITY;
    this.#run = () => probe(tools, path, signal);
  }

  /** `startBytes` is how much of the file is on disk without a gap. It falls when the download starts over. */
  follow(startBytes: number): void {
    if (startBytes < this.#startBytes) this.#isSpoilt = true;
    this.#startBytes = startBytes;
    if (startBytes >= this.#neededBytes) this.#result ??= this.#run().catch(() => undefined);
  }

  /** Only a clean report from a whole index stands for the file. A fragmented MP4's index counts no frames. */
  async result(): Promise<Probe | undefined> {
    const probed = await this.#result;
    const isWhole = probed?.streams.every(({ nb_frames, duration }) => nb_frames && duration) && !probed.warnings;
    return isWhole && !this.#isSpoilt ? probed : undefined;
  }
}
