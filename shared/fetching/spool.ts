import type { ByteSource } from '../basics/bytes.ts';
import { concatBytes } from '../basics/bytes.ts';
import type { SegmentFacts } from '../containers/facts.ts';
import type { Slot } from '../manifests/model.ts';

type Extent = [offset: number, length: number];

export interface SpooledBytes {
  extents: Extent[];
  sizeBytes: number;
  crc: number;
}

/** A fetched segment. It names no address, so the journal holds no secret. */
export interface StoredSegment extends SpooledBytes {
  lane: string;
  slot: Slot;
  facts: SegmentFacts;
  init?: SpooledBytes;
  /** A whole file lies beside the spool under this name, and has no extents. */
  file?: string;
}

/** A spool's two files, wherever they lie. */
export interface SpoolFiles {
  /** What they held when they were opened. */
  dataBytes: number;
  journal: string;
  write(chunks: Uint8Array[], offset: number): Promise<void>;
  /** Says how many bytes there were. */
  read(into: Uint8Array, offset: number): Promise<number>;
  appendToJournal(text: string): void;
  /** Unsigned, and of a text's UTF-8. It runs over every byte, so it is the platform's quickest. */
  crc32(data: Uint8Array | string, soFar?: number): number;
  close(): Promise<void>;
}

type JournalLine = { key: string; stored?: StoredSegment };

const BLOCK_BYTES = 256 * 1024;

/**
 * A job's segments, in one data file and one journal, however many there are.
 * Data is only ever appended, and a segment counts once its journal line is whole and its checksum holds.
 * So a crash, a full disk or a power cut loses at most the segments that were being written.
 */
export class Spool {
  readonly #files: SpoolFiles;
  readonly #stored = new Map<string, StoredSegment>();
  readonly #codings = new Map<string, SegmentFacts['codings']>();
  #end: number;

  private constructor(files: SpoolFiles) {
    this.#files = files;
    this.#end = files.dataBytes;
  }

  static async open(files: SpoolFiles): Promise<Spool> {
    const spool = new Spool(files);
    try {
      await spool.#replay(files.journal);
      return spool;
    } catch (error) {
      await files.close();
      throw error;
    }
  }

  get(key: string): StoredSegment | undefined {
    return this.#stored.get(key);
  }

  get size(): number {
    return this.#stored.size;
  }

  entries(): [string, StoredSegment][] {
    return [...this.#stored];
  }

  /** Writes a stream of bytes. `trailingBytes` is asked at its end, and says how many of them to leave out. */
  async write(
    chunks: AsyncIterable<Uint8Array> | Uint8Array[],
    trailingBytes: () => number = () => 0,
  ): Promise<SpooledBytes> {
    const bytes: SpooledBytes = { extents: [], sizeBytes: 0, crc: 0 };
    let block: Uint8Array[] = [];
    let blockBytes = 0;
    const flush = (): Promise<void> => {
      const [buffers, offset] = [block, this.#end];
      for (const buffer of buffers) bytes.crc = this.#files.crc32(buffer, bytes.crc);
      const last = bytes.extents.at(-1);
      if (last && last[0] + last[1] === offset) last[1] += blockBytes;
      else bytes.extents.push([offset, blockBytes]);
      bytes.sizeBytes += blockBytes;
      this.#end += blockBytes;
      block = [];
      blockBytes = 0;
      return this.#files.write(buffers, offset);
    };
    for await (const chunk of chunks) {
      block.push(chunk);
      blockBytes += chunk.length;
      if (blockBytes >= BLOCK_BYTES) await flush();
    }
    const excess = trailingBytes();
    if (blockBytes > 0) await flush();
    return excess > 0 ? this.#shorten(bytes, bytes.sizeBytes - excess) : bytes;
  }

  /** Each chunk is valid only until the next is asked for: they share `buffer`. */
  async *read({ extents }: SpooledBytes, buffer: Uint8Array = new Uint8Array(BLOCK_BYTES)): AsyncGenerator<Uint8Array> {
    for (const [offset, length] of extents) {
      for (let done = 0; done < length; ) {
        const bytesRead = await this.#files.read(buffer.subarray(0, length - done), offset + done);
        if (bytesRead === 0) return;
        done += bytesRead;
        yield buffer.subarray(0, bytesRead);
      }
    }
  }

  async readWhole(bytes: SpooledBytes): Promise<Uint8Array> {
    const chunks: Uint8Array[] = [];
    for await (const chunk of this.read(bytes)) chunks.push(new Uint8Array(chunk));
    return concatBytes(chunks);
  }

  /** These stretches of the spool, one after another, as if they were a file. */
  sourceOf(extents: Extent[]): ByteSource {
    let sizeBytes = 0;
    const starts = extents.map(([, length]) => {
      sizeBytes += length;
      return sizeBytes - length;
    });
    let index = 0;
    const read = async (position: number, length: number): Promise<Uint8Array> => {
      const bytes = new Uint8Array(Math.max(0, Math.min(length, sizeBytes - position)));
      for (let done = 0; done < bytes.length; ) {
        // A reader mostly goes on near where it was.
        while ((starts[index] ?? 0) > position + done) index--;
        while ((starts[index + 1] ?? sizeBytes) <= position + done) index++;
        const [offset = 0, extentBytes = 0] = extents[index] ?? [];
        const skipped = position + done - (starts[index] ?? 0);
        const count = await this.#files.read(bytes.subarray(done, done + extentBytes - skipped), offset + skipped);
        if (count === 0) throw new RangeError('The spool is shorter than its journal says.');
        done += count;
      }
      return bytes;
    };
    return { sizeBytes, read };
  }

  commit(key: string, stored: StoredSegment): void {
    this.#record({ key, stored });
    this.#keep(key, stored);
  }

  forget(key: string): void {
    this.#record({ key });
    this.#stored.delete(key);
  }

  close(): Promise<void> {
    return this.#files.close();
  }

  /** Segments share their equal codings. V8 lays an object with the key 256 out as an array, which takes kilobytes. */
  #keep(key: string, stored: StoredSegment): void {
    const text = JSON.stringify(stored.facts.codings);
    if (!this.#codings.has(text)) this.#codings.set(text, stored.facts.codings);
    if (text) stored.facts.codings = this.#codings.get(text);
    this.#stored.set(key, stored);
  }

  /** A line starts with its line break, so that it stands alone even after one that was cut short. */
  #record(line: JournalLine): void {
    const text = JSON.stringify(line);
    this.#files.appendToJournal(`\n${this.#files.crc32(text)} ${text}`);
  }

  async #replay(journal: string): Promise<void> {
    for (const line of journal.split('\n')) {
      const text = line.slice(line.indexOf(' ') + 1);
      if (!line.startsWith(`${this.#files.crc32(text)} `)) continue;
      const { key, stored }: JournalLine = JSON.parse(text);
      if (stored) this.#keep(key, stored);
      else this.#stored.delete(key);
    }
    const buffer = new Uint8Array(BLOCK_BYTES);
    for (const [key, stored] of this.#stored) {
      for (const bytes of stored.init ? [stored.init, stored] : [stored]) {
        if (!stored.file && (await this.#crcOf(bytes, buffer)) !== bytes.crc) this.forget(key);
      }
    }
  }

  async #shorten(bytes: SpooledBytes, sizeBytes: number): Promise<SpooledBytes> {
    let left = sizeBytes;
    const extents = bytes.extents.flatMap(([offset, length]): Extent[] => {
      const kept = Math.min(length, left);
      left -= kept;
      return kept > 0 ? [[offset, kept]] : [];
    });
    return { extents, sizeBytes, crc: await this.#crcOf({ ...bytes, extents }) };
  }

  async #crcOf(bytes: SpooledBytes, buffer?: Uint8Array): Promise<number> {
    let crc = 0;
    for await (const chunk of this.read(bytes, buffer)) crc = this.#files.crc32(chunk, crc);
    return crc;
  }
}
