import type { StoredSegment } from '../fetching/spool.ts';
import type { Slot } from '../manifests/model.ts';
import { type Lane, slotKey } from '../planning/plan.ts';

/** Counts a stream's bytes, and estimates its total from the bytes per second of what has arrived. */
export class ByteCount {
  #receivingBytes = 0;
  readonly #lanes = new Map<string, { bytes: number; seconds: number }>();
  readonly #files = new Map<string, { lane: string; doneBytes: number; totalBytes: number; seconds: number }>();

  receiving(change: number): void {
    this.#receivingBytes += change;
  }

  receivingFile(lane: string, slot: Slot, doneBytes: number, totalBytes = 0): void {
    this.#files.set(slotKey(lane, slot), { lane, doneBytes, totalBytes, seconds: weightOf(slot) });
  }

  finished({ lane, slot, sizeBytes }: StoredSegment): void {
    this.#files.delete(slotKey(lane, slot));
    const { bytes = 0, seconds = 0 } = this.#lanes.get(lane) ?? {};
    this.#lanes.set(lane, { bytes: bytes + sizeBytes, seconds: seconds + weightOf(slot) });
  }

  get bytes(): number {
    const counts = [
      ...[...this.#lanes.values()].map(({ bytes }) => bytes),
      ...[...this.#files.values()].map(({ doneBytes }) => doneBytes),
    ];
    return counts.reduce((sum, count) => sum + count, this.#receivingBytes);
  }

  secondsOf(laneId: string): number {
    return this.#lanes.get(laneId)?.seconds ?? 0;
  }

  /** Gives a function, so that the lanes are summed once and not at every report. */
  estimator(lanes: Lane[]): () => number {
    const lengths = lanes.map(({ segments }) => segments.reduce((sum, segment) => sum + weightOf(segment), 0));
    return () =>
      lanes.reduce((total, lane, index) => {
        let { bytes = 0, seconds = 0 } = this.#lanes.get(lane.id) ?? {};
        for (const file of this.#files.values()) {
          if (file.lane === lane.id) [bytes, seconds] = [bytes + file.totalBytes, seconds + file.seconds];
        }
        const perSecond = seconds > 0 ? bytes / seconds : (lane.track.bitsPerSecond ?? 0) / 8;
        return total + perSecond * (lengths[index] ?? 0);
      }, 0);
  }
}

function weightOf(slot: Slot): number {
  return slot.durationSeconds || 1;
}
