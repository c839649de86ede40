import { hasCode, ReelinError } from '../basics/errors.ts';
import { isEmptySegment } from '../containers/facts.ts';
import type { Log } from '../jobs/log.ts';
import { describeSpans, SLIVER_SECONDS, spans } from '../planning/narrow.ts';
import type { Plan } from '../planning/plan.ts';
import { formatClock, plural } from '../text/format.ts';
import { findSuspects } from '../timeline/continuity.ts';
import { isRefused, linkExpired } from './renewal.ts';
import type { StreamFetch } from './segment-queue.ts';
import { type Item, itemsOf } from './segment-queue.ts';
import type { SegmentServices } from './services.ts';

/** What is missing once a stream's segments have been fetched. */
export interface FetchReport {
  notices: string[];
  isIncomplete: boolean;
  /** Those that a recording met. */
  adBreaks?: Plan['adBreaks'];
}

/** What a plan looks like without its addresses, whose signatures change from one load to the next. */
function shapeOf({ lanes }: Plan): string {
  const shapes = lanes.map(({ id, track, segments }) => [
    JSON.stringify([id, track.codecs, track.height, track.language]),
    segments.map(
      ({ run, sequence, durationSeconds, range }) => `${run} ${sequence} ${durationSeconds} ${range?.offset}`,
    ),
  ]);
  return shapes.join();
}

/** Empties the spool unless it holds the stream that the server has now. One segment a track is fetched again to tell. */
export async function discardIfChanged(
  { plan, spool, queue, controller: { signal } }: StreamFetch,
  earlier: Plan | undefined,
  log: Log,
): Promise<void> {
  if (spool.size === 0) return;
  let isSame = earlier !== undefined && shapeOf(earlier) === shapeOf(plan);
  for (const lane of plan.lanes) {
    const item = itemsOf([lane]).findLast(({ key }) => spool.get(key)?.file === undefined && spool.get(key));
    if (!isSame || !item || lane.role === 'text') continue;
    // If it cannot be had, nothing shows a change, and the missing ones will tell their own story.
    const again = await queue.sample(item).catch(() => signal.throwIfAborted());
    isSame = !again || again.crc === spool.get(item.key)?.crc || findSuspects(plan, spool).has(item.key);
  }
  if (!isSame) log('Starting over: the stream has changed on the server.');
  // A whole file has a journal of its own, which checks it against the server.
  for (const [key, stored] of spool.entries()) if (!isSame || stored.file) spool.forget(key);
}

/** Fetches every segment of a finished stream. Throws if there are holes, unless the user accepts them. `first` go before the rest. */
export async function fetchOnDemand(
  { plan, spool, queue, controller: { signal } }: StreamFetch,
  acceptsHoles: boolean,
  { meter, log, signal: jobSignal }: Pick<SegmentServices, 'meter' | 'log' | 'signal'>,
  first: Item[] = [],
): Promise<FetchReport> {
  const items = itemsOf(plan.lanes);
  for (const [, stored] of spool.entries()) queue.count.finished(stored);
  const estimate = queue.count.estimator(plan.lanes);
  meter.follow(() => ({ bytes: queue.count.bytes, totalBytes: estimate() }));
  const firstKeys = new Set(first.map(({ key }) => key));
  queue.add([...first, ...items.filter(({ key }) => !firstKeys.has(key))]);
  await queue.idle();

  let suspects = findSuspects(plan, spool);
  if (suspects.size > 0 && !signal.aborted && !acceptsHoles) {
    log(`Fetching ${plural(suspects.size, 'segment')} again, as the content does not fit the playlist.`);
    for (const key of suspects.keys()) spool.forget(key);
    queue.add(items.filter(({ key }) => suspects.has(key)));
    await queue.idle();
    suspects = findSuspects(plan, spool);
  }
  jobSignal.throwIfAborted();
  const reasons = [...queue.failures.values()];
  if (signal.aborted && !reasons.includes(signal.reason)) throw signal.reason;

  const isEmpty = ({ key }: Item): boolean => isEmptySegment(queue.failures.get(key));
  const isNoLoss = (item: Item): boolean =>
    isEmpty(item)
      ? item.segment.durationSeconds < SLIVER_SECONDS ||
        (item.lane.segments.at(-1) === item.segment && item.lane.segments.length > 1)
      : Boolean(item.segment.mayBeAbsent) && hasCode(queue.failures.get(item.key), 'not_found', 'access_denied');
  const isHole = (item: Item): boolean => suspects.has(item.key) || (!spool.get(item.key) && !isNoLoss(item));
  const media = items.filter(({ lane }) => lane.role !== 'text');
  const holes = media.filter(isHole);
  const notices = items.some((item) => item.lane.role === 'text' && isHole(item))
    ? ['Some of the subtitles could not be fetched.']
    : [];
  const emptyEnd = media.find((item) => isEmpty(item) && !isHole(item) && item.segment.durationSeconds > 0.5);
  if (emptyEnd)
    notices.push(`The stream’s last segment is empty, so it ends at ${formatClock(emptyEnd.segment.startSeconds)}.`);
  if (holes.length === 0) return { notices, isIncomplete: false };

  const failure = signal.aborted ? signal.reason : holes.map(({ key }) => queue.failures.get(key)).find(Boolean);
  if (!media.some(({ key }) => spool.get(key))) throw failure;
  if (signal.aborted && isRefused(failure)) throw linkExpired(failure);
  const where = describeSpans(spans(holes.map(({ segment }) => segment)));
  if (acceptsHoles) {
    for (const [key, fault] of suspects) if (fault === 'repeated') spool.forget(key);
    return { notices: [...notices, `Missing: ${where}.`], isIncomplete: true };
  }
  const why = failure?.message ?? 'The server sent segments that do not hold what the playlist says.';
  throw new ReelinError(
    'incomplete',
    `${holes.length} of ${plural(media.length, 'segment')} could not be fetched (${where}). ${why}`,
  );
}
