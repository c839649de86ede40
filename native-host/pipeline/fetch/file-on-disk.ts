import { constants } from 'node:fs';
import { open, rm } from 'node:fs/promises';
import type { FileDownload } from '../../../shared/fetching/ranged-file.ts';
import { fetchInRanges } from '../../../shared/fetching/ranged-file.ts';
import { readAt, readJson, writeAll, writeJson } from '../../platform/files.ts';

/** Fetches a file to `path`, and goes on from what an earlier run has left there. */
export async function fetchFile({ path, ...download }: FileDownload & { path: string }): Promise<void> {
  const file = await open(path, constants.O_RDWR | constants.O_CREAT);
  const journalPath = `${path}.journal`;
  try {
    await fetchInRanges(download, {
      size: async () => (await file.stat()).size,
      read: (position, length) => readAt(file, position, length),
      write: (chunks, position) => writeAll(file, chunks, position),
      empty: () => file.truncate(0),
      readJournal: () => readJson(journalPath),
      writeJournal: (journal) => file.datasync().then(() => writeJson(journalPath, journal)),
      removeJournal: () => rm(journalPath, { force: true }),
    });
  } finally {
    await file.close();
  }
}
