import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { generate } from '../support/media.ts';
import { serveFolder } from './cdn.ts';

/** Ten seconds of noise at a fixed bitrate, to be looped without encoding again. */
export const clip = (rate, size = '640x360', more = '-g 50') =>
  join(
    generate(
      `-f lavfi -i color=s=${size}:r=25:d=10,noise=alls=30:allf=t -f lavfi -i anoisesrc=d=10:r=48000:seed=1 -c:v libx264 -preset ultrafast -b:v ${rate} -maxrate ${rate} -bufsize ${rate} ${more} -sc_threshold 0 -c:a aac -b:a 96k clip.mp4`,
    ),
    'clip.mp4',
  );

export const looped = (from, length, args) => generate(`-stream_loop -1 -i ${from} -t ${length} -c copy ${args}`);

export const HLS = '-f hls -hls_playlist_type vod -hls_time';

export const sizeOf = (folder) => readdirSync(folder).reduce((sum, name) => sum + statSync(join(folder, name)).size, 0);

export async function served(folder, shape, use) {
  const origin = await serveFolder(folder, shape);
  await use(origin).finally(origin.close);
}

/** ffmpeg's own names no codecs, and yt-dlp would then leave the sound out. */
export const MASTER = `#EXTM3U
#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="a",NAME="en",DEFAULT=YES,URI="1.m3u8"
#EXT-X-STREAM-INF:BANDWIDTH=1200000,RESOLUTION=640x360,CODECS="avc1.42c01e,mp4a.40.2",AUDIO="a"
0.m3u8
`;

export const SEPARATE_HLS = `-map 0:v -map 0:a -var_stream_map v:0,agroup:a␣a:0,agroup:a -master_pl_name master.m3u8 ${HLS} 2 %v.m3u8`;

/** Throws unless a file has a picture and a sound of this length. */
export async function checkLengths(file, lengthSeconds, maker) {
  const { stdout } = await execa('ffprobe', [
    '-v',
    'error',
    '-show_entries',
    'stream=duration',
    '-of',
    'csv=p=0',
    file,
  ]);
  const lengths = stdout.trim().split(/\s+/).map(Number.parseFloat);
  if (lengths.length < 2 || !lengths.every((length) => Math.abs(length - lengthSeconds) < 2))
    throw new Error(`${maker} gave tracks of ${lengths} s`);
}
