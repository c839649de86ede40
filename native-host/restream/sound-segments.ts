import { Readable } from 'node:stream';
import { crc32 } from 'node:zlib';
import { delay } from '../../shared/basics/concurrency.ts';
import { hasCode, ReelinError } from '../../shared/basics/errors.ts';
import { collect } from '../../shared/fetching/body.ts';
import type { Fetcher } from '../../shared/fetching/fetcher.ts';
import type { Spool, SpooledBytes, StoredSegment } from '../../shared/fetching/spool.ts';
import type { Segment } from '../../shared/manifests/model.ts';
import { splitIndexedFiles } from '../../shared/planning/indexed-files.ts';
import { DashWindow, EDGE_SEGMENTS, GONE_MS, HlsWindow } from '../../shared/planning/live-window.ts';
import { SLIVER_SECONDS } from '../../shared/planning/narrow.ts';
import type { Lane, Plan } from '../../shared/planning/plan.ts';
import { slotKey } from '../../shared/planning/plan.ts';
import type { PlannedStream } from '../../shared/planning/planned-stream.ts';
import { isMissingOrRefused, isRefused, Renewal } from '../../shared/segments/renewal.ts';
import { SegmentFetcher } from '../../shared/segments/segment-fetcher.ts';
import type { Settings } from '../../shared/settings/schema.ts';
import { decipher } from '../pipeline/fetch/index.ts';

/** A segment is held in memory. */
const MAX_SEGMENT_BYTES = 128 * 1024 * 1024;

interface Part {
  /** Parts that share this can go to one decoder. */
  run: string;
  init?: Uint8Array;
  bytes: Uint8Array;
}

export function soundLane({ lanes }: Plan): Lane {
  const lane = lanes.find(({ role }) => role === 'audio') ?? lanes.find(({ role }) => role === 'main');
  if (!lane) throw new ReelinError('no_such_track', 'This stream has no sound.');
  return lane;
}

/** The bytes of a stream's sound, run by run. Each has to be read before the next. It fetches one segment ahead. */
export async function* runsOf(
  stream: PlannedStream,
  fetcher: Fetcher,
  settings: Settings,
  signal: AbortSignal,
): AsyncGenerator<AsyncIterable<Uint8Array>> {
  const parts = partsOf(stream, fetcher, settings, signal);
  let next = parts.next();
  async function* bytesOf({ run, init }: Part): AsyncGenerator<Uint8Array> {
    if (init) yield init;
    for (let part = await next; !part.done && part.value.run === run; part = await next) {
      next = parts.next();
      next.catch(() => {});
      yield part.value.bytes;
    }
  }
  for (let first = await next; !first.done; first = await next) yield bytesOf(first.value);
}

async function* partsOf(
  stream: PlannedStream,
  fetcher: Fetcher,
  settings: Settings,
  signal: AbortSignal,
): AsyncGenerator<Part> {
  const spool = new MemorySpool();
  const segments = new SegmentFetcher({ fetcher, spool, decipher });
  const renewal = new Renewal(stream.reload);
  const { isLive } = stream.plan;
  const lane = soundLane(isLive ? stream.plan : await splitIndexedFiles(stream.plan, fetcher, signal));
  const fetchOne = (listed: Segment): Promise<StoredSegment> => {
    const key = slotKey(lane.id, listed);
    const segment = renewal.current(key, listed);
    return segments
      .fetch(lane, segment, signal, () => {})
      .catch(async (error) => {
        if (isLive || !isRefused(error) || !(await renewal.renew(key, segment, signal))) throw error;
        return segments.fetch(lane, renewal.current(key, listed), signal, () => {});
      });
  };
  for await (const segment of isLive ? liveSegments(stream, settings, signal) : lane.segments) {
    const mayLack = isLive || segment.mayBeAbsent || segment.durationSeconds < SLIVER_SECONDS;
    const stored = segment.isGap
      ? undefined
      : await fetchOne(segment).catch((error) => {
          if (!mayLack || signal.aborted || hasCode(error, 'drm', 'bad_key')) throw error;
        });
    if (!stored) continue;
    const { init, facts } = stored;
    const run = [segment.run, init?.crc, facts.format === 'file' ? segment.sequence : facts.format].join();
    yield { run, init: init && spool.bytesOf(init), bytes: spool.bytesOf(stored) };
  }
}

/** From the live edge on, each segment once. */
async function* liveSegments(stream: PlannedStream, settings: Settings, signal: AbortSignal): AsyncGenerator<Segment> {
  const window = stream.plan.protocol === 'hls' ? new HlsWindow() : new DashWindow();
  let { plan } = stream;
  let last: Segment | undefined;
  let [grewAt, answeredAt] = [Date.now(), Date.now()];
  const outageMs = settings.liveOutageSeconds * 1000;
  while (plan.isLive) {
    try {
      plan = await stream.reload(signal);
      answeredAt = Date.now();
    } catch (error) {
      if (signal.aborted || hasCode(error, 'drm')) throw error;
      if (isMissingOrRefused(error) && Date.now() - answeredAt > Math.min(GONE_MS, outageMs)) throw error;
    }
    const loadedAt = Date.now();
    const placed = window.place(soundLane(plan).segments, plan.isLive);
    const after = last?.startSeconds;
    const fresh =
      after === undefined ? placed.slice(-EDGE_SEGMENTS) : placed.filter((each) => each.startSeconds > after + 0.001);
    yield* fresh;
    last = fresh.at(-1) ?? last;
    if (fresh.length > 0) grewAt = Date.now();
    if (Date.now() - grewAt > outageMs) throw new ReelinError('network', 'The stream has stopped sending.');
    if (plan.isLive) await delay(Math.max(100, (plan.reloadSeconds ?? 2) * 1000 - (Date.now() - loadedAt)), signal);
  }
}

/** Stands in for a job's spool. Bytes last as long as what was given for them. */
class MemorySpool implements Pick<Spool, 'write'> {
  readonly #held = new WeakMap<SpooledBytes['extents'], Uint8Array>();

  async write(
    chunks: AsyncIterable<Uint8Array> | Uint8Array[],
    trailingBytes = (): number => 0,
  ): Promise<SpooledBytes> {
    const all = await collect(Readable.from(chunks), (sizeBytes) => {
      if (sizeBytes > MAX_SEGMENT_BYTES)
        throw new ReelinError('limit_exceeded', 'A segment is larger than the limit of 128 MiB.');
    });
    const bytes = all.subarray(0, all.length - trailingBytes());
    const written: SpooledBytes = { extents: [[0, bytes.length]], sizeBytes: bytes.length, crc: crc32(bytes) };
    this.#held.set(written.extents, bytes);
    return written;
  }

  bytesOf({ extents }: SpooledBytes): Uint8Array {
    return this.#held.get(extents) ?? new Uint8Array(0);
  }
}
