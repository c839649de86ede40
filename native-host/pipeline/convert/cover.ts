import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { latin1 } from '../../../shared/basics/bytes.ts';
import { ReelinError } from '../../../shared/basics/errors.ts';
import { collect } from '../../../shared/fetching/body.ts';
import type { Metadata } from '../../../shared/planning/naming.ts';
import { extractCover } from '../../tools/ffmpeg/embedded-tracks.ts';
import type { Uses } from '../task/services.ts';

const MAX_COVER_BYTES = 10 * 1024 * 1024;
const COVER_MS = 10_000;
const MAGIC = { jpg: /^\xff\xd8\xff/, png: /^\x89PNG/, gif: /^GIF8/, webp: /^RIFF....WEBP/s };

/** The job's cover as a JPEG. One that cannot be had costs only a line in the log. */
export async function coverOf(
  { coverPath, pictureUrl }: Metadata,
  {
    fetcher,
    tools,
    workspace: { scratchDir },
    log,
    signal,
  }: Uses<'fetcher' | 'tools' | 'workspace' | 'log' | 'signal'>,
): Promise<string | undefined> {
  if (coverPath || !pictureUrl) return coverPath;
  try {
    const reply = await fetcher.open(pictureUrl, {}, AbortSignal.any([signal, AbortSignal.timeout(COVER_MS)]));
    const bytes = await collect(reply.body, (sizeBytes) => {
      if (sizeBytes > MAX_COVER_BYTES) throw new ReelinError('limit_exceeded', 'It is larger than 10 MiB.');
    }).finally(reply.close);
    const [format] = Object.entries(MAGIC).find(([, magic]) => magic.test(latin1(bytes, 0, 12))) ?? [];
    if (!format) throw new ReelinError('not_media', 'It is not a JPEG, PNG, GIF or WebP picture.');
    const path = join(scratchDir, `picture.${format}`);
    await writeFile(path, bytes);
    return await extractCover(tools, path, 0, scratchDir, signal);
  } catch (error) {
    signal.throwIfAborted();
    log(`The cover was left out. ${(error as Error).message}`, 'warn');
    return undefined;
  }
}

/** Ogg keeps a cover in a comment, as a FLAC picture block in base64 (RFC 9639 §8.8). */
export async function pictureComment(coverPath: string): Promise<string> {
  const picture = await readFile(coverPath);
  const numbers = (...values: number[]): Buffer => Buffer.from(Uint32Array.from(values).buffer).swap32();
  const [frontCover, mime] = [3, Buffer.from('image/jpeg')];
  return Buffer.concat([
    numbers(frontCover, mime.length),
    mime,
    numbers(0, 0, 0, 0, 0, picture.length),
    picture,
  ]).toString('base64');
}
