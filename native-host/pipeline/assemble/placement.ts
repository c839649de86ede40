import { offsetAfter } from '../../../shared/timeline/offsets.ts';
import type { Placement } from '../../../shared/timeline/runs.ts';
import type { Expected } from '../../../shared/timeline/verify.ts';
import type { Measured } from '../../tools/ffmpeg/packets.ts';
import type { MuxedStream, Piece } from './mux.ts';

export interface MeasuredPiece extends Piece {
  measured: Measured[];
  /** What it must hold, by what went into it. */
  expected: Expected[];
  /** Where a reader takes the file to begin. */
  fileStartSeconds: number;
}

export type PlacedPiece = MeasuredPiece & Placement;

/** The runs that go into one file. */
export type Part = PlacedPiece[];

/** Puts pieces end to end, and starts a new file where a player could not carry on without re-encoding. */
export function arrangeParts(pieces: MeasuredPiece[]): Part[] {
  const parts: Part[] = [];
  for (const piece of pieces) {
    const part = parts.at(-1);
    const before = part?.at(-1);
    const lengthSeconds = Math.max(...piece.measured.map(({ endSeconds }) => endSeconds));
    if (part && before && signatureOf(before) === signatureOf(piece)) {
      const starts = piece.measured.map(({ startSeconds }) => startSeconds);
      part.push({ ...piece, lengthSeconds, offsetSeconds: offsetAfter(before, starts) });
    } else {
      parts.push([{ ...piece, lengthSeconds, offsetSeconds: 0 }]);
    }
  }
  return parts;
}

function signatureOf({ streams }: Piece): string {
  return JSON.stringify(streams.map(streamSignature));
}

function streamSignature(stream: MuxedStream): unknown[] {
  const { codec_name, width, height, pix_fmt, sample_rate, channels, profile, extradata_hash } = stream;
  // H.264 can carry new parameters inside the stream. Other codecs keep the first run's for the whole file.
  if (codec_name === 'h264') return [codec_name, width, height, pix_fmt];
  const isSelfDescribing = ['aac', 'mp3', 'ac3', 'eac3', 'opus', 'vp9'].includes(codec_name);
  return [codec_name, width, height, pix_fmt, sample_rate, channels, profile, isSelfDescribing || extradata_hash];
}

/** Where a moment of the presentation lies in a part, if the part has it. */
export function placeInPart(part: Part, seconds: number): number | undefined {
  const piece = part.findLast(
    ({ originSeconds, lengthSeconds }) => seconds >= originSeconds - 0.25 && seconds < originSeconds + lengthSeconds,
  );
  return piece && piece.offsetSeconds + Math.max(0, seconds - piece.originSeconds);
}

export function lengthOf(part: Part): number {
  return Math.max(0, ...part.map(({ offsetSeconds, lengthSeconds }) => offsetSeconds + lengthSeconds));
}
