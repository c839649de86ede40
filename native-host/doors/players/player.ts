import type { WebSocket } from '@fastify/websocket';
import { Filters } from './filters.ts';
import { FRAME_BYTES, FRAME_MS, type SoundFeed } from './sound-feed.ts';

/** A listener is dropped when this much waits for it, beyond what the system holds. */
const MAX_BACKLOG_BYTES = (1000 / FRAME_MS) * FRAME_BYTES;
/** A longer delay, as after the computer has slept, is not made up for. */
const MAX_CATCH_UP_MS = 1000;
/** RFC 6455 §5.5: what is left of a close frame for its reason. */
const MAX_REASON_BYTES = 123;

/** Sends one source's frames to its listeners, at the pace at which they play. */
export class AudioPlayer {
  readonly filters = new Filters();
  readonly #feed: SoundFeed;
  readonly #listeners = new Set<WebSocket>();
  #isPaused = false;
  #isBegun = false;
  #hasSounded = false;
  #ending: SoundFeed['ending'];
  #timer: NodeJS.Timeout | undefined;
  /** When the next frame is due. Each adds its length to this, so a late timer causes no drift. Absent while it waits. */
  #dueAt: number | undefined;
  #heardAt = Date.now();

  constructor(feed: SoundFeed) {
    this.#feed = feed;
  }

  get isOver(): boolean {
    return this.#ending !== undefined;
  }

  /** For how long it has had no listener. */
  get unheardMs(): number {
    return this.#listeners.size > 0 ? 0 : Date.now() - this.#heardAt;
  }

  listen(socket: WebSocket): void {
    socket.send(Buffer.alloc(FRAME_BYTES));
    this.#listeners.add(socket);
    socket.on('close', () => {
      this.#listeners.delete(socket);
      this.#heardAt = Date.now();
    });
    if (this.#ending) this.#end(this.#ending);
    else if (!this.#isBegun) void this.#feed.begin(() => this.#timer || this.#send());
    this.#isBegun = true;
  }

  play(): void {
    this.#isPaused = false;
    if (!this.#timer) this.#send();
  }

  pause(): void {
    this.#isPaused = true;
  }

  async close(): Promise<void> {
    this.#end({});
    await this.#feed.close();
  }

  /** Sends the frames that are due. */
  #send(): void {
    this.#timer = undefined;
    const now = performance.now();
    let dueAt = this.#dueAt !== undefined && now - this.#dueAt < MAX_CATCH_UP_MS ? this.#dueAt : now;
    this.#dueAt = undefined;
    if (this.#isPaused || this.#ending) return;
    for (; dueAt <= now; dueAt += FRAME_MS) {
      const frame = this.#feed.next();
      if (!frame && this.#feed.ending) this.#end(this.#feed.ending);
      if (!frame) return;
      this.#broadcast(frame);
    }
    this.#dueAt = dueAt;
    this.#timer = setTimeout(() => this.#send(), Math.ceil(dueAt - now));
  }

  #broadcast(frame: Buffer): void {
    if (!this.#hasSounded) this.filters.settle();
    this.#hasSounded = true;
    this.filters.apply(frame);
    for (const socket of this.#listeners) {
      if (socket.bufferedAmount > MAX_BACKLOG_BYTES) socket.terminate();
      else socket.send(frame);
    }
  }

  /** Its listeners learn of the end, and of the reason for a failure, as their connections close. */
  #end(ending: { error?: string }): void {
    this.#ending ??= ending;
    const { error } = this.#ending;
    const { read } = new TextEncoder().encodeInto(error ?? '', new Uint8Array(MAX_REASON_BYTES));
    for (const socket of this.#listeners) socket.close(error ? 1011 : 1000, error?.slice(0, read));
  }
}
