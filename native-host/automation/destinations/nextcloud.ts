import { createHash } from 'node:crypto';
import type { WebDAVClient } from 'webdav';
import type { Upload } from './store.ts';

/** Nextcloud's chunked upload, version 2. The web server before it often refuses one large request. */

/** It takes from 5 MB, and some proxies no more than 100 MB. */
export const CHUNK_BYTES = 10 * 1024 * 1024;
const MAX_CHUNKS = 10_000;

/**
 * Where a Nextcloud collects chunks for a file at this address, and the file's address in the form that it wants there.
 * Nothing if the address is not one of Nextcloud's. The older form does not name the user.
 */
export function chunkedPlaces(address: string, user = ''): { uploads: string; destination: string } | undefined {
  const [, server, owner = encodeURIComponent(user), path] =
    /^(.*?)\/remote\.php\/(?:dav\/files\/([^/]+)|webdav)\/(.+)/.exec(new URL(address).href) ?? [];
  if (!server || !owner) return undefined;
  const root = `${server}/remote.php/dav`;
  return { uploads: `${root}/uploads/${owner}`, destination: `${root}/files/${owner}/${path}` };
}

/** Says no, with nothing sent, if the server does not collect chunks after all. */
export async function sendInChunks(
  uploads: WebDAVClient,
  destination: string,
  upload: Upload,
  signal: AbortSignal,
): Promise<boolean> {
  const { sizeBytes, draftName } = upload;
  const options = { headers: { Destination: destination, 'OC-Total-Length': String(sizeBytes) }, signal };
  const folder = `/reelin-${createHash('sha256').update(draftName).digest('hex').slice(0, 24)}`;
  const discard = (): Promise<void> =>
    uploads.deleteFile(folder, { signal: AbortSignal.timeout(3000) }).catch(() => {});
  // A try that was cut off has left its chunks.
  await discard();
  try {
    await uploads.customRequest(folder, { method: 'MKCOL', ...options });
  } catch (error) {
    if ([403, 404, 405, 409, 501].includes(Object(error).status)) return false;
    throw error;
  }
  try {
    const chunkBytes = Math.max(CHUNK_BYTES, Math.ceil(sizeBytes / MAX_CHUNKS));
    for (let start = 0; start < sizeBytes; start += chunkBytes) {
      const name = String(start / chunkBytes + 1).padStart(5, '0');
      await put(uploads, `${folder}/${name}`, upload, { start, end: Math.min(sizeBytes, start + chunkBytes) }, options);
    }
    await uploads.customRequest(`${folder}/.file`, { method: 'MOVE', ...options });
    return true;
  } catch (error) {
    await discard();
    throw error;
  }
}

/** Behind some web servers, Nextcloud stores a body of unknown length as an empty file. So the length is stated. */
export function put(
  client: WebDAVClient,
  path: string,
  { open }: Upload,
  range: { start: number; end: number },
  { headers, signal }: { headers?: Record<string, string>; signal: AbortSignal },
): Promise<boolean> {
  const length = { 'Content-Length': String(range.end - range.start) };
  return client.putFileContents(path, open({ ...range, counts: true }), { headers: { ...headers, ...length }, signal });
}
