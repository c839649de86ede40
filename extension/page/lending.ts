import { containerOf, textOf } from './containers.ts';
import type { PageAnswer, PageAsk } from './page-asks.ts';
import type { Tell } from './signals.ts';

const MAX_BLOBS = 200;
const MAX_READS = 64;
/** In base64 this is two thirds of a frame to the engine. */
const PIECE_BYTES = 512 * 1024;
/** How long the watcher may take to say that a player has a Blob. */
const GRACE_MS = 3000;

interface Reading {
  reader?: ReadableStreamDefaultReader<Uint8Array>;
  rest?: Uint8Array;
}

/** Reads, for a download, what only the page can: its own Blobs, and what its service worker answers. */
export class Lending {
  // Taken now, before the page can replace it.
  readonly #fetch = fetch.bind(globalThis);
  readonly #blobs = new Map<string, { blob: Blob; revokedAt?: number }>();
  readonly #readings = new Map<number, Reading>();
  #inUse: string[] = [];

  /** Tells of a Blob if it is a media file, whatever type it was given. Says whether it is. */
  async noteBlob(url: string, blob: Blob, tell: Tell): Promise<boolean> {
    this.#blobs.set(keyOf(url), { blob });
    for (const key of this.#blobs.keys()) if (this.#blobs.size > MAX_BLOBS) this.#blobs.delete(key);
    const format = containerOf(new Uint8Array(await blob.slice(0, 400).arrayBuffer()));
    const isMedia = format !== undefined || /^(video|audio)\/(?!.*mpeg(url|\.dash))/i.test(blob.type);
    if (isMedia) tell({ type: 'blob', url, mime: blob.type, format, sizeBytes: blob.size });
    else this.#blobs.delete(keyOf(url));
    return isMedia;
  }

  /** A player holds on to its Blob after the address is revoked, and so does this, but no longer. */
  noteRevoked(url: string): void {
    const held = this.#blobs.get(keyOf(url));
    if (!held) return;
    held.revokedAt = Date.now();
    setTimeout(() => this.#sweep(), GRACE_MS + 100);
  }

  async answer(ask: PageAsk): Promise<PageAnswer> {
    if (ask.to === 'keep') {
      this.#inUse = ask.urls.map(keyOf);
      this.#sweep();
      return {};
    }
    if (ask.to === 'open') return this.#open(ask.id, ask.url, ask.range);
    if (ask.to === 'read') return { base64: await this.#read(ask.id) };
    this.#close(ask.id);
    return {};
  }

  #blobAt(url: string): Blob {
    const held = this.#blobs.get(keyOf(url));
    if (!held) throw new Error('The page no longer has it.');
    return held.blob;
  }

  #sweep(): void {
    for (const [key, { revokedAt = Number.POSITIVE_INFINITY }] of this.#blobs)
      if (Date.now() - revokedAt > GRACE_MS && !this.#inUse.includes(key)) this.#blobs.delete(key);
  }

  async #open(id: number, url: string, range: string | undefined): Promise<PageAnswer> {
    const reading: Reading = {};
    this.#readings.set(id, reading);
    for (const old of this.#readings.keys()) if (this.#readings.size > MAX_READS) this.#close(old);
    if (url.startsWith('blob:')) {
      const blob = this.#blobAt(url);
      reading.reader = blob.stream().getReader();
      return { status: 200, headers: [['content-length', String(blob.size)]] };
    }
    const { status, headers, body } = await this.#fetch(url, { headers: range ? { range } : {} });
    reading.reader = body?.getReader();
    if (!this.#readings.has(id)) await reading.reader?.cancel();
    return { status, headers: [...headers] };
  }

  /** Empty at the end. */
  async #read(id: number): Promise<string> {
    const reading = this.#readings.get(id);
    if (!reading) throw new Error('It is not being read.');
    while (!reading.rest?.length) {
      reading.rest = (await reading.reader?.read())?.value;
      if (!reading.rest) return '';
    }
    const piece = reading.rest.subarray(0, PIECE_BYTES);
    reading.rest = reading.rest.subarray(PIECE_BYTES);
    let text = '';
    for (let at = 0; at < piece.length; at += 8192) text += textOf(piece.subarray(at, at + 8192));
    return btoa(text);
  }

  #close(id: number): void {
    this.#readings
      .get(id)
      ?.reader?.cancel()
      .catch(() => {});
    this.#readings.delete(id);
  }
}

/** The part of a blob: address that is its own. */
function keyOf(url: string): string {
  return String(url).replace(/#.*/s, '').slice(-36);
}
