import { createReadStream, existsSync } from 'node:fs';
import { stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { Readable } from 'node:stream';
import { nodeCrypto } from '../../platform/crypto.ts';
import { type Store, storeFailure, type Upload } from './store.ts';

const MAX_COPIES = 1000;
const PROBE = Buffer.from('Reelin tried whether it can write here. This file can be deleted.\n');

/** A local file, and its folders and name at the destination. */
export interface FileToSend {
  file: string;
  path: string[];
}

export interface Transfer {
  store: Store;
  signal: AbortSignal;
  /** Unique to the job. */
  tag: string;
  /** Called whenever bytes move. With a count, they are part of the progress. */
  onBytes(count: number): void;
}

/**
 * Copies files that belong together, and gives their paths. It replaces nothing: if a name is taken, all get one number.
 * A file that is there already, byte for byte, is taken for that of an earlier try.
 */
export async function copyAll(
  uploads: FileToSend[],
  stem: string,
  readsBack: boolean,
  transfer: Transfer,
): Promise<string[][]> {
  const { store, signal, tag, onBytes } = transfer;
  for (let copy = 1; copy <= MAX_COPIES; copy++) {
    const named = uploads.map(({ file, path }) => ({ file, path: numbered(path, stem, copy) }));
    const states = [];
    for (const upload of named) if (states.at(-1) !== 'other') states.push(await stateOf(upload, transfer));
    if (states.includes('other')) continue;
    for (const [index, { file, path }] of named.entries()) {
      const { size } = await stat(file);
      if (states[index] === 'same') {
        onBytes(size);
        continue;
      }
      await store.write(path, uploadOf(file, size, `.reelin-${tag}-${index}.tmp`, onBytes), signal);
      const isWhole = readsBack
        ? (await stateOf({ file, path }, transfer)) === 'same'
        : (await store.sizeOf(path, signal)) === size;
      if (isWhole) continue;
      await store.remove(path, signal);
      throw storeFailure('What arrived there is not what was sent.', true);
    }
    return named.map(({ path }) => path);
  }
  throw storeFailure(`It holds ${MAX_COPIES} other files of that name.`, false);
}

/** A server can be serving the very folder that a file is in. Deleting the local copy would then delete both. */
export async function isSamePlace({ file, path }: FileToSend, transfer: Transfer): Promise<boolean> {
  const name = `.reelin-${transfer.tag}-probe`;
  return withProbe([...path.slice(0, -1), name], transfer, async () => existsSync(join(dirname(file), name)));
}

/** Throws unless a file can be written, read back and deleted. */
export async function tryOut(transfer: Transfer): Promise<void> {
  const path = [`reelin-test-${transfer.tag}.txt`];
  const digest = await withProbe(path, transfer, async () =>
    digestOf(await transfer.store.read(path, transfer.signal), transfer),
  );
  if (digest !== (await digestOf([PROBE], transfer)))
    throw storeFailure('What was read back is not what was written.', false);
}

async function withProbe<Result>(
  path: string[],
  { store, signal, tag }: Transfer,
  use: () => Promise<Result>,
): Promise<Result> {
  const upload = { sizeBytes: PROBE.length, open: () => Readable.from([PROBE]), draftName: `.reelin-${tag}-probe.tmp` };
  if ((await store.sizeOf(path, signal)) === undefined) await store.write(path, upload, signal);
  return use().finally(() => store.remove(path, signal));
}

function numbered(path: string[], stem: string, copy: number): string[] {
  return copy === 1 ? path : path.with(-1, `${stem} (${copy})${path.at(-1)?.slice(stem.length)}`);
}

async function stateOf({ file, path }: FileToSend, transfer: Transfer): Promise<'free' | 'same' | 'other'> {
  const { store, signal } = transfer;
  const sizeBytes = await store.sizeOf(path, signal);
  if (sizeBytes === undefined) return 'free';
  if (sizeBytes !== (await stat(file)).size) return 'other';
  const own = await digestOf(createReadStream(file, { signal }), transfer);
  return own === (await digestOf(await store.read(path, signal), transfer)) ? 'same' : 'other';
}

async function digestOf(chunks: AsyncIterable<Buffer> | Buffer[], { signal, onBytes }: Transfer): Promise<string> {
  const digest = nodeCrypto().createHash('sha256');
  for await (const chunk of chunks) {
    signal.throwIfAborted();
    digest.update(chunk);
    onBytes(0);
  }
  return digest.digest('hex');
}

function uploadOf(file: string, sizeBytes: number, draftName: string, onBytes: Transfer['onBytes']): Upload {
  async function* chunks({ start, end, counts }: Parameters<Upload['open']>[0]): AsyncGenerator<Buffer> {
    if (end === start) return;
    for await (const chunk of createReadStream(file, { start, end: end - 1, highWaterMark: 256 * 1024 })) {
      onBytes(counts ? chunk.length : 0);
      yield chunk;
    }
  }
  return { sizeBytes, draftName, open: (range) => Readable.from(chunks(range), { objectMode: false }) };
}
