import type { Socket } from 'node:net';

/** With this much unread, the socket is paused. */
const UNREAD_BYTES = 128 * 1024;

/** Hands out a socket's chunks as they are asked for, without copying them. */
export class SocketReader {
  readonly socket: Socket;
  /** All that has ever arrived. */
  receivedBytes = 0;
  readonly #chunks: Buffer[] = [];
  #unreadBytes = 0;
  #ending: { error?: Error } | undefined;
  #wake = (): void => {};

  constructor(socket: Socket) {
    this.socket = socket;
    socket.on('data', this.#onData).on('end', this.#onEnd).on('close', this.#onClose).on('error', this.#onEnd);
    socket.resume();
  }

  /** It is open, and has sent nothing that nobody asked for. */
  get isClean(): boolean {
    return !this.#ending && this.#chunks.length === 0;
  }

  /** Gives nothing once the other side has closed. */
  async read(): Promise<Buffer | undefined> {
    while (this.isClean) {
      await new Promise<void>((resolve) => {
        this.#wake = resolve;
      });
    }
    const chunk = this.#chunks.shift();
    if (!chunk && this.#ending?.error) throw this.#ending.error;
    this.#unreadBytes -= chunk?.length ?? 0;
    if (this.#unreadBytes < UNREAD_BYTES) this.socket.resume();
    return chunk;
  }

  /** Puts back the part of a chunk that belongs to whatever comes next. */
  unread(rest: Buffer): void {
    if (rest.length === 0) return;
    this.#chunks.unshift(rest);
    this.#unreadBytes += rest.length;
  }

  /** Gives the socket up, with its unread bytes, to another protocol. */
  detach(): Socket {
    const { socket } = this;
    socket.pause().off('data', this.#onData).off('end', this.#onEnd).off('close', this.#onClose);
    for (const chunk of this.#chunks.toReversed()) socket.unshift(chunk);
    return socket;
  }

  readonly #onData = (chunk: Buffer): void => {
    this.#chunks.push(chunk);
    this.receivedBytes += chunk.length;
    this.#unreadBytes += chunk.length;
    if (this.#unreadBytes >= UNREAD_BYTES) this.socket.pause();
    this.#wake();
  };

  readonly #onEnd = (error?: Error): void => {
    this.#ending ??= { error };
    this.#wake();
  };

  readonly #onClose = (): void => this.#onEnd(closedEarly());
}

/** The error for a connection that ends in the middle of a reply. */
export function closedEarly(): Error {
  return Object.assign(new Error('The other side closed the connection.'), { code: 'ECONNRESET' });
}
