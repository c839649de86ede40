import { childController } from '../basics/concurrency.ts';
import { hasCode } from '../basics/errors.ts';
import type { Plan } from '../planning/plan.ts';
import { type Lane, slotKey } from '../planning/plan.ts';
import type { PlannedStream } from '../planning/planned-stream.ts';
import { discardIfChanged } from './on-demand.ts';
import { Renewal } from './renewal.ts';
import { SegmentFetcher } from './segment-fetcher.ts';
import type { StreamFetch } from './segment-queue.ts';
import { SegmentQueue } from './segment-queue.ts';
import type { SegmentServices } from './services.ts';

const MAX_SPARES = 8;

/**
 * Opens a queue for a stream and lets `fill` work it. If that fails and the stream has a spare, it goes on with that.
 * `earlier` is the plan that the spool's segments were fetched by.
 */
export async function fetchWithSpares<Result>(
  stream: PlannedStream,
  { earlier, acceptsHoles }: { earlier?: Plan; acceptsHoles: boolean },
  services: SegmentServices,
  fill: (fetching: StreamFetch) => Promise<Result>,
): Promise<Result> {
  const { plan, isRecording } = stream;
  const { controller, release } = childController(services.signal);
  const renewal = isRecording ? undefined : new Renewal(stream.reload);
  const queue = new SegmentQueue({ controller, renewal, givesUp: !isRecording && !acceptsHoles }, services);
  const fetching = { stream, plan, spool: services.spool, queue, controller };
  let spare: PlannedStream | undefined;
  try {
    if (!isRecording) await discardIfChanged(fetching, earlier, services.log);
    return await fill(fetching);
  } catch (error) {
    spare = await findSpare(error, fetching, services);
    if (!spare) throw error;
  } finally {
    controller.abort();
    release();
    await queue.idle();
  }
  return fetchWithSpares(spare, { earlier: plan, acceptsHoles }, services, fill);
}

/**
 * After segments could not be had: the same stream from a spare server, or else, if a track is dead rather than holed,
 * in the next best quality. It has served a segment, so an outage of the user's own never costs what was fetched.
 */
async function findSpare(
  failure: unknown,
  { stream, plan, spool, queue }: StreamFetch,
  services: SegmentServices,
): Promise<PlannedStream | undefined> {
  const { fetcher, log, signal } = services;
  const isServersFault = hasCode(
    failure,
    'incomplete',
    'not_found',
    'http_error',
    'network',
    'damaged',
    'access_denied',
  );
  if (!isServersFault || signal.aborted) return undefined;
  const missingOf = (lane: Lane) => lane.segments.filter((segment) => !spool.get(slotKey(lane.id, segment)));
  const firstFailureOf = (lane: Lane) => lane.segments.find((segment) => queue.failures.has(slotKey(lane.id, segment)));
  const failed = plan.lanes.filter((lane) => lane.role !== 'text' && firstFailureOf(lane));
  const isDead = failed.every((lane) => missingOf(lane).length >= Math.min(12, lane.segments.length / 3));
  const segments = new SegmentFetcher(services);
  const isServed = async ({ plan: other }: PlannedStream, lane: Lane): Promise<boolean> => {
    const twin = other.lanes.find(({ id }) => id === lane.id);
    const atSeconds = firstFailureOf(lane)?.startSeconds ?? 0;
    const segment =
      twin?.segments.findLast(({ startSeconds }) => startSeconds <= atSeconds + 0.001) ?? twin?.segments[0];
    if (!twin || !segment) return true;
    const trying = segment.whole
      ? fetcher.retrying(segment, signal, (open) => open({ range: 'bytes=0-0' }))
      : segments.fetch(twin, segment, signal, () => {});
    return trying.then(Boolean, () => false);
  };

  let [spare, dead]: [PlannedStream | undefined, Lane[]] = [stream, failed];
  for (let tries = 0; tries < MAX_SPARES && dead.length > 0; tries++) {
    const ids = dead.map(({ id }) => id);
    const next: PlannedStream | undefined = await spare?.without(ids, isDead, signal).catch(() => undefined);
    signal.throwIfAborted();
    if (!next) return undefined;
    const served: boolean[] = await Promise.all(failed.map((lane) => isServed(next, lane)));
    [spare, dead] = [next, failed.filter((_, index) => !served[index])];
  }
  if (failed.length === 0 || dead.length > 0) return undefined;
  log(`Going on with a spare: ${failure.message}`, 'warn');
  return spare;
}
