import { containerOf, framesStart, mayHoldOneTrack } from './containers.ts';
import { wholeAddress } from './ranges.ts';
import type { Feeder } from './signals.ts';

/** Together these bound what the probe holds of a page's media: 1.5 MiB. */
const KEPT_REPLIES = 48;
const KEPT_BYTES = 32 * 1024;

const KEPT_STARTS = 200;
const SAMPLED_BYTES = 12 * 1024;
const SAMPLES = 8;
const SAMPLE_BYTES = 24;

/** For each SourceBuffer: how many appends are compared with the replies, and how many findings it may give. */
const MAX_LOOKS = 24;
const MAX_TOLD = 6;

/** Anything shorter is a header, a key or a playlist. */
const MIN_BYTES = 2048;

export interface Reply {
  url: string;
  /** The address of the file that it is, or is a range of. */
  file: string;
  isStart: boolean;
  sizeBytes: number;
  head: Uint8Array;
  number: number;
  /** The Media Source that it has fed. */
  src?: string;
}

/** What is known of one SourceBuffer. */
export interface Intake {
  src: string;
  /** How many replies there had been when its Media Source was made. */
  since: number;
  looks: number;
  told: Set<string>;
}

/**
 * Finds out which reply a Media Source is fed from. A player may repackage a segment, but its coded frames stay the
 * same, so short runs of what is appended can be found again in the start of the reply. No append is kept.
 */
export class Feeding {
  replyCount = 0;
  #replies: Reply[] = [];
  readonly #byBuffer = new WeakMap<object, Omit<Reply, 'head'>>();
  /** The files whose start has been seen, and whether each may hold only one track. */
  readonly #starts = new Map<string, boolean>();

  noteReply(url: string, content: unknown): Reply | undefined {
    const bytes = bytesOf(content);
    if (!bytes || !url.startsWith('http')) return undefined;
    const facts = {
      url,
      sizeBytes: bytes.length,
      file: wholeAddress(url, bytes.length),
      isStart: Boolean(containerOf(bytes)),
    };
    if (facts.isStart) {
      this.#starts.delete(facts.file);
      this.#starts.set(facts.file, mayHoldOneTrack(bytes));
      for (const file of this.#starts.keys()) if (this.#starts.size > KEPT_STARTS) this.#starts.delete(file);
    }
    const from = framesStart(bytes);
    const reply = { ...facts, number: ++this.replyCount, head: bytes.slice(from, from + KEPT_BYTES) };
    this.#byBuffer.set(bytes.buffer, { ...facts, number: reply.number });
    this.#replies = [...this.#replies.slice(1 - KEPT_REPLIES), reply];
    return reply;
  }

  /** For a reply that is read as a stream. Says whether more of it is wanted. */
  noteMore(reply: Reply, content: unknown): boolean {
    const more = bytesOf(content)?.subarray(0, KEPT_BYTES - reply.head.length);
    if (!more) return false;
    const head = new Uint8Array(reply.head.length + more.length);
    head.set(reply.head);
    head.set(more, reply.head.length);
    reply.head = head;
    return head.length < KEPT_BYTES;
  }

  /** The replies that this may have come from, if that is news. There are several where videos open with the same frames. */
  feedersOf(intake: Intake, appended: unknown): Feeder[] | undefined {
    const bytes = bytesOf(appended);
    if (!bytes || bytes.length < MIN_BYTES || intake.told.size >= MAX_TOLD) return undefined;
    const same = this.#byBuffer.get(bytes.buffer);
    const found = same ? [same] : intake.looks++ < MAX_LOOKS ? this.#holding(bytes, intake) : [];
    const key = found.map(({ file }) => file).join();
    if (!key || intake.told.has(key)) return undefined;
    intake.told.add(key);
    return found.map(({ url, file, isStart }) => {
      const isOneTrack = this.#starts.get(file);
      return { url, file: isOneTrack === undefined ? undefined : file, isStart, isOneTrack };
    });
  }

  #holding(bytes: Uint8Array, { src, since }: Intake): Reply[] {
    const start = framesStart(bytes);
    const copies = this.#replies.filter(
      ({ sizeBytes, head }) => sizeBytes === bytes.length && head.every((byte, index) => bytes[start + index] === byte),
    );
    const samples = copies.length > 0 ? [] : samplesOf(bytes);
    const hits = this.#replies.map(({ head }) => samples.filter((sample) => holds(head, sample)).length);
    // A packet's header can fall inside a sample.
    const least = Math.max(3, Math.floor(samples.length / 2) + 1, Math.max(...hits) - 2);
    const fitting = [...copies, ...this.#replies.filter((_, index) => (hits[index] ?? 0) >= least)];
    const unclaimed = prefer(fitting, (reply) => (reply.src ?? src) === src);
    const found = prefer(unclaimed, ({ number }) => number > since);
    if (found[0] && found.length === 1) found[0].src = src;
    return found.slice(-8);
  }
}

function prefer(replies: Reply[], test: (reply: Reply) => boolean): Reply[] {
  return replies.some(test) ? replies.filter(test) : replies;
}

function bytesOf(content: unknown): Uint8Array | undefined {
  if (ArrayBuffer.isView(content)) return new Uint8Array(content.buffer, content.byteOffset, content.byteLength);
  return content instanceof ArrayBuffer ? new Uint8Array(content) : undefined;
}

function samplesOf(bytes: Uint8Array): Uint8Array[] {
  const start = framesStart(bytes);
  const step = Math.floor(Math.min(SAMPLED_BYTES, bytes.length - start) / SAMPLES);
  // Padding is the same everywhere.
  return Array.from({ length: SAMPLES }, (_, index) => start + (index + 1) * step)
    .map((end) => bytes.subarray(end - SAMPLE_BYTES, end))
    .filter((sample) => new Set(sample).size > SAMPLE_BYTES / 2);
}

function holds(bytes: Uint8Array, wanted: Uint8Array): boolean {
  for (let at = bytes.indexOf(wanted[0] ?? 0); at >= 0; at = bytes.indexOf(wanted[0] ?? 0, at + 1))
    if (bytes[at + 1] === wanted[1] && wanted.every((byte, index) => bytes[at + index] === byte)) return true;
  return false;
}
