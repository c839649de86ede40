import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { extname } from 'node:path';
import { pipeline } from 'node:stream/promises';

const TYPES: Record<string, string> = {
  '.mp4': 'video/mp4',
  '.mov': 'video/quicktime',
  '.webm': 'video/webm',
  '.mkv': 'video/x-matroska',
  '.ts': 'video/mp2t',
  '.m4a': 'audio/mp4',
  '.mp3': 'audio/mpeg',
  '.opus': 'audio/ogg',
  '.ogg': 'audio/ogg',
  '.flac': 'audio/flac',
  '.wav': 'audio/wav',
  '.gif': 'image/gif',
  '.jpg': 'image/jpeg',
  '.vtt': 'text/vtt; charset=utf-8',
  '.json': 'application/json',
};

export function contentTypeOf(name: string): string {
  return TYPES[extname(name).toLowerCase()] ?? 'application/octet-stream';
}

/** Answers with a file, or with the one range of it that was asked for (RFC 9110 §14). */
export async function sendFile(path: string, request: IncomingMessage, response: ServerResponse): Promise<void> {
  const { size, mtimeMs } = await stat(path);
  const etag = `"${size}-${Math.round(mtimeMs)}"`;
  const isCurrent = (request.headers['if-range'] ?? etag) === etag;
  const [, from, to] = (isCurrent && /^bytes=(?=\d|-\d)(\d*)-(\d*)$/.exec(request.headers.range ?? '')) || [];
  const isRange = from !== undefined;
  const start = from === '' ? Math.max(0, size - Number(to)) : Number(from ?? 0);
  const end = from && to ? Math.min(Number(to), size - 1) : size - 1;
  if (isRange && start > end) {
    response.writeHead(416, { 'content-range': `bytes */${size}`, 'content-type': 'application/json' });
    return void response.end(
      JSON.stringify({ error: { code: 'bad_request', message: `The file has ${size} bytes.` } }),
    );
  }
  response.writeHead(isRange ? 206 : 200, {
    'content-type': contentTypeOf(path),
    'content-length': end - start + 1,
    'accept-ranges': 'bytes',
    'cache-control': 'no-store',
    'x-content-type-options': 'nosniff',
    etag,
    ...(isRange && { 'content-range': `bytes ${start}-${end}/${size}` }),
  });
  if (request.method === 'HEAD' || size === 0) response.end();
  else await pipeline(createReadStream(path, { start, end }), response);
}
