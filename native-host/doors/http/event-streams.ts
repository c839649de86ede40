import type { ServerResponse } from 'node:http';
import type { EngineEvent } from '../../../shared/protocol/messages.ts';
import type { ReconnectingClient } from '../reconnecting-client.ts';

const KEPT_EVENTS = 5000;
const KEPT_BYTES = 16 * 1024 * 1024;
const MAX_BACKLOG_BYTES = 8 * 1024 * 1024;
const HEARTBEAT_MS = 15_000;
const RECONNECT_MS = 500;
/** One write for each event and stream would keep the server from answering. */
const BATCH_MS = 50;

/**
 * Server-sent events. An id is the engine's number plus the time of the connection to it, so ids rise by one, and none
 * from before a restart can pass for a recent one.
 */
export class EventStreams {
  readonly #engine: ReconnectingClient;
  /** By stream, the id of the last event that it has. None while its snapshot is being taken. */
  readonly #streams = new Map<ServerResponse, number | undefined>();
  #kept: { id: number; text: string }[] = [];
  readonly #unsent: { id: number; text: string }[] = [];
  #keptBytes = 0;
  #base = Date.now() * 1000;
  #lastId: number | undefined;

  constructor(engine: ReconnectingClient) {
    this.#engine = engine;
    engine.listeners.add((event) => this.#onEvent(event));
    engine.onLost = () => {
      this.#flush();
      [this.#kept, this.#keptBytes, this.#lastId] = [[], 0, undefined];
      this.#base = Date.now() * 1000;
      for (const stream of this.#streams.keys()) this.#streams.set(stream, undefined);
      setTimeout(() => [...this.#streams.keys()].map((stream) => this.#begin(stream)), RECONNECT_MS).unref();
    };
    // Proxies close a connection that is silent.
    setInterval(() => [...this.#streams.keys()].map((stream) => stream.write(':\n\n')), HEARTBEAT_MS).unref();
  }

  get count(): number {
    return this.#streams.size;
  }

  open(stream: ServerResponse, lastEventId: number): void {
    stream.writeHead(200, {
      'content-type': 'text/event-stream',
      'cache-control': 'no-store',
      'x-accel-buffering': 'no',
    });
    stream.write('retry: 1000\n\n');
    stream.on('close', () => this.#streams.delete(stream));
    this.#streams.set(stream, undefined);
    const oldest = (this.#kept[0]?.id ?? (this.#lastId ?? Number.NaN) + 1) - 1;
    if (lastEventId >= oldest && lastEventId <= (this.#lastId ?? 0)) this.#catchUp(stream, lastEventId);
    else void this.#begin(stream);
  }

  closeAll(): void {
    this.#flush();
    for (const stream of this.#streams.keys()) stream.end();
  }

  async #begin(stream: ServerResponse): Promise<void> {
    try {
      const { seq, ...page } = await this.#engine.call('jobs.list', { sort: 'queue', limit: 500 });
      if (!this.#streams.has(stream) || this.#streams.get(stream) !== undefined) return;
      const id = this.#base + seq;
      this.#lastId ??= id;
      stream.write(textOf(id, 'snapshot', page));
      this.#catchUp(stream, id);
    } catch {
      // A client connects again by itself, and is then told why not.
      stream.end();
    }
  }

  #catchUp(stream: ServerResponse, afterId: number): void {
    const missed = this.#kept.filter(({ id }) => id > afterId);
    stream.write(missed.map(({ text }) => text).join(''));
    this.#streams.set(stream, missed.at(-1)?.id ?? afterId);
  }

  #onEvent({ event, seq, data }: EngineEvent): void {
    const id = this.#base + seq;
    const text = textOf(id, event, data);
    this.#lastId = id;
    this.#kept.push({ id, text });
    this.#keptBytes += text.length;
    while (this.#kept.length > KEPT_EVENTS || this.#keptBytes > KEPT_BYTES)
      this.#keptBytes -= this.#kept.shift()?.text.length ?? 0;
    if (this.#unsent.length === 0) setTimeout(() => this.#flush(), BATCH_MS);
    this.#unsent.push({ id, text });
  }

  #flush(): void {
    const events = this.#unsent.splice(0);
    for (const [stream, last] of this.#streams) {
      const news = events.filter(({ id }) => last !== undefined && id > last);
      // One that has stopped reading is dropped. It can come back for a snapshot.
      if (stream.writableLength > MAX_BACKLOG_BYTES) stream.destroy();
      else if (news.length > 0 && !stream.writableEnded) stream.write(news.map(({ text }) => text).join(''));
    }
  }
}

function textOf(id: number, event: string, data: unknown): string {
  return `id: ${id}\nevent: ${event}\ndata: ${JSON.stringify(data)}\n\n`;
}
