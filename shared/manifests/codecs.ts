import type { TrackKind } from './model.ts';

const VIDEO = /^(avc[13]|hvc1|hev1|dv[ah][1ev]|dav1|vp0?[89]|av01|vvc1|vvi1|mp4v|mjpg)/i;
const AUDIO = /^(mp4a|ac-[34]|ec-3|opus|vorbis|flac|alac|mp3|dts|mh[am]1|iamf)/i;
const TEXT = /^(wvtt|stpp|ttml|vtt)/i;

/** The kinds of track that an RFC 6381 codecs list names. */
export function kindsOfCodecs(codecs: string | undefined): TrackKind[] {
  const names = (codecs ?? '').split(',').map((name) => name.trim());
  const kinds: [TrackKind, RegExp][] = [
    ['video', VIDEO],
    ['audio', AUDIO],
    ['text', TEXT],
  ];
  return kinds.filter(([, pattern]) => names.some((name) => pattern.test(name))).map(([kind]) => kind);
}

export function videoCodecFamily(codecs = ''): 'h264' | 'hevc' | 'vp9' | 'av1' | undefined {
  if (/\b(avc|dva[1v]|[hx]\.?264)/i.test(codecs)) return 'h264';
  if (/\b(hvc1|hev[1c]|dvh[1e]|[hx]\.?265)/i.test(codecs)) return 'hevc';
  if (/\bvp0?9/i.test(codecs)) return 'vp9';
  return /\b(av0?1|dav1)/i.test(codecs) ? 'av1' : undefined;
}

/** 2 for a codec that plays everywhere, 1 for another that fits MP4, and 0 for the rest. An unnamed one is mostly H.264. */
export function videoPortability(codecs = ''): number {
  const family = videoCodecFamily(codecs);
  return family === 'h264' || !codecs ? 2 : family ? 1 : 0;
}

export function isDolbyVision(codecs = ''): boolean {
  return /\b(dv[ah][1ev]|dav1)/i.test(codecs);
}

const CODECS: [RegExp, string][] = [
  [/h264|avc/, 'H.264'],
  [/hevc|h265|hvc1|hev1|dvh/, 'HEVC'],
  [/av0?1/, 'AV1'],
  [/vp0?9/, 'VP9'],
  [/aac|mp4a/, 'AAC'],
  [/ec-3/, 'EAC3'],
  [/ac-3/, 'AC3'],
  [/^pcm/, 'PCM'],
  [/opus/, 'Opus'],
  [/vorbis/, 'Vorbis'],
];

/** As people know it, from the name that a manifest or ffprobe gives. */
export function codecName(codec: string): string {
  return CODECS.find(([pattern]) => pattern.test(codec))?.[1] ?? codec.toUpperCase();
}

export function channelsName(channels: number): string {
  return channels > 5 ? `${channels - 1}.1` : `${channels}.0`;
}
