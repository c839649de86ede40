import { createReadStream } from 'node:fs';
import { appendFile } from 'node:fs/promises';
import { uint } from '../../../../shared/basics/bytes.ts';
import { timeStepOf, unwrap } from '../../../../shared/containers/facts.ts';
import { findPackets, kindOf, PACKET_BYTES, timesOf } from '../../../../shared/containers/mpegts.ts';
import { payloadOf } from '../../../../shared/containers/mpegts-frames.ts';

/** A packet or a tag. One that is `isSetup` is needed to read any that come after it. */
interface Unit {
  bytes: Buffer;
  id: number;
  seconds?: number;
  isSetup?: boolean;
}

/** Gives the whole units at the start of some data, and where the rest begins. */
type Reader = (data: Buffer, isFirst: boolean) => { units: Unit[]; end: number };

/** No stream has had anything for this long: the clock has been set ahead. */
const AHEAD_SECONDS = 5;
const MAX_PIECES = 500;
const MAX_SETUPS = 32;

/**
 * Cuts a recording in MPEG-TS or FLV where its clock jumps, as it does when an encoder restarts. Streams are interleaved
 * loosely, so each goes over to the next piece by itself. Gives the file itself if there is no jump.
 */
export async function splitAtTimeJumps(
  path: string,
  format: string,
  stem: string,
  signal: AbortSignal,
): Promise<string[]> {
  const read = { mpegts: readPackets, flv: readTags }[format];
  if (!read) return [path];
  const trial = new Clocks();
  for await (const units of unitsIn(path, read, signal)) for (const unit of units) trial.pieceOf(unit);
  if (trial.count < 2 || trial.count > MAX_PIECES) return [path];

  const clocks = new Clocks();
  const setups = new Map<number, Buffer>();
  let begunCount = 1;
  for await (const units of unitsIn(path, read, signal)) {
    const pieces = new Map<number, Buffer[]>();
    for (const unit of units) {
      const index = clocks.pieceOf(unit);
      if (!pieces.has(index)) pieces.set(index, index < begunCount ? [] : [...setups.values()]);
      begunCount = Math.max(begunCount, index + 1);
      pieces.get(index)?.push(unit.bytes);
      if (unit.isSetup && (setups.has(unit.id) || setups.size < MAX_SETUPS))
        setups.set(unit.id, Buffer.from(unit.bytes));
    }
    for (const [index, parts] of pieces) await appendFile(`${stem}-${index}`, Buffer.concat(parts));
  }
  return Array.from({ length: begunCount }, (_, index) => `${stem}-${index}`);
}

class Clocks {
  /** The latest time in each piece. */
  readonly #latest = [Number.NaN];
  readonly #streams = new Map<number, { piece: number; seconds: number }>();

  get count(): number {
    return this.#latest.length;
  }

  pieceOf({ id, seconds, isSetup }: Unit): number {
    const newest = this.count - 1;
    const before = this.#streams.get(id);
    if (seconds === undefined) return isSetup ? newest : (before?.piece ?? newest);
    let piece = before?.piece ?? newest;
    const goesBack = before && timeStepOf(unwrap(seconds - before.seconds), 0) === 'back';
    if (goesBack || unwrap(seconds - (this.#latest[piece] ?? seconds)) > AHEAD_SECONDS)
      piece = piece < newest ? newest : newest + 1;
    this.#streams.set(id, { piece, seconds });
    if (!(unwrap((this.#latest[piece] ?? Number.NaN) - seconds) > 0)) this.#latest[piece] = seconds;
    return piece;
  }
}

async function* unitsIn(path: string, read: Reader, signal: AbortSignal): AsyncGenerator<Unit[]> {
  let rest: Buffer | undefined;
  for await (const chunk of createReadStream(path, { highWaterMark: 1024 * 1024, signal })) {
    const data: Buffer = rest ? Buffer.concat([rest, chunk]) : chunk;
    const { units, end } = read(data, !rest);
    rest = data.subarray(end);
    yield units;
  }
}

const readPackets: Reader = (data) => {
  const units: Unit[] = [];
  let at = 0;
  while (at + PACKET_BYTES <= data.length) {
    if (data[at] !== 0x47) {
      const skipped = findPackets(data.subarray(at));
      at = skipped < 0 ? data.length : at + skipped;
      continue;
    }
    const bytes = data.subarray(at, at + PACKET_BYTES);
    const id = bytes.readUInt16BE(1) & 0x1fff;
    const payload = bytes.readUInt8(1) & 0x40 ? payloadOf(bytes) : undefined;
    const isFrame = payload && payload.length >= 14 && uint(payload, 0, 3) === 1;
    // The tables that name the programme and its streams.
    const isSetup = payload && !isFrame && (id === 0 || payload[1 + (payload[0] ?? 0)] === 2);
    units.push({ bytes, id, isSetup, seconds: isFrame && kindOf(payload) ? timesOf(payload)?.decoded : undefined });
    at += PACKET_BYTES;
  }
  return { units, end: at };
};

const FLV_HEADER_BYTES = 13;
const TAG_OVERHEAD_BYTES = 15;

const readTags: Reader = (data, isFirst) => {
  let at = isFirst ? FLV_HEADER_BYTES : 0;
  const units: Unit[] = isFirst ? [{ bytes: data.subarray(0, at), id: 0, isSetup: true }] : [];
  while (at + TAG_OVERHEAD_BYTES <= data.length) {
    const end = at + TAG_OVERHEAD_BYTES + data.readUIntBE(at + 1, 3);
    if (end > data.length) break;
    const [id, codec, packetType] = [data.readUInt8(at) & 0x1f, data.readUInt8(at + 11), data[at + 12]];
    const isEnhanced = id === 9 && codec >= 0x80;
    const hasSettings = id === 9 ? [7, 12].includes(codec & 0xf) : id === 8 && codec >> 4 === 10;
    const isSetup = isEnhanced ? (codec & 0xf) === 0 : hasSettings && packetType === 0;
    const ms = data.readUIntBE(at + 4, 3) + data.readUInt8(at + 7) * 2 ** 24;
    const isFrame = !isSetup && (id === 8 || id === 9);
    units.push({ bytes: data.subarray(at, end), id, isSetup, seconds: isFrame ? ms / 1000 : undefined });
    at = end;
  }
  return { units, end: at };
};
