import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { mkdir, readdir, readFile, rename, rm } from 'node:fs/promises';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { extname, join, resolve } from 'node:path';
import { execa } from 'execa';
import { locate } from '../steps/system-programs.ts';

const ROOT = resolve(import.meta.dirname, '../..');

export const PLAYERS = {
  'hls.js': join(ROOT, 'node_modules/hls.js/dist/hls.min.js'),
  'dash.js': join(ROOT, 'node_modules/dashjs/dist/modern/umd/dash.mediaplayer.min.js'),
};

const TYPES: Record<string, string> = {
  '.html': 'text/html; charset=utf-8',
  '.js': 'text/javascript',
  '.jpg': 'image/jpeg',
  '.m3u8': 'application/vnd.apple.mpegurl',
  '.mpd': 'application/dash+xml',
};

const STEPS = [
  '-f lavfi -i mandelbrot=s=640x360:r=24:maxiter=300:start_scale=2.2:end_scale=0.3:end_pts=120 -f lavfi -i sine=f=220:beep_factor=2 -t 10 -vf hue=s=0,lutrgb=r=val*val/270:g=val*val/280:b=30+val*0.88,format=yuv420p,scale=1280:720:flags=bilinear -af volume=0.4 -c:v libx264 -preset ultrafast -crf 26 -pix_fmt yuv420p -g 48 -sc_threshold 0 -c:a aac -movflags +faststart film.mp4',
  '-ss 1 -i film.mp4 -frames:v 1 -s 640x360 -q:v 3 poster.jpg',
  '-i film.mp4 -map 0:v -map 0:v -map 0:a -c copy -c:v:1 libx264 -preset ultrafast -s:v:1 640x360 -b:v:1 600k -g 48 -sc_threshold 0 -f dash -seg_duration 2 -hls_playlist 1 -adaptation_sets id=0,streams=v_id=1,streams=a stream.mpd',
];

/** Serves the demo page on loopback. */
export async function serveDemo(): Promise<{ url: string; close(): void }> {
  const folder = await demoMedia();
  const paths = new Map([
    ['', join(import.meta.dirname, 'page.html')],
    ...Object.entries(PLAYERS),
    ...(await readdir(folder)).map((name): [string, string] => [name, join(folder, name)]),
  ]);
  const server = createServer(async (request, response) => {
    const path = paths.get(new URL(request.url ?? '', 'http://demo').pathname.slice(1));
    if (!path) return response.writeHead(404).end();
    const body = await readFile(path);
    const [, from, to] = /^bytes=(\d+)-(\d*)$/.exec(request.headers.range ?? '') ?? [];
    const part = body.subarray(Number(from ?? 0), to ? Number(to) + 1 : undefined);
    const range = from && { 'content-range': `bytes ${from}-${Number(from) + part.length - 1}/${body.length}` };
    response.writeHead(from ? 206 : 200, {
      'content-type': TYPES[extname(path)] ?? 'video/mp4',
      'content-length': part.length,
      ...range,
    });
    return response.end(part);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/`,
    close: () => server.close().closeAllConnections(),
  };
}

/** One film as a file, as DASH and as HLS, made once. */
async function demoMedia(): Promise<string> {
  const folder = join(ROOT, '.cache', 'demo');
  if (existsSync(folder)) return folder;
  console.error('Making the demo’s media with ffmpeg…');
  const draft = `${folder}-draft`;
  await rm(draft, { recursive: true, force: true });
  await mkdir(draft, { recursive: true });
  for (const step of STEPS) {
    const args = step.split(' ').map((word) => word.replace('_id=', ' id='));
    await execa(locate('ffmpeg') ?? 'ffmpeg', ['-v', 'error', '-nostdin', ...args], { cwd: draft });
  }
  await rename(draft, folder);
  return folder;
}
