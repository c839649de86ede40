import type { Agent } from 'node:http';
import type { Readable } from 'node:stream';
import { ReelinError } from '../../../shared/basics/errors.ts';

export interface Upload {
  sizeBytes: number;
  /** The bytes from `start` up to, but without, `end`. With `counts`, they are progress. */
  open(range: { start: number; end: number; counts: boolean }): Readable;
  /** A hidden name for it while it is not whole. It is the same at every try, so that none leaves a stray file. */
  draftName: string;
}

/** A place that holds files. A path is its folders and its name, inside that place. */
export interface Store {
  /** A path or an address, for the user. */
  locate(path: string[]): string;
  /** Undefined if there is no such file. */
  sizeOf(path: string[], signal: AbortSignal): Promise<number | undefined>;
  read(path: string[], signal: AbortSignal): Promise<AsyncIterable<Buffer>>;
  /** The file appears whole, or not at all. */
  write(path: string[], upload: Upload, signal: AbortSignal): Promise<void>;
  remove(path: string[], signal: AbortSignal): Promise<void>;
}

export interface Agents {
  httpAgent: Agent;
  httpsAgent: Agent;
}

/** `isPassing`: it may well work later, without anyone's help. */
export type StoreFailure = ReelinError & { isPassing: boolean };

export function storeFailure(message: string, isPassing: boolean, detail?: string): StoreFailure {
  return Object.assign(new ReelinError('destination_failed', message, { detail }), { isPassing });
}
