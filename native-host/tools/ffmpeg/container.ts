import { latin1 } from '../../../shared/basics/bytes.ts';
import type { Choice } from '../../../shared/jobs/request.ts';
import type { Probe, ProbedStream } from './ffprobe.ts';

export interface Container {
  /** ffmpeg's name for it. */
  muxer: 'mp4' | 'matroska' | 'mp3' | 'ogg';
  extension: string;
}

const FITS_MP4 = new Set(['h264', 'hevc', 'av1', 'vp9', 'mpeg4', 'aac', 'mp3', 'ac3', 'eac3', 'alac', 'opus']);

/** MP4 when the codecs fit, else MKV. Sound alone gets the container that music players know for it. */
export function chooseContainer(streams: ProbedStream[], wish: Choice['container']): Container {
  const hasVideo = streams.some(({ kind }) => kind === 'video');
  const only = streams.length === 1 && (wish ?? 'auto') === 'auto' ? streams[0]?.codec_name : undefined;
  if (only === 'mp3') return { muxer: 'mp3', extension: 'mp3' };
  if (only === 'opus' || only === 'vorbis') return { muxer: 'ogg', extension: only === 'opus' ? 'opus' : 'ogg' };
  if (wish !== 'mkv' && streams.every(({ codec_name }) => FITS_MP4.has(codec_name)))
    return { muxer: 'mp4', extension: hasVideo ? 'mp4' : 'm4a' };
  return { muxer: 'matroska', extension: hasVideo ? 'mkv' : 'mka' };
}

export function containerArguments({ muxer }: Pick<Container, 'muxer'>, streams: ProbedStream[]): string[] {
  if (muxer === 'matroska') return ['-default_mode', 'passthrough', '-f', muxer];
  if (muxer !== 'mp4') return ['-f', muxer];
  const video = streams.find(({ kind }) => kind === 'video');
  // Apple's players open HEVC only under this tag.
  const tag = video?.codec_name === 'hevc' && !video.codec_tag_string?.startsWith('dv') ? ['-tag:v', 'hvc1'] : [];
  // One timescale for every run lets them be joined. "unofficial" keeps Dolby Vision's configuration.
  return [...tag, '-video_track_timescale', '90000', '-strict', 'unofficial', '-f', muxer];
}

const EXTENSIONS: Record<string, [withVideo: string, soundOnly?: string]> = {
  mov: ['mp4', 'm4a'],
  matroska: ['mkv', 'mka'],
  mpegts: ['ts'],
  mpeg: ['mpg'],
  live_flv: ['flv'],
  asf: ['wmv', 'wma'],
  ogg: ['ogv', 'ogg'],
  loas: ['aac'],
};

/** The extension for a file that is saved as it came, by what it holds. */
export function extensionOf({ format, streams }: Probe, head: Uint8Array): string {
  const [name = ''] = format.format_name.split(',');
  const hasVideo = streams.some(({ kind }) => kind === 'video');
  if (name === 'mov' && format.tags?.major_brand?.startsWith('qt')) return 'mov';
  if (name === 'matroska' && latin1(head).includes('webm')) return 'webm';
  if (name === 'ogg' && !hasVideo && streams[0]?.codec_name === 'opus') return 'opus';
  const [withVideo = name, soundOnly = withVideo] = EXTENSIONS[name] ?? [];
  return hasVideo ? withVideo : soundOnly;
}
