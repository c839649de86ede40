import { createReadStream, createWriteStream } from 'node:fs';
import { mkdir, rm, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { claim } from '../../platform/files.ts';
import { type Store, storeFailure } from './store.ts';

/** The folder itself is never made: where a disk or a share is not mounted, that would fill the wrong disk. */
export function folderStore(root: string): Store {
  const locate = (path: string[]): string => join(root, ...path);
  return {
    locate,
    async sizeOf(path) {
      if (!(await stat(root).catch(() => undefined))?.isDirectory())
        throw storeFailure(`The folder ${root} is not there. Make it, or connect its disk.`, true);
      const stats = await stat(locate(path)).catch(() => undefined);
      return stats && (stats.isFile() ? stats.size : -1);
    },
    read: async (path, signal) => createReadStream(locate(path), { signal }),
    async write(path, { sizeBytes, open, draftName }, signal) {
      const target = locate(path);
      const draft = join(dirname(target), draftName);
      await mkdir(dirname(target), { recursive: true });
      // After a crash it can be a second name of a finished file.
      await rm(draft, { force: true });
      try {
        await pipeline(open({ start: 0, end: sizeBytes, counts: true }), createWriteStream(draft, { flush: true }), {
          signal,
        });
        await claim(draft, target);
      } finally {
        await rm(draft, { force: true });
      }
    },
    remove: (path) => rm(locate(path), { force: true }),
  };
}
