import { concatBytes, uint, uint8, uint16, uint32 } from '../basics/bytes.ts';
import { drmError } from '../basics/errors.ts';
import { audioCoding } from './audio-frames.ts';
import { codingsOf, damaged, type Scanner, type StreamFacts, timeStepOf, unwrap } from './facts.ts';

export const PACKET_BYTES = 188;
const SYNC = 0x47;

/** Room for the tail of the image that a segment is dressed up as. */
const MAX_TRAILING_BYTES = 4096;

/** The stream types of Apple's sample encryption: H.264, AAC, AC-3 and E-AC-3. */
const ENCRYPTED_TYPES = [0xdb, 0xcf, 0xc1, 0xc2];

/** Where the packets begin, or -1. A false start (the G of "PNG") does not repeat every 188 bytes. */
export function findPackets(head: Uint8Array): number {
  for (let start = head.indexOf(SYNC); start >= 0; start = head.indexOf(SYNC, start + 1)) {
    const whole = Math.floor((head.length - start) / PACKET_BYTES);
    const needed = Math.min(8, whole);
    let count = 0;
    while (count < needed && head[start + count * PACKET_BYTES] === SYNC) count++;
    if (count === needed && needed >= (start === 0 ? 1 : 3)) return start;
  }
  return -1;
}

interface Stream {
  kind: StreamFacts['kind'];
  /** Presentation times, in the order they came. */
  times: number[];
  decodeSeconds?: StreamFacts['decodeSeconds'];
  goesBack?: boolean;
  /** Of the sound frames that its packets begin with. */
  codings: string[];
  firstCounter?: number;
  counter: number;
  endsMidFrame: boolean;
}

/** ISO/IEC 13818-1. */
export class MpegTsScanner implements Scanner {
  #carry: Uint8Array = new Uint8Array(0);
  #trailingBytes = 0;
  #hasLostPackets = false;
  readonly #streams = new Map<number, Stream>();
  readonly #types = new Map<number, number>();

  push(chunk: Uint8Array): void {
    let at = 0;
    if (this.#carry.length > 0) {
      at = Math.min(PACKET_BYTES - this.#carry.length, chunk.length);
      this.#carry = concatBytes([this.#carry, chunk.subarray(0, at)]);
      if (this.#carry.length < PACKET_BYTES) return;
      this.#packet(this.#carry, 0);
    }
    for (; at + PACKET_BYTES <= chunk.length; at += PACKET_BYTES) this.#packet(chunk, at);
    this.#carry = new Uint8Array(chunk.subarray(at));
  }

  finish(): ReturnType<Scanner['finish']> {
    if (this.#trailingBytes === 0 && this.#carry[0] === SYNC) throw damaged('a segment that is cut off');
    const streams = [...this.#streams]
      .filter(([, { times }]) => times.length > 0)
      .map(([id, stream]) => summarise(id, stream));
    const endsMidFrame = [...this.#streams.values()].some((stream) => stream.endsMidFrame);
    const codings = Object.fromEntries(
      [...this.#streams].flatMap(([id, { kind, codings }]) => {
        // Where packets do not begin with a frame, their data can look like a header by chance, but not twice running.
        const sure = codings.filter((coding, index) => coding === (codings[index + 1] ?? codings[index - 1] ?? coding));
        const [first, last] = kind === 'video' ? [this.#types.get(id)?.toString()] : [sure[0], sure.at(-1)];
        return first ? [[id, codingsOf(first, last || first)]] : [];
      }),
    );
    const goesBack = [...this.#streams.values()].some((stream) => stream.goesBack);
    const skips = streams.some(
      ({ id, slackSeconds }) => slackSeconds > 1 && this.#streams.get(id)?.times[1] !== undefined,
    );
    const timeStep = goesBack ? 'back' : skips ? 'ahead' : undefined;
    const hasLostPackets = this.#hasLostPackets || undefined;
    return {
      facts: { format: 'mpegts', streams, codings, endsMidFrame, hasLostPackets, timeStep },
      trailingBytes: this.#trailingBytes + this.#carry.length,
    };
  }

  #packet(data: Uint8Array, at: number): void {
    if (data[at] !== SYNC || this.#trailingBytes > 0) {
      this.#trailingBytes += PACKET_BYTES;
      const isPacketAgain = data[at] === SYNC && this.#trailingBytes > PACKET_BYTES;
      if (isPacketAgain || this.#trailingBytes > MAX_TRAILING_BYTES) throw damaged('a segment with corrupt data in it');
      return;
    }
    const header = uint32(data, at);
    if (!(header & 0x10)) return;
    if (header & 0x80) throw drmError('scrambling');
    const id = (header >> 8) & 0x1fff;
    const adaptationBytes = header & 0x20 ? 1 + (data[at + 4] ?? 0) : 0;
    if (header & 0x40_0000) this.#unitStart(id, data.subarray(at + 4 + adaptationBytes, at + PACKET_BYTES));
    const stream = this.#streams.get(id);
    if (!stream) return;
    const counter = header & 0xf;
    // Counters start afresh where packagers join pieces, which is always at the start of a frame.
    if (!(header & 0x40_0000) && ((counter - stream.counter) & 0xf) > 1) this.#hasLostPackets = true;
    stream.firstCounter ??= counter;
    stream.counter = counter;
    // A frame seldom fills its last packet, so that one nearly always has stuffing.
    stream.endsMidFrame = adaptationBytes === 0;
  }

  #unitStart(id: number, payload: Uint8Array): void {
    if (payload.length < 14) return;
    if (uint(payload, 0, 3) !== 1) {
      readProgramMap(payload.subarray(1 + (payload[0] ?? 0)), this.#types);
      return;
    }
    const kind = kindOf(payload);
    if (!kind) return;
    const stream = this.#streams.get(id) ?? { kind, times: [], codings: [], counter: 0, endsMidFrame: false };
    this.#streams.set(id, stream);
    if (kind === 'audio') stream.codings.push(audioCoding(payload.subarray(9 + uint8(payload, 8))) ?? '');
    const times = timesOf(payload);
    if (!times) return;
    const [first = times.decoded, last = first] = stream.decodeSeconds ?? [];
    stream.goesBack ||= timeStepOf(unwrap(times.decoded - last), 0) === 'back';
    stream.decodeSeconds = [first, times.decoded];
    stream.times.push(times.shown);
  }
}

/** When a PES packet's first frame is shown and when it is decoded, if it says. */
export function timesOf(pes: Uint8Array): { shown: number; decoded: number } | undefined {
  const read = (at: number): number =>
    (((uint8(pes, at) >> 1) & 7) * 2 ** 30 + (uint16(pes, at + 1) >> 1) * 2 ** 15 + (uint16(pes, at + 3) >> 1)) /
    90_000;
  const flags = uint8(pes, 7);
  if (!(flags & 0x80)) return undefined;
  return { shown: read(9), decoded: read(flags & 0x40 && pes.length >= 19 ? 14 : 9) };
}

/** Whether a PES packet holds picture or sound, if either. */
export function kindOf(pes: Uint8Array): StreamFacts['kind'] | undefined {
  const streamId = uint8(pes, 3);
  if (streamId >> 4 === 0xe) return 'video';
  if (streamId >> 5 === 0x6) return 'audio';
  // Private streams carry AC-3 and Opus, but also ID3 tags and teletext.
  const dataStart = 9 + uint8(pes, 8);
  const sync = dataStart + 2 <= pes.length ? uint16(pes, dataStart) : 0;
  return sync === 0x0b77 || sync >> 5 === 0x3ff ? 'audio' : undefined;
}

/** Notes each stream's type, and refuses those that are encrypted. */
function readProgramMap(section: Uint8Array, types: Map<number, number>): void {
  if (section.length < 12 || section[0] !== 0x02) return;
  const end = Math.min(section.length, (uint16(section, 1) & 0xfff) - 1);
  for (let at = 12 + (uint16(section, 10) & 0xfff); at + 5 <= end; at += 5 + (uint16(section, at + 3) & 0xfff)) {
    if (ENCRYPTED_TYPES.includes(uint8(section, at))) throw drmError('sample encryption');
    types.set(uint16(section, at + 1) & 0x1fff, uint8(section, at));
  }
}

function summarise(id: number, { kind, times, decodeSeconds, firstCounter = 0, counter }: Stream): StreamFacts {
  const first = times[0] ?? 0;
  const sorted = times.map((time) => first + unwrap(time - first)).sort((a, b) => a - b);
  const steps = sorted.slice(1).map((time, index) => time - (sorted[index] ?? time));
  steps.sort((a, b) => a - b);
  const usualStep = steps[steps.length >> 1];
  return {
    kind,
    id,
    startSeconds: sorted[0] ?? 0,
    endSeconds: (sorted.at(-1) ?? 0) + (usualStep ?? 0),
    // A lone packet can last any time. Otherwise the last is taken to be no longer than the longest before it.
    slackSeconds: steps.at(-1) ?? 30,
    decodeSeconds,
    frames: kind === 'video' ? times.length : undefined,
    counters: [firstCounter, counter],
  };
}
