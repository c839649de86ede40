import type { Fetcher } from '../fetching/fetcher.ts';
import type { Meter } from '../fetching/meter.ts';
import type { Spool } from '../fetching/spool.ts';
import type { Log } from '../jobs/log.ts';
import type { Resource } from '../manifests/model.ts';

/** AES-128 in CBC mode with PKCS#7 padding. `finish` throws if the padding is wrong. */
export interface Decipher {
  update(chunk: Uint8Array): Uint8Array | Promise<Uint8Array>;
  finish(): Uint8Array | Promise<Uint8Array>;
}

/** What fetching a stream's segments takes from the platform that it runs on. */
export interface SegmentServices {
  fetcher: Fetcher;
  spool: Spool;
  decipher(key: Uint8Array, iv: Uint8Array): Decipher;
  /** Fetches a track that is one file to a place of its own beside the spool, under `name`. Gives its size. */
  fetchWhole(file: WholeFile, signal: AbortSignal): Promise<number>;
  meter: Meter;
  log: Log;
  signal: AbortSignal;
}

export interface WholeFile {
  name: string;
  resource: Resource;
  connections: number;
  onProgress(doneBytes: number, totalBytes: number | undefined): void;
}
