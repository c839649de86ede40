import { latin1, uint32, viewOfBytes } from '../basics/bytes.ts';
import { drmError } from '../basics/errors.ts';
import { boxesIn, findBoxes } from './boxes.ts';

interface MovieTrack {
  handler: string;
  timescale: number;
  defaultDuration: number;
  defaultSize: number;
}

export type MovieTracks = Map<number, MovieTrack>;

export interface Sample {
  /** Decode time and duration, in the track's timescale. */
  time: number;
  duration: number;
  /** Counted from the start of the `moof` box. */
  offset: number;
  sizeBytes: number;
}

/** A fragment holds seconds of media. This bounds what a few hostile bytes can make us allocate. */
const MAX_SAMPLES = 1_000_000;

/** Reads the tracks of a `moov` box, and refuses one that is encrypted (ISO/IEC 23001-7). */
export function readMovie(moov: Uint8Array): MovieTracks {
  const defaults = new Map(findBoxes(moov, 'mvex/trex').map((trex) => [uint32(trex, 4), trex]));
  const tracks: MovieTracks = new Map();
  for (const trak of findBoxes(moov, 'trak')) {
    const entries = findBoxes(trak, 'mdia/minf/stbl/stsd').flatMap((stsd) => boxesIn(stsd.subarray(8)));
    if (entries.some(({ type }) => /^(enc[av]|drm[is]|aavd)$/.test(type))) throw drmError('DRM (Common Encryption)');
    const [tkhd] = findBoxes(trak, 'tkhd');
    const [mdhd] = findBoxes(trak, 'mdia/mdhd');
    const [hdlr] = findBoxes(trak, 'mdia/hdlr');
    if (!tkhd || !mdhd || !hdlr) continue;
    const id = uint32(tkhd, tkhd[0] ? 20 : 12);
    const trex = defaults.get(id);
    tracks.set(id, {
      handler: latin1(hdlr, 8, 12),
      timescale: uint32(mdhd, mdhd[0] ? 20 : 12) || 1,
      defaultDuration: trex ? uint32(trex, 12) : 0,
      defaultSize: trex ? uint32(trex, 16) : 0,
    });
  }
  return tracks;
}

/** Lists the samples of a `moof` box, by track. `hasTime` is false when the fragment does not say when it starts. */
export function readFragment(
  moof: Uint8Array,
  tracks: MovieTracks,
): { id: number; hasTime: boolean; samples: Sample[] }[] {
  return findBoxes(moof, 'traf').map((traf) => {
    if (findBoxes(traf, 'senc').length > 0) throw drmError('DRM (Common Encryption)');
    const header = fields(findBoxes(traf, 'tfhd')[0] ?? new Uint8Array(0));
    const id = header.next();
    header.optional(0x1);
    header.optional(0x1);
    header.optional(0x2);
    const defaultDuration = header.optional(0x8) ?? tracks.get(id)?.defaultDuration ?? 0;
    const defaultSize = header.optional(0x10) ?? tracks.get(id)?.defaultSize ?? 0;
    const [tfdt] = findBoxes(traf, 'tfdt');
    let time = tfdt ? (tfdt[0] ? Number(viewOfBytes(tfdt).getBigInt64(4)) : uint32(tfdt, 4)) : 0;
    let offset = 0;
    const samples: Sample[] = [];
    for (const trun of findBoxes(traf, 'trun')) {
      const run = fields(trun);
      const count = run.next();
      if (samples.length + count > MAX_SAMPLES) throw new RangeError('too many samples');
      offset = run.optional(0x1) ?? offset;
      run.optional(0x4);
      for (let index = 0; index < count; index++) {
        const duration = run.optional(0x100) ?? defaultDuration;
        const sizeBytes = run.optional(0x200) ?? defaultSize;
        run.optional(0x400);
        run.optional(0x800);
        samples.push({ time, duration, offset, sizeBytes });
        time += duration;
        offset += sizeBytes;
      }
    }
    return { id, hasTime: tfdt !== undefined, samples };
  });
}

/** Walks the 32-bit fields of a full box, some of which are there only when a flag says so. */
function fields(box: Uint8Array): { next(): number; optional(flag: number): number | undefined } {
  const flags = uint32(box, 0);
  let at = 0;
  const next = (): number => {
    at += 4;
    return uint32(box, at);
  };
  return { next, optional: (flag) => (flags & flag ? next() : undefined) };
}
