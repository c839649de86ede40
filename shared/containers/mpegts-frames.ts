import CRC32 from 'crc-32';
import { concatBytes, uint, uint8, uint16, viewOfBytes } from '../basics/bytes.ts';
import { readAudioFrame } from './audio-frames.ts';
import type { Frame, Frames } from './facts.ts';
import { kindOf, PACKET_BYTES, timesOf } from './mpegts.ts';

/** A PES packet: one picture, or several frames of sound. */
interface Unit {
  id: number;
  packets: Uint8Array[];
  /** With where each ends in the unit. One without a time of its own shares the frame before it. */
  frames: { frame: Frame; end: number }[];
}

const PAYLOAD_BYTES = PACKET_BYTES - 4;

/** The frames of a transport stream. Its tables stay in whatever is kept. */
export function transportFrames(data: Uint8Array): Frames {
  const open = new Map<number, Unit>();
  const order: { packet: Uint8Array; unit?: Unit }[] = [];
  for (let at = 0; at + PACKET_BYTES <= data.length; at += PACKET_BYTES) {
    const packet = data.subarray(at, at + PACKET_BYTES);
    const id = uint16(packet, 1) & 0x1fff;
    const payload = payloadOf(packet);
    const isStart = uint8(packet, 1) & 0x40 && payload.length >= 14 && uint(payload, 0, 3) === 1;
    if (isStart && kindOf(payload)) open.set(id, { id, packets: [], frames: [] });
    open.get(id)?.packets.push(packet);
    order.push({ packet, unit: open.get(id) });
  }
  const units = [...new Set(order.flatMap(({ unit }) => unit ?? []))];
  const latest = new Map<number, Frame>();
  for (const unit of units) {
    const before = latest.get(unit.id);
    unit.frames = framesIn(unit) ?? (before ? [{ frame: before, end: 0 }] : []);
    for (const { frame } of unit.frames) latest.set(unit.id, frame);
  }

  const keeping: Frames['keeping'] = (isKept) => {
    // The rest of a frame that began in the segment before belongs with the stream's first.
    const keepsRest = (id: number): boolean =>
      units.find((unit) => unit.id === id)?.frames.some(({ frame }) => isKept(frame)) ?? true;
    const kept = order.flatMap(({ packet, unit }) => {
      if (!unit) return open.has(uint16(packet, 1) & 0x1fff) && !keepsRest(uint16(packet, 1) & 0x1fff) ? [] : [packet];
      const count = unit.frames.filter(({ frame }) => isKept(frame)).length;
      if (count === unit.frames.length) return [packet];
      return count > 0 && packet === unit.packets[0] ? shortened(unit, unit.frames[count - 1]?.end ?? 0) : [];
    });
    return concatBytes(kept);
  };
  return { frames: [...new Set(units.flatMap(({ frames }) => frames.map(({ frame }) => frame)))], keeping };
}

/** What follows a packet's header and its adaptation field. */
export function payloadOf(packet: Uint8Array): Uint8Array {
  const control = uint8(packet, 3);
  return packet.subarray(control & 0x10 ? 4 + (control & 0x20 ? 1 + uint8(packet, 4) : 0) : PACKET_BYTES);
}

function framesIn({ id, packets }: Unit): Unit['frames'] | undefined {
  const pes = concatBytes(packets.map(payloadOf));
  const [kind, times] = [kindOf(pes), timesOf(pes)];
  if (!kind || !times) return undefined;
  const start = 9 + uint8(pes, 8);
  const frameOf = (decodeSeconds: number, from: number, end: number) => ({
    frame: { id, kind, decodeSeconds, crc: CRC32.buf(pes.subarray(from, end)) },
    end,
  });
  const frames: Unit['frames'] = [];
  for (let at = start, seconds = times.decoded; kind === 'audio'; ) {
    const sound = readAudioFrame(pes, at);
    if (!sound) break;
    frames.push(frameOf(seconds, at, at + sound.sizeBytes));
    at += sound.sizeBytes;
    seconds += sound.seconds;
  }
  return frames.at(-1)?.end === pes.length ? frames : [frameOf(times.decoded, start, pes.length)];
}

/** The first `sizeBytes` of a unit, in packets of their own. */
function shortened({ id, packets }: Unit, sizeBytes: number): Uint8Array[] {
  const pes = concatBytes(packets.map(payloadOf)).subarray(0, sizeBytes);
  viewOfBytes(pes).setUint16(4, sizeBytes - 6 > 0xffff ? 0 : sizeBytes - 6);
  const firstCounter = packets[0]?.[3] ?? 0;
  return Array.from({ length: Math.ceil(sizeBytes / PAYLOAD_BYTES) }, (_, index) => {
    const payload = pes.subarray(index * PAYLOAD_BYTES, (index + 1) * PAYLOAD_BYTES);
    const stuffingBytes = PAYLOAD_BYTES - payload.length;
    const packet = new Uint8Array(PACKET_BYTES).fill(0xff);
    const control = (stuffingBytes > 0 ? 0x30 : 0x10) | ((firstCounter + index) & 0xf);
    packet.set([0x47, (index === 0 ? 0x40 : 0) | (id >> 8), id & 0xff, control]);
    // An adaptation field of the right length, with no flags, fills what is left.
    packet.set([Math.max(0, stuffingBytes - 1), 0], 4);
    packet.set(payload, 4 + stuffingBytes);
    return packet;
  });
}
