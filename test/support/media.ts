import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { join, resolve } from 'node:path';

const hashOf = (text) => createHash('sha256').update(text).digest('hex').slice(0, 16);

/** Each build of ffmpeg makes fixtures of its own. */
const CACHE = resolve(import.meta.dirname, '../../.cache/fixtures', hashOf(execFileSync('ffmpeg', ['-version'])));

/** The source flashes white and beeps at these uneven times, so a slip of whole seconds shows too. */
export const MARKS = [0.4, 2.6, 4.2, 6.8, 8.4, 10.6];

/** Runs ffmpeg once for each set of arguments, and gives the folder that it wrote to. `␣` is a space inside one. */
export function generate(args) {
  const words = Array.isArray(args)
    ? args
    : args
        .split(' ')
        .filter(Boolean)
        .map((word) => word.replaceAll('␣', ' '));
  const folder = join(CACHE, hashOf(words.join('\0')));
  if (existsSync(folder)) return folder;
  mkdirSync(CACHE, { recursive: true });
  const draft = mkdtempSync(`${folder}-`);
  execFileSync('ffmpeg', ['-v', 'error', '-nostdin', ...words], { cwd: draft });
  try {
    renameSync(draft, folder);
  } catch {
    // Another test process made it at the same time.
    rmSync(draft, { recursive: true });
  }
  return folder;
}

export const readFileOf = (folder, name) => readFileSync(join(folder, name));

export function filesIn(folder) {
  return Object.fromEntries(readdirSync(folder).map((name) => [name, readFileSync(join(folder, name))]));
}

/** 12 s of H.264 with B-frames and a keyframe each second, and AAC. No two frames are alike. */
export function source({ size = '320x180', tone = 1000, extra = '' } = {}) {
  const marked = MARKS.map((at) => `between(t,${at - 0.001},${at + 0.1})`).join('+');
  const picture = `testsrc2=s=${size}:r=25:d=12,drawbox=c=white:t=fill:h=ih/2:enable='${marked}'`;
  const sound = `aevalsrc='0.8*sin(2*PI*${tone}*t)*(${marked})':s=48000:d=12`;
  const codecs = `-c:v libx264 -preset veryfast -pix_fmt yuv420p -g 25 -sc_threshold 0 -c:a aac -b:a 48k ${extra}`;
  return join(
    generate(`-f lavfi -i ${picture} -f lavfi -i ${sound} ${codecs} -movflags +faststart source.mp4`),
    'source.mp4',
  );
}

/** Runs ffmpeg on a file, and gives the folder of results. */
export function convert(args, from = source()) {
  return generate(['-i', from, ...args.split(' ').filter(Boolean)]);
}

const only = { v: '-an', a: '-vn', av: '' };

/** One-second segments `<name>0.ts`… (or `.m4s` with `<name>-init.mp4`) and `<name>.m3u8`. */
export function hls({ tracks = 'av', name = 's', type = 'ts', from = source(), extra = '', seconds = 1 } = {}) {
  const format =
    type === 'ts'
      ? `-hls_segment_filename ${name}%d.ts`
      : `-hls_segment_type fmp4 -hls_fmp4_init_filename ${name}-init.mp4 -hls_segment_filename ${name}%d.m4s`;
  return filesIn(
    convert(
      `-c copy ${only[tracks]} ${extra} -f hls -hls_time ${seconds} -hls_playlist_type vod ${format} ${name}.m3u8`,
      from,
    ),
  );
}

/** `stream.mpd` with video (`0`) and audio (`1`) in `init-N.m4s` and `N-1.m4s`…. */
export function dash({ from = source(), extra = '' } = {}) {
  const names = '-init_seg_name init-$RepresentationID$.$ext$ -media_seg_name $RepresentationID$-$Number$.$ext$';
  return filesIn(convert(`-c copy -f dash -seg_duration 1 ${names} ${extra} stream.mpd`, from));
}

export const range = (from, to) => Array.from({ length: to - from }, (_, index) => from + index);

/** A media playlist. An entry is a tag, or the address of a one-second segment. */
export function playlist(entries, { isLive = false } = {}) {
  const lines = entries.flat(3).map((entry) => (entry.startsWith('#') ? entry : `#EXTINF:1,\n${entry}`));
  return ['#EXTM3U', '#EXT-X-TARGETDURATION:1', ...lines, isLive ? '' : '#EXT-X-ENDLIST\n'].join('\n');
}

export const segments = (from, to, name = 's', extension = 'ts') =>
  range(from, to).map((index) => `${name}${index}.${extension}`);

/** A master with one video-only variant and its audio rendition, whose CODECS still names AAC. */
export function master({ video = 'v.m3u8', audio = 'a.m3u8', more = '', attributes = '' } = {}) {
  return `#EXTM3U
#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="sound",NAME="English",LANGUAGE="en",DEFAULT=YES,URI="${audio}"
${more}
#EXT-X-STREAM-INF:BANDWIDTH=400000,RESOLUTION=320x180,CODECS="avc1.64000c,mp4a.40.2",AUDIO="sound"${attributes}
${video}
`;
}

/** Video and audio as separate transport streams on one clock, with `master.m3u8`. */
export function separateHls({ type = 'ts', from = source() } = {}) {
  // ffmpeg shifts each output to keep its timestamps positive. An offset makes that needless, so they stay in step.
  const extra = type === 'ts' ? '-output_ts_offset 10' : '';
  return {
    ...hls({ tracks: 'v', name: 'v', type, from, extra }),
    ...hls({ tracks: 'a', name: 'a', type, from, extra }),
    'master.m3u8': master(),
  };
}

/** Incompressible video of about `megabytes`, for transfers that need some size. */
export function bulky(megabytes, seed = 1) {
  const input = `-f lavfi -i color=s=320x240:r=25:d=4,noise=alls=100:allf=t:all_seed=${seed} -f lavfi -i sine=d=4`;
  const rate = `-b:v ${megabytes * 2}M -maxrate ${megabytes * 2}M -bufsize 1M`;
  return join(
    generate(`${input} -c:v libx264 -preset ultrafast -g 25 ${rate} -c:a aac -movflags +faststart bulky.mp4`),
    'bulky.mp4',
  );
}
