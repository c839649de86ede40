import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { extname } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { askedRange } from '../../shared/fetching/body.ts';

const TYPES: Record<string, string> = {
  '.mp4': 'video/mp4',
  '.mov': 'video/quicktime',
  '.webm': 'video/webm',
  '.mkv': 'video/x-matroska',
  '.ts': 'video/mp2t',
  '.m4s': 'video/iso.segment',
  '.m3u8': 'application/vnd.apple.mpegurl',
  '.mpd': 'application/dash+xml',
  '.aac': 'audio/aac',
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
  const range = isCurrent ? askedRange(request.headers.range, size) : undefined;
  const [start, end] = range ? [range.offset, range.offset + range.length - 1] : [0, size - 1];
  if (range?.length === 0) {
    response.writeHead(416, { 'content-range': `bytes */${size}`, 'content-type': 'application/json' });
    return void response.end(
      JSON.stringify({ error: { code: 'bad_request', message: `The file has ${size} bytes.` } }),
    );
  }
  response.writeHead(range ? 206 : 200, {
    'content-type': contentTypeOf(path),
    'content-length': end - start + 1,
    'accept-ranges': 'bytes',
    'cache-control': 'no-store',
    'x-content-type-options': 'nosniff',
    etag,
    ...(range && { 'content-range': `bytes ${start}-${end}/${size}` }),
  });
  if (request.method === 'HEAD' || size === 0) response.end();
  else await pipeline(createReadStream(path, { start, end }), response);
}
