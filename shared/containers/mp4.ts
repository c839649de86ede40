import { uint32, viewOfBytes } from '../basics/bytes.ts';
import { findBoxes, isMp4, isPlausibleBox, readBoxHeader } from './boxes.ts';
import { damaged, emptySegment, type Scanner, type SegmentFacts, type StreamFacts, timeStepOf } from './facts.ts';
import { type MovieTracks, readFragment, readMovie } from './fragments.ts';
import { type Element, Walker } from './walker.ts';

const MAX_INDEX_BYTES = 64 * 1024 * 1024;
export const KINDS: Record<string, StreamFacts['kind'] | undefined> = { vide: 'video', soun: 'audio' };

export class Mp4Scanner implements Scanner {
  #tracks: MovieTracks;
  readonly #seen = new Set<string>();
  #isDataDue = false;
  #timeStep: SegmentFacts['timeStep'];
  readonly #streams = new Map<number, StreamFacts>();
  readonly #walker = new Walker((data) => this.#box(data));

  constructor(tracks: MovieTracks = new Map()) {
    this.#tracks = tracks;
  }

  push(chunk: Uint8Array): void {
    this.#walker.push(chunk);
  }

  finish(): ReturnType<Scanner['finish']> {
    this.#walker.finish();
    if (!this.#seen.has('moof') && !this.#seen.has('moov') && !this.#seen.has('mdat')) throw emptySegment();
    if (this.#isDataDue || !this.#seen.has('mdat')) throw damaged('a segment that is cut off');
    const format = this.#seen.has('moof') ? 'mp4' : 'file';
    return { facts: { format, streams: [...this.#streams.values()], timeStep: this.#timeStep } };
  }

  #box(data: Uint8Array): Element | undefined {
    const header = readBoxHeader(data);
    if (!header) return undefined;
    const { type, headerBytes, sizeBytes } = header;
    if (!isPlausibleBox(header)) throw damaged('a segment with corrupt data in it');
    this.#seen.add(type);
    if (type === 'mdat') this.#isDataDue = false;
    if (type !== 'moov' && type !== 'moof') return { sizeBytes };
    if (sizeBytes > MAX_INDEX_BYTES) throw damaged('a segment with corrupt data in it');
    return {
      sizeBytes,
      onWhole: (box) => {
        if (type === 'moov') this.#tracks = readMovie(box.subarray(headerBytes));
        else this.#fragment(box.subarray(headerBytes));
      },
    };
  }

  #fragment(moof: Uint8Array): void {
    this.#isDataDue = true;
    for (const { id, hasTime, samples } of readFragment(moof, this.#tracks)) {
      const track = this.#tracks.get(id);
      const kind = KINDS[track?.handler ?? ''];
      const [first, last] = [samples[0], samples.at(-1)];
      if (!track || !kind || !hasTime || !first || !last) continue;
      const known = this.#streams.get(id);
      if (known && this.#timeStep !== 'back')
        this.#timeStep = timeStepOf(first.time / track.timescale - known.endSeconds, 0) ?? this.#timeStep;
      this.#streams.set(id, {
        kind,
        id,
        startSeconds: known?.startSeconds ?? first.time / track.timescale,
        endSeconds: (last.time + last.duration) / track.timescale,
        slackSeconds: 0,
        frames: (known?.frames ?? 0) + samples.length,
      });
    }
  }
}

/** The length that an MP4 states in its first bytes, if its index comes first. */
export function statedSeconds(head: Uint8Array): number | undefined {
  const [header] = isMp4(head) ? findBoxes(head, 'moov/mvhd') : [];
  if (!header || header.length < 32) return undefined;
  const [scale, length] =
    header[0] === 1
      ? [uint32(header, 20), Number(viewOfBytes(header).getBigUint64(24))]
      : [uint32(header, 12), uint32(header, 16)];
  return scale > 0 && length > 0 && length !== 0xffff_ffff ? length / scale : undefined;
}
