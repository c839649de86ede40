import { uint, uint8, uint16 } from '../basics/bytes.ts';

const ADTS_RATES = [96_000, 88_200, 64_000, 48_000, 44_100, 32_000, 24_000, 22_050, 16_000, 12_000, 11_025, 8000, 7350];

export const ADTS_HEADER_BYTES = 7;

export interface AdtsFrame {
  sizeBytes: number;
  seconds: number;
  /** Profile, sample rate and channels. */
  coding: string;
}

/** The AAC frame whose header lies at `at` (ISO/IEC 14496-3 §1.A.2). */
export function readAdts(data: Uint8Array, at = 0): AdtsFrame | undefined {
  if (data.length < at + ADTS_HEADER_BYTES || (uint16(data, at) & 0xfff6) !== 0xfff0) return undefined;
  const sizeBytes = (uint(data, at + 3, 3) >> 5) & 0x1fff;
  const rate = ADTS_RATES[(uint8(data, at + 2) >> 2) & 0xf];
  if (sizeBytes < ADTS_HEADER_BYTES || !rate) return undefined;
  const seconds = (1024 * ((uint8(data, at + 6) & 3) + 1)) / rate;
  return { sizeBytes, seconds, coding: `aac ${uint16(data, at + 2) & 0xfdc0}` };
}

/**
 * What a container notes once for a whole track, read from the frame that `data` starts with.
 * MPEG audio and AC-3 name their channels in every frame, so those may change freely.
 */
export function audioCoding(data: Uint8Array): string | undefined {
  if (data.length < ADTS_HEADER_BYTES) return undefined;
  const sync = uint16(data, 0);
  if (sync === 0x0b77) return `${uint8(data, 5) >> 3 > 10 ? 'eac3' : 'ac3'} ${uint8(data, 4) >> 6}`;
  if (sync >> 5 !== 0x7ff) return undefined;
  return sync & 0x6 ? `mpeg ${sync & 0x1e} ${uint8(data, 2) & 0xc}` : readAdts(data)?.coding;
}

const MP2_KBPS = [0, 32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384];
const MP3_KBPS = [0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320];
const LOW_RATE_KBPS = [0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160];
const AC3_KBPS = [32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384, 448, 512, 576, 640];

/** The size and length of the AAC, MPEG audio, AC-3 or E-AC-3 frame whose header lies at `at`. */
export function readAudioFrame(data: Uint8Array, at = 0): Pick<AdtsFrame, 'sizeBytes' | 'seconds'> | undefined {
  if (data.length < at + ADTS_HEADER_BYTES) return undefined;
  const sync = uint16(data, at);
  if (sync === 0x0b77) return readAc3(data, at);
  return sync >> 5 !== 0x7ff ? undefined : sync & 0x6 ? readMpegAudio(data, at) : readAdts(data, at);
}

/** Layers II and III (ISO/IEC 11172-3 §2.4.2.3, and 13818-3 for the lower rates). */
function readMpegAudio(data: Uint8Array, at: number): ReturnType<typeof readAudioFrame> {
  const [flags, rates] = [uint8(data, at + 1), uint8(data, at + 2)];
  const [version, layer] = [(flags >> 3) & 3, 4 - ((flags >> 1) & 3)];
  const kbps = (version !== 3 ? LOW_RATE_KBPS : layer === 3 ? MP3_KBPS : MP2_KBPS)[rates >> 4];
  const rate = ([44_100, 48_000, 32_000][(rates >> 2) & 3] ?? 0) * ([0.25, 0, 0.5, 1][version] ?? 0);
  if (layer === 1 || !kbps || !rate) return undefined;
  const samples = layer === 3 && version !== 3 ? 576 : 1152;
  return { sizeBytes: Math.floor((samples * kbps * 125) / rate) + ((rates >> 1) & 1), seconds: samples / rate };
}

/** ATSC A/52 §5.4.1 and §E.1.3.1. */
function readAc3(data: Uint8Array, at: number): ReturnType<typeof readAudioFrame> {
  const [head, codes] = [uint16(data, at + 2), uint8(data, at + 4)];
  const rate = [48_000, 44_100, 32_000][codes >> 6];
  if (!rate) return undefined;
  if (uint8(data, at + 5) >> 3 > 10) {
    // Further substreams cover the same time as the first.
    const blocks = head & 0x7800 ? 0 : ([1, 2, 3, 6][(codes >> 4) & 3] ?? 0);
    return { sizeBytes: 2 * ((head & 0x7ff) + 1), seconds: (256 * blocks) / rate };
  }
  const kbps = AC3_KBPS[(codes & 0x3f) >> 1];
  const words = kbps && Math.floor((96_000 * kbps) / rate) + (rate === 44_100 ? codes & 1 : 0);
  return words ? { sizeBytes: 2 * words, seconds: 1536 / rate } : undefined;
}
