import CRC32 from 'crc-32';
import type { ByteSource } from '../../../shared/basics/bytes.ts';
import { concatBytes } from '../../../shared/basics/bytes.ts';
import { ReelinError } from '../../../shared/basics/errors.ts';
import type { PartialFile } from '../../../shared/fetching/ranged-file.ts';
import { Spool } from '../../../shared/fetching/spool.ts';
import { formatBytes } from '../../../shared/text/format.ts';
import { onceReleased } from '../folders.ts';

/** Kept free beyond a job's own needs, as its size is an estimate. */
const MARGIN = 1.05;

/** A job's files in the origin-private file system. Each is opened once, and stays open until it is closed or removed. */
export class JobFolder {
  readonly #handle: FileSystemDirectoryHandle;
  readonly #open = new Map<string, Promise<FileSystemSyncAccessHandle>>();

  constructor(handle: FileSystemDirectoryHandle) {
    this.#handle = handle;
  }

  file(name: string): Promise<FileSystemSyncAccessHandle> {
    const opening =
      this.#open.get(name) ??
      this.#handle
        .getFileHandle(name, { create: true })
        .then((file) => onceReleased(() => file.createSyncAccessHandle()));
    this.#open.set(name, opening);
    return opening;
  }

  async source(name: string): Promise<ByteSource> {
    const file = await this.file(name);
    return { sizeBytes: file.getSize(), read: async (position, length) => readBytes(file, position, length) };
  }

  async writeText(name: string, text: string): Promise<void> {
    const file = await this.file(name);
    const bytes = new TextEncoder().encode(text);
    writeBytes(file, [bytes], 0);
    file.truncate(bytes.length);
  }

  /** One that is missing or unreadable means starting that step afresh. */
  async readJson<Value>(name: string): Promise<Value | undefined> {
    try {
      return JSON.parse(readText(await this.file(name)));
    } catch {
      return undefined;
    }
  }

  /** The spool, with whatever an earlier attempt has left in it. */
  async openSpool(): Promise<Spool> {
    const [data, journal] = await Promise.all([this.file('segments.data'), this.file('segments.journal')]);
    return Spool.open({
      dataBytes: data.getSize(),
      journal: readText(journal),
      write: async (chunks, offset) => writeBytes(data, [concatBytes(chunks)], offset),
      read: async (into, offset) => data.read(into, { at: offset }),
      appendToJournal: (text) => writeBytes(journal, [new TextEncoder().encode(text)], journal.getSize()),
      crc32: (bytes, soFar) => (typeof bytes === 'string' ? CRC32.str(bytes, soFar) : CRC32.buf(bytes, soFar)) >>> 0,
      close: async () => {},
    });
  }

  /** A file that is fetched in ranges, with its journal beside it. */
  async partialFile(name: string): Promise<PartialFile> {
    const file = await this.file(name);
    const journalName = `${name}.journal`;
    return {
      size: async () => file.getSize(),
      read: async (position, length) => readBytes(file, position, length),
      write: async (chunks, position) => writeBytes(file, chunks, position),
      empty: async () => file.truncate(0),
      readJournal: () => this.readJson(journalName),
      writeJournal: (journal) => {
        file.flush();
        return this.writeText(journalName, JSON.stringify(journal));
      },
      removeJournal: () => this.writeText(journalName, ''),
    };
  }

  /** Throws unless the browser will let the job have so many bytes in all. */
  async checkRoom(neededBytes: number): Promise<void> {
    const { quota, usage = 0 } = await navigator.storage.estimate();
    const files = await Promise.all(this.#open.values());
    const freeBytes =
      (quota ?? Number.POSITIVE_INFINITY) - usage + files.reduce((sum, file) => sum + file.getSize(), 0);
    if (neededBytes * MARGIN > freeBytes)
      throw Object.assign(
        storageFull(
          `this takes about ${formatBytes(neededBytes)} while it is put together, and there are ${formatBytes(Math.max(0, freeBytes))}`,
        ),
        { mayPass: false },
      );
  }

  /** Flushes and closes the files with these names, so that the saver's page can read them, and deletes all others. */
  async leaveOnly(names: string[]): Promise<void> {
    for (const [name, opening] of this.#open) {
      const file = await opening;
      if (names.includes(name)) file.flush();
      file.close();
    }
    this.#open.clear();
    const all: string[] = [];
    for await (const name of this.#handle.keys()) all.push(name);
    for (const name of all) if (!names.includes(name)) await onceReleased(() => this.#handle.removeEntry(name));
  }
}

export function storageFull(reason?: string): ReelinError {
  return new ReelinError(
    'disk_full',
    `The browser has too little storage${reason ? `: ${reason}` : ''}. Free some disk space, and try again.`,
  );
}

/** A write to a disk that is filling up may succeed in part. */
export function writeBytes(file: FileSystemSyncAccessHandle, chunks: Uint8Array[], position: number): void {
  let at = position;
  for (const chunk of chunks) {
    if (file.write(chunk, { at }) !== chunk.length) throw storageFull();
    at += chunk.length;
  }
}

function readBytes(file: FileSystemSyncAccessHandle, position: number, length: number): Uint8Array {
  const bytes = new Uint8Array(length);
  return bytes.subarray(0, file.read(bytes, { at: position }));
}

function readText(file: FileSystemSyncAccessHandle): string {
  return new TextDecoder().decode(readBytes(file, 0, file.getSize()));
}
