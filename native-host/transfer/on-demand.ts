import { hasCode, ReelinError } from '../../shared/protocol/errors.ts';
import { formatClock, plural } from '../../shared/text/format.ts';
import { nodeCrypto } from '../engine/crypto.ts';
import { isEmptySegment } from '../inspect/facts.ts';
import type { JobContext } from '../jobs/context.ts';
import { findSuspects } from '../output/continuity.ts';
import { describeSpans, SLIVER_SECONDS, spans } from '../sources/narrow.ts';
import type { Plan } from '../sources/plan.ts';
import { isRefused, linkExpired } from './renewal.ts';
import { type Item, itemsOf, type SegmentQueue } from './segment-queue.ts';
import type { Spool } from './spool.ts';

export interface Fetching {
  context: JobContext;
  plan: Plan;
  spool: Spool;
  queue: SegmentQueue;
  /** The queue's own signal. */
  signal: AbortSignal;
}

export interface Fetched {
  notices: string[];
  isIncomplete: boolean;
  /** Those that a recording met. */
  adBreaks?: Plan['adBreaks'];
}

/** What a plan looks like without its addresses, whose signatures change from one load to the next. */
export function fingerprint(plan: Plan): string {
  const hash = nodeCrypto().createHash('sha256');
  for (const { id, track, segments } of plan.lanes) {
    hash.update(JSON.stringify([id, track.codecs, track.height, track.language]));
    for (const { run, sequence, durationSeconds, range } of segments)
      hash.update(`${run} ${sequence} ${durationSeconds} ${range?.offset};`);
  }
  return hash.digest('hex');
}

/** Empties the spool unless it holds the stream that the server has now. One segment a track is fetched again to tell. */
export async function discardIfChanged(
  { context, plan, spool, queue, signal }: Fetching,
  earlier: Plan | undefined,
): Promise<void> {
  if (spool.size === 0) return;
  let isSame = earlier !== undefined && fingerprint(earlier) === fingerprint(plan);
  for (const lane of plan.lanes) {
    const item = itemsOf([lane]).findLast(({ key }) => spool.get(key)?.file === undefined && spool.get(key));
    if (!isSame || !item || lane.role === 'text') continue;
    // If it cannot be had, nothing shows a change, and the missing ones will tell their own story.
    const again = await queue.sample(item).catch(() => signal.throwIfAborted());
    isSame = !again || again.crc === spool.get(item.key)?.crc || findSuspects(plan, spool).has(item.key);
  }
  if (!isSame) context.log('Starting over: the stream has changed on the server.');
  // A whole file has a journal of its own, which checks it against the server.
  for (const [key, stored] of spool.entries()) if (!isSame || stored.file) spool.forget(key);
}

/** Fetches every segment of a finished stream. Throws if there are holes, unless the user accepts them. */
export async function fetchOnDemand({ context, plan, spool, queue, signal }: Fetching): Promise<Fetched> {
  const items = itemsOf(plan.lanes);
  for (const [, stored] of spool.entries()) queue.tally.finished(stored);
  const estimate = queue.tally.estimator(plan.lanes);
  context.meter.follow(() => ({ bytes: queue.tally.bytes, totalBytes: estimate() }));
  queue.add(items);
  await queue.idle();

  let suspects = findSuspects(plan, spool);
  if (suspects.size > 0 && !signal.aborted && !context.acceptsHoles) {
    context.log(`Fetching ${plural(suspects.size, 'segment')} again, as the content does not fit the playlist.`);
    for (const key of suspects.keys()) spool.forget(key);
    queue.add(items.filter(({ key }) => suspects.has(key)));
    await queue.idle();
    suspects = findSuspects(plan, spool);
  }
  context.signal.throwIfAborted();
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
  if (context.acceptsHoles) {
    for (const [key, fault] of suspects) if (fault === 'repeated') spool.forget(key);
    return { notices: [...notices, `Missing: ${where}.`], isIncomplete: true };
  }
  const why = failure?.message ?? 'The server sent segments that do not hold what the playlist says.';
  throw new ReelinError(
    'incomplete',
    `${holes.length} of ${plural(media.length, 'segment')} could not be fetched (${where}). ${why}`,
  );
}
