import { type EncodedPacket, EncodedPacketSink } from 'mediabunny';
import type { TrackExtent } from '../../../shared/timeline/verify.ts';
import type { DemuxedStream } from './demux.ts';

/** The stretch of a track that is wanted, on its own clock. */
export interface Cut {
  fromSeconds?: number;
  toSeconds?: number;
  /** Frames that are shown before its first keyframe refer to a run that is not there. */
  followsOtherRun: boolean;
}

/** Reads the packets of one track of a run, one ahead, and keeps count of them. */
export class TrackReader {
  readonly stream: DemuxedStream;
  /** What `take` gives next. */
  next: EncodedPacket | undefined;
  /** On the track's own clock: all that has been read, and of that what has been taken. */
  readonly read: TrackExtent;
  readonly taken: TrackExtent;
  readonly #packets: AsyncGenerator<EncodedPacket, void>;
  readonly #cut: Cut;
  #firstKeySeconds: number | undefined;

  private constructor(stream: DemuxedStream, packets: AsyncGenerator<EncodedPacket, void>, cut: Cut) {
    this.stream = stream;
    this.#packets = packets;
    this.#cut = cut;
    this.read = emptyExtent(stream.kind);
    this.taken = emptyExtent(stream.kind);
  }

  /** A copy of a picture can begin only at a keyframe, so that is where `next` then stands. */
  static async open(stream: DemuxedStream, cut: Cut): Promise<TrackReader> {
    const sink = new EncodedPacketSink(stream.track);
    const start = cut.fromSeconds === undefined ? null : await sink.getKeyPacket(cut.fromSeconds + 0.001);
    const reader = new TrackReader(stream, packetsFrom(sink, start), cut);
    await reader.#advance();
    return reader;
  }

  async take(): Promise<EncodedPacket | undefined> {
    const packet = this.next;
    if (packet) count(this.taken, packet);
    await this.#advance();
    return packet;
  }

  async #advance(): Promise<void> {
    const { toSeconds = Number.POSITIVE_INFINITY, followsOtherRun } = this.#cut;
    for (;;) {
      const { value: packet } = await this.#packets.next();
      this.next = undefined;
      if (!packet || packet.timestamp >= toSeconds - 0.001) return;
      count(this.read, packet);
      if (packet.type === 'key') this.#firstKeySeconds ??= packet.timestamp;
      if (this.#firstKeySeconds === undefined || (followsOtherRun && packet.timestamp < this.#firstKeySeconds))
        continue;
      this.next = packet;
      return;
    }
  }
}

/** Measures a track without reading its data. */
export async function measureTrack(track: DemuxedStream['track']): Promise<TrackExtent> {
  const extent = emptyExtent(track.isVideoTrack() ? 'video' : 'audio');
  for await (const packet of new EncodedPacketSink(track).packets(undefined, undefined, { metadataOnly: true }))
    count(extent, packet);
  return extent;
}

/** A run's tracks share one reader of its bytes, which works best if none of them reads ahead of the others. */
async function* packetsFrom(sink: EncodedPacketSink, start: EncodedPacket | null): AsyncGenerator<EncodedPacket, void> {
  for (let packet = start ?? (await sink.getFirstPacket()); packet; packet = await sink.getNextPacket(packet))
    yield packet;
}

function emptyExtent(kind: TrackExtent['kind']): TrackExtent {
  return { kind, packets: 0, startSeconds: Number.POSITIVE_INFINITY, endSeconds: Number.NEGATIVE_INFINITY };
}

function count(extent: TrackExtent, { timestamp, duration }: EncodedPacket): void {
  extent.packets++;
  extent.startSeconds = Math.min(extent.startSeconds, timestamp);
  extent.endSeconds = Math.max(extent.endSeconds, timestamp + duration);
}
