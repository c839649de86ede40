import { ReelinError } from '../../shared/basics/errors.ts';
import type { RawReply, ReplyHeaders, Transport } from '../../shared/fetching/transport.ts';
import type { Ask } from '../../shared/protocol/messages.ts';

interface Link {
  send(ask: Ask): void;
}

export interface BrowserRoute {
  /** Whether the job came from a browser at all. */
  isNamed: boolean;
  isOpen(): boolean;
  transport: Transport;
}

/** The browsers that are connected, as a way to make requests with their network stack. */
export class Browsers {
  readonly #links = new Map<string, Link>();
  readonly #exchanges = new Map<number, { link: Link; exchange: Exchange }>();
  #nextId = 1;

  attach(browserId: string, link: Link): void {
    this.#links.set(browserId, link);
  }

  detach(gone: Link): void {
    for (const [id, link] of this.#links) if (link === gone) this.#links.delete(id);
    for (const { link, exchange } of this.#exchanges.values()) if (link === gone) exchange.end('The browser closed.');
  }

  /** Says whether that browser is there to hear it. */
  ask(browserId: string | undefined, ask: Ask): boolean {
    const link = this.#links.get(browserId ?? '');
    link?.send(ask);
    return link !== undefined;
  }

  /** A connection may answer only what it was asked. */
  exchange(fetchId: number, from: Link): Exchange {
    const open = this.#exchanges.get(fetchId);
    if (open?.link !== from) throw new ReelinError('wrong_state', 'The engine is not waiting for this request.');
    return open.exchange;
  }

  /** With a `page`, that page makes the requests. */
  route(browserId = '', page?: string): BrowserRoute {
    return {
      isNamed: browserId !== '',
      isOpen: () => this.#links.has(browserId),
      transport: async (url, headers, signal) => {
        signal.throwIfAborted();
        const link = this.#links.get(browserId);
        if (!link) throw new Error('The browser closed.');
        const fetchId = this.#nextId++;
        const cancel = (): void => {
          link.send({ ask: 'cancel', fetchId });
          exchange.end('The request was given up.');
        };
        const exchange = new Exchange(() => {
          this.#exchanges.delete(fetchId);
          signal.removeEventListener('abort', cancel);
        });
        this.#exchanges.set(fetchId, { link, exchange });
        signal.addEventListener('abort', cancel);
        link.send({ ask: 'fetch', fetchId, url: url.href, headers, page });
        return exchange.reply;
      },
    };
  }
}

/** One request that a browser is making. It holds a single chunk, and the browser waits until that is taken. */
class Exchange {
  readonly reply: Promise<RawReply>;
  #settle!: { resolve(reply: RawReply): void; reject(error: Error): void };
  #chunk: { bytes: Buffer; taken(): void } | undefined;
  #ending: { error?: Error } | undefined;
  #wake = (): void => {};
  readonly #onEnd: () => void;

  constructor(onEnd: () => void) {
    this.#onEnd = onEnd;
    this.reply = new Promise((resolve, reject) => {
      this.#settle = { resolve, reject };
    });
  }

  head(status: number, headers: ReplyHeaders): void {
    this.#settle.resolve({ status, headers, body: this.#body() });
  }

  data(bytes: Buffer): Promise<void> {
    if (this.#chunk) {
      this.end('The browser sent data out of turn.');
      throw new ReelinError('wrong_state', 'The last data has not been taken yet.');
    }
    return new Promise((taken) => {
      this.#chunk = { bytes, taken };
      this.#wake();
    });
  }

  end(reason?: string): void {
    this.#ending ??= { error: reason === undefined ? undefined : new Error(reason) };
    if (reason !== undefined) this.#chunk?.taken();
    this.#settle.reject(new Error(reason ?? 'The browser gave no reply.'));
    this.#onEnd();
    this.#wake();
  }

  async *#body(): AsyncGenerator<Buffer> {
    for (;;) {
      const chunk = this.#chunk;
      if (this.#ending?.error) throw this.#ending.error;
      if (chunk) {
        this.#chunk = undefined;
        chunk.taken();
        yield chunk.bytes;
      } else if (this.#ending) {
        return;
      } else {
        await new Promise<void>((resolve) => {
          this.#wake = resolve;
        });
      }
    }
  }
}
