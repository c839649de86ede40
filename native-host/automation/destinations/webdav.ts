import type { Readable } from 'node:stream';
import { AuthType, createClient } from 'webdav';
import type { Destination } from '../../../shared/automation/destination.ts';
import { CHUNK_BYTES, chunkedPlaces, put, sendInChunks } from './nextcloud.ts';
import { type Agents, type Store, storeFailure } from './store.ts';

export function webdavStore({ address, user, password = '' }: Destination, agents: Agents): Store {
  // The library would send the password as Latin-1. Servers expect UTF-8.
  const headers = user
    ? { Authorization: `Basic ${Buffer.from(`${user}:${password}`).toString('base64')}` }
    : undefined;
  const options = { ...agents, headers };
  let client = createClient(address, options);
  const pathOf = (path: string[]): string => `/${path.join('/')}`;
  const statusOf = (error: unknown): number | undefined => Object(error).status;
  const stat = async (path: string[], signal: AbortSignal) => {
    try {
      const found = await client.stat(pathOf(path), { signal });
      return 'data' in found ? found.data : found;
    } catch (error) {
      if (statusOf(error) === 404) return undefined;
      throw error;
    }
  };
  let entered: Promise<void> | undefined;
  /** A body that is streamed cannot be sent again after a challenge, so the way to sign in is settled first. */
  const enter = async (signal: AbortSignal): Promise<void> => {
    const root = await stat([], signal).catch((error) => {
      if (!user || !/^digest/i.test(error.response?.headers.get('www-authenticate') ?? '')) throw error;
      client = createClient(address, { ...agents, authType: AuthType.Digest, username: user, password });
      return stat([], signal);
    });
    if (root?.type !== 'directory') throw storeFailure(`The server has no folder at ${address}`, false);
  };
  return {
    locate: (path) => `${address.replace(/\/$/, '')}/${path.join('/').replace(/[%#?]/g, encodeURIComponent)}`,
    async sizeOf(path, signal) {
      entered ??= enter(signal);
      await entered;
      const found = await stat(path, signal);
      return found && (found.type === 'file' ? found.size : -1);
    },
    read: async (path, signal) => client.createReadStream(pathOf(path), { signal }) as Readable,
    async write(path, upload, signal) {
      const { draftName } = upload;
      const folders = path.slice(0, -1);
      for (const depth of folders.keys()) {
        const folder = folders.slice(0, depth + 1);
        if (await stat(folder, signal)) continue;
        // Another job may make it in the same instant.
        await client.createDirectory(pathOf(folder), { signal }).catch((error) => {
          if (statusOf(error) !== 405) throw error;
        });
      }
      const draft = pathOf([...folders, draftName]);
      try {
        const target = `${address.replace(/\/$/, '')}/${[...folders, draftName].map(encodeURIComponent).join('/')}`;
        const places = upload.sizeBytes > CHUNK_BYTES ? chunkedPlaces(target, user) : undefined;
        const isSent =
          places && (await sendInChunks(createClient(places.uploads, options), places.destination, upload, signal));
        if (!isSent) await put(client, draft, upload, { start: 0, end: upload.sizeBytes }, { signal });
        if ((await stat([...folders, draftName], signal))?.size !== upload.sizeBytes)
          throw storeFailure('The server kept only a part of the file.', true);
        await client.moveFile(draft, pathOf(path), { overwrite: false, signal });
      } catch (error) {
        await client.deleteFile(draft, { signal: AbortSignal.timeout(3000) }).catch(() => {});
        throw error;
      }
    },
    remove: (path, signal) => client.deleteFile(pathOf(path), { signal }),
  };
}
