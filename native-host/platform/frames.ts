import { endianness } from 'node:os';
import { ReelinError } from '../../shared/basics/errors.ts';
import { MAX_FRAME_BYTES } from '../../shared/protocol/identity.ts';

// Native messaging: a 32-bit length in the machine's byte order, then UTF-8 JSON. The engine's socket uses the same.
const IS_LITTLE_ENDIAN = endianness() === 'LE';

export function encodeFrame(message: unknown): Buffer {
  const frame = Buffer.from(`\0\0\0\0${JSON.stringify(message)}`);
  const length = frame.length - 4;
  if (length > MAX_FRAME_BYTES) throw tooLarge();
  if (IS_LITTLE_ENDIAN) frame.writeUInt32LE(length);
  else frame.writeUInt32BE(length);
  return frame;
}

export type Frame = { message: unknown } | { error: ReelinError };

/** A bad frame is reported and stepped over, so that the ones after it are still read. */
export class FrameReader {
  #buffer: Buffer = Buffer.alloc(0);
  #skipBytes = 0;

  push(chunk: Buffer): Frame[] {
    const frames: Frame[] = [];
    let data = this.#buffer.length > 0 ? Buffer.concat([this.#buffer, chunk]) : chunk;
    for (;;) {
      const skipped = Math.min(this.#skipBytes, data.length);
      this.#skipBytes -= skipped;
      data = data.subarray(skipped);
      if (data.length < 4) break;
      const length = IS_LITTLE_ENDIAN ? data.readUInt32LE() : data.readUInt32BE();
      if (length > MAX_FRAME_BYTES) frames.push({ error: tooLarge() });
      else if (data.length < 4 + length) break;
      else frames.push(parse(data.subarray(4, 4 + length)));
      this.#skipBytes = 4 + length;
    }
    this.#buffer = data;
    return frames;
  }
}

function parse(body: Buffer): Frame {
  try {
    return { message: JSON.parse(body.toString()) };
  } catch {
    return { error: new ReelinError('bad_frame', 'The message is not JSON.') };
  }
}

function tooLarge(): ReelinError {
  return new ReelinError('bad_frame', 'The message is larger than the limit of 1 MiB.');
}
