import { hasCode } from '../../shared/protocol/errors.ts';
import { type Lane, type StreamSource, slotKey } from '../sources/plan.ts';
import type { Fetching } from './on-demand.ts';
import { SegmentFetcher } from './segment.ts';

const MAX_SPARES = 8;

/**
 * After segments could not be had: the same stream from a spare server, or else, if a track is dead rather than holed,
 * in the next best quality. It has served a segment, so an outage of the user's own never costs what was fetched.
 */
export async function findSpare(
  failure: unknown,
  source: StreamSource,
  { context, plan, spool, queue }: Fetching,
): Promise<StreamSource | undefined> {
  const isServersFault = hasCode(
    failure,
    'incomplete',
    'not_found',
    'http_error',
    'network',
    'damaged',
    'access_denied',
  );
  if (!isServersFault || context.signal.aborted) return undefined;
  const missingOf = (lane: Lane) => lane.segments.filter((segment) => !spool.get(slotKey(lane.id, segment)));
  const firstFailureOf = (lane: Lane) => lane.segments.find((segment) => queue.failures.has(slotKey(lane.id, segment)));
  const failed = plan.lanes.filter((lane) => lane.role !== 'text' && firstFailureOf(lane));
  const isDead = failed.every((lane) => missingOf(lane).length >= Math.min(12, lane.segments.length / 3));
  const segments = new SegmentFetcher(context.fetcher, spool);
  const isServed = async ({ plan: other }: StreamSource, lane: Lane): Promise<boolean> => {
    const twin = other.lanes.find(({ id }) => id === lane.id);
    const atSeconds = firstFailureOf(lane)?.startSeconds ?? 0;
    const segment =
      twin?.segments.findLast(({ startSeconds }) => startSeconds <= atSeconds + 0.001) ?? twin?.segments[0];
    if (!twin || !segment) return true;
    const trying = segment.whole
      ? context.fetcher.retrying(segment, context.signal, (open) => open({ range: 'bytes=0-0' }))
      : segments.fetch(twin, segment, context.signal, () => {});
    return trying.then(Boolean, () => false);
  };

  let [spare, dead]: [StreamSource | undefined, Lane[]] = [source, failed];
  for (let tries = 0; tries < MAX_SPARES && dead.length > 0; tries++) {
    const ids = dead.map(({ id }) => id);
    const next: StreamSource | undefined = await spare?.without?.(ids, isDead, context.signal).catch(() => undefined);
    context.signal.throwIfAborted();
    if (!next) return undefined;
    const served: boolean[] = await Promise.all(failed.map((lane) => isServed(next, lane)));
    [spare, dead] = [next, failed.filter((_, index) => !served[index])];
  }
  if (failed.length === 0 || dead.length > 0) return undefined;
  context.log(`Going on with a spare: ${failure.message}`, 'warn');
  return spare;
}
