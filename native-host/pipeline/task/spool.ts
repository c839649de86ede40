import { appendFileSync, closeSync, constants, openSync } from 'node:fs';
import { open, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import type { SpoolFiles, StoredSegment } from '../../../shared/fetching/spool.ts';
import { Spool } from '../../../shared/fetching/spool.ts';
import { writeAll } from '../../platform/files.ts';
import type { MediaInput } from '../../tools/ffmpeg/run.ts';
import type { Workspace } from './workspace.ts';

/** The spool in a job's work folder, with whatever an earlier run has left in it. */
export async function openSpool(folder: string): Promise<Spool> {
  return Spool.open(await openFiles(folder));
}

async function openFiles(folder: string): Promise<SpoolFiles> {
  const journalPath = join(folder, 'segments.journal');
  const data = await open(join(folder, 'segments.data'), constants.O_RDWR | constants.O_CREAT, 0o600);
  try {
    const journal = openSync(journalPath, 'a', 0o600);
    return {
      dataBytes: (await data.stat()).size,
      journal: await readFile(journalPath, 'utf8'),
      write: (chunks, offset) => writeAll(data, chunks, offset),
      read: async (into, offset) => (await data.read(into, 0, into.length, offset)).bytesRead,
      appendToJournal: (text) => appendFileSync(journal, text),
      crc32,
      close() {
        closeSync(journal);
        return data.close();
      },
    };
  } catch (error) {
    await data.close();
    throw error;
  }
}

const FEED_BYTES = 512 * 1024;

/** A lane's segments as the one stream of bytes that ffmpeg reads. */
export async function* joinSegments(
  spool: Spool,
  segments: AsyncIterable<StoredSegment> | StoredSegment[],
): AsyncGenerator<Uint8Array> {
  const buffer = Buffer.allocUnsafe(FEED_BYTES);
  let isFirst = true;
  for await (const stored of segments) {
    if (isFirst && stored.init) yield* spool.read(stored.init, buffer);
    isFirst = false;
    yield* spool.read(stored, buffer);
  }
}

/** Stored segments of one lane, in a form that ffmpeg can read. */
export async function mediaOfSegments(
  segments: StoredSegment[],
  spool: Spool,
  workspace: Workspace,
): Promise<MediaInput> {
  const [first] = segments;
  if (first?.file) return join(workspace.workDir, first.file);
  if (first?.facts.format !== 'file') return () => joinSegments(spool, segments);
  // A complete file may keep its index at its end, so ffmpeg has to be able to seek in it.
  const path = join(workspace.scratchDir, `segment-${first.extents[0]?.[0]}`);
  await writeFile(path, await spool.readWhole(first));
  return path;
}
