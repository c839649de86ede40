import { setTimeout as sleep } from 'node:timers/promises';
import { childController } from '../../../../shared/basics/concurrency.ts';
import { hasCode, ReelinError } from '../../../../shared/basics/errors.ts';
import { DashWindow, GONE_MS, HlsWindow, liveEdges } from '../../../../shared/planning/live-window.ts';
import { SLIVER_SECONDS, spans } from '../../../../shared/planning/narrow.ts';
import { endOf, type Plan } from '../../../../shared/planning/plan.ts';
import type { FetchReport } from '../../../../shared/segments/on-demand.ts';
import { isMissingOrRefused, isRefused } from '../../../../shared/segments/renewal.ts';
import type { StreamFetch } from '../../../../shared/segments/segment-queue.ts';
import { type Item, itemsOf } from '../../../../shared/segments/segment-queue.ts';
import { formatClock } from '../../../../shared/text/format.ts';
import { storedLanes } from '../../../../shared/timeline/runs.ts';
import type { Uses } from '../../task/services.ts';
import type { Task } from '../../task/task.ts';

/** After Stop, how long the segments already on their way may take. */
const GRACE_MS = 3000;

/** How often a segment that failed is asked for again while the window still lists it. */
const MAX_ROUNDS = 3;

type RecordingServices = Uses<'meter' | 'observer' | 'log' | 'signal' | 'stopSignal'>;

/** Records until the stream ends, the user stops it, or it holds the wanted length. */
export async function record(fetching: StreamFetch, task: Task, services: RecordingServices): Promise<FetchReport> {
  const { stream, plan, spool, queue, controller } = fetching;
  const recording = new Recording(fetching, task, services);
  const polling = childController(controller.signal, services.stopSignal);
  const notices: string[] = [];
  try {
    const ending = await recording.poll(stream.reload, polling.controller.signal);
    if (ending) notices.push(ending);
    await Promise.race([
      queue.idle(),
      new Promise((resolve) => polling.controller.signal.addEventListener('abort', resolve)),
    ]);
  } catch (error) {
    if (!polling.controller.signal.aborted) controller.abort(error);
  } finally {
    polling.release();
  }
  queue.clear();
  const stopped = new Error('The recording was stopped.');
  const timer = setTimeout(() => controller.abort(stopped), GRACE_MS);
  await queue.idle();
  clearTimeout(timer);
  services.signal.throwIfAborted();

  const { reason } = controller.signal;
  const hasMedia = storedLanes(plan, spool).some(({ segments }) => segments.length > 0);
  // What was recorded before the stream turned to something unusable is still worth saving.
  if (reason && reason !== stopped) {
    if (!hasMedia || !(reason instanceof ReelinError)) throw reason;
    notices.push(`The recording ended early. ${reason.message}`);
  }
  if (!hasMedia)
    throw (
      [...queue.failures.values()][0] ??
      new ReelinError('not_media', 'The recording ended before anything had arrived.')
    );
  recording.dropStragglers();
  notices.push(...recording.notices, ...recording.describeGaps());
  return { notices, isIncomplete: false, adBreaks: spans(recording.ads) };
}

class Recording {
  /** What was left out of the first lane. */
  readonly ads: Item['segment'][] = [];
  readonly #fetching: StreamFetch;
  readonly #task: Task;
  readonly #services: RecordingServices;
  readonly #windows;
  /** Every segment that was wanted, in order, and how often it was asked for. */
  readonly #asked = new Map<string, { lane: string; rounds: number }>();
  readonly #askedSeconds = new Map<string, number>();
  readonly #adEnds: number[] = [];
  /** By lane, the time before which nothing is wanted. Unknown until the first window. */
  #beginnings: Map<string, number> | undefined;
  /** Those of later loads, such as of a fall in quality. */
  readonly notices = new Set<string>();

  constructor(fetching: StreamFetch, task: Task, services: RecordingServices) {
    this.#task = task;
    this.#services = services;
    this.#fetching = fetching;
    const { plan, spool, queue } = fetching;
    const earlier = spool.entries().sort(([, a], [, b]) => a.slot.startSeconds - b.slot.startSeconds);
    for (const [key, stored] of earlier) {
      queue.count.finished(stored);
      this.#asked.set(key, { lane: stored.lane, rounds: 1 });
      this.#askedSeconds.set(stored.lane, queue.count.secondsOf(stored.lane));
    }
    const slotsOf = (id: string) => earlier.filter(([, { lane }]) => lane === id).map(([, { slot }]) => slot);
    this.#windows = new Map(
      plan.lanes.map(({ id }) => [id, new (plan.protocol === 'hls' ? HlsWindow : DashWindow)(slotsOf(id))]),
    );
    const { recordSeconds, liveFrom = recordSeconds ? 'now' : 'start' } = task.choice;
    if (liveFrom === 'start') this.#beginnings = new Map();
    else if (earlier.length > 0)
      this.#beginnings = new Map(plan.lanes.map(({ id }) => [id, slotsOf(id)[0]?.startSeconds ?? 0]));
    services.meter.follow(() => ({
      bytes: queue.count.bytes,
      recordedSeconds: queue.count.secondsOf(plan.lanes[0]?.id ?? ''),
    }));
  }

  /** Resolves when there is nothing more to ask for, with a notice unless that is the expected end. */
  async poll(reload: (signal: AbortSignal) => Promise<Plan>, signal: AbortSignal): Promise<string | undefined> {
    const { log, observer } = this.#services;
    const outageMs = this.#task.settings.liveOutageSeconds * 1000;
    let { plan } = this.#fetching;
    let grewAt = Date.now();
    let loadedAt = grewAt;
    for (this.#take(plan); plan.isLive && !this.#isLongEnough(); ) {
      await sleep(Math.max(100, (plan.reloadSeconds ?? 2) * 1000), undefined, { signal });
      try {
        plan = await reload(signal);
        loadedAt = Date.now();
        if (this.#take(plan)) grewAt = loadedAt;
      } catch (error) {
        signal.throwIfAborted();
        const isGone = isMissingOrRefused(error);
        if (!isGone && !hasCode(error, 'network', 'http_error', 'rate_limited', 'bad_manifest', 'damaged')) throw error;
        log(`The stream could not be reloaded: ${error.message}`);
        if (isRefused(error)) observer.askForRenewal();
        if (isGone && Date.now() - loadedAt > Math.min(GONE_MS, outageMs))
          return `The stream was taken down. ${error.message}`;
      }
      if (Date.now() - grewAt > outageMs)
        return `The stream sent nothing new for ${formatClock(outageMs / 1000)}, so the recording ended.`;
    }
    return undefined;
  }

  /** Queues what is new in a window, and says whether anything was. */
  #take(plan: Plan): boolean {
    const { queue } = this.#fetching;
    for (const notice of plan.notices) if (!this.#fetching.plan.notices.includes(notice)) this.notices.add(notice);
    const placed = plan.lanes.map((lane) => ({
      ...lane,
      segments: this.#windows.get(lane.id)?.place(lane.segments, plan.isLive) ?? [],
    }));
    this.#beginnings ??= liveEdges(placed, plan.protocol, this.#task.choice.recordSeconds);
    const beginningOf = (laneId: string): number => this.#beginnings?.get(laneId) ?? Number.NEGATIVE_INFINITY;
    const lanes = placed.map((lane) => ({
      ...lane,
      segments: lane.segments.filter((segment) => endOf(segment) > beginningOf(lane.id) + SLIVER_SECONDS),
    }));
    const before = this.#asked.size;
    const wanted = itemsOf(lanes).filter((item) => {
      const asked = this.#asked.get(item.key);
      if (asked) return queue.failures.has(item.key) && asked.rounds++ < MAX_ROUNDS;
      const seconds = this.#askedSeconds.get(item.lane.id) ?? 0;
      if (seconds >= (this.#task.choice.recordSeconds ?? Number.POSITIVE_INFINITY) - 0.01) return false;
      const isSkipped = this.#isSkipped(item, lanes[0]?.segments ?? []);
      this.#asked.set(item.key, { lane: isSkipped ? '' : item.lane.id, rounds: 1 });
      const wantedSeconds = Math.min(item.segment.durationSeconds, endOf(item.segment) - beginningOf(item.lane.id));
      if (!isSkipped) this.#askedSeconds.set(item.lane.id, seconds + wantedSeconds);
      return !isSkipped;
    });
    queue.add(wanted);
    return this.#asked.size > before;
  }

  /** A track whose segments are as long as the picture's counts them alike. Any other is fetched whole, and cut later. */
  #isSkipped({ segment }: Item, main: Item['segment'][]): boolean {
    const isAd = main.some(
      ({ isAd, sequence, durationSeconds }) =>
        isAd &&
        (segment.isAd || sequence === segment.sequence) &&
        Math.abs(durationSeconds - segment.durationSeconds) < 0.25,
    );
    if (!isAd || !this.#task.choice.skipAds) return Boolean(segment.isGap);
    if (main.includes(segment)) this.ads.push(segment);
    this.#adEnds.push(endOf(segment));
    return true;
  }

  #isLongEnough(): boolean {
    const { plan } = this.#fetching;
    const wanted = this.#task.choice.recordSeconds ?? Number.POSITIVE_INFINITY;
    return plan.lanes.every(({ id, role }) => role === 'text' || (this.#askedSeconds.get(id) ?? 0) >= wanted - 0.01);
  }

  /** Stopping leaves some segments unfetched. Later ones that happened to arrive first would stand behind a hole. */
  dropStragglers(): void {
    const { spool, queue } = this.#fetching;
    const ended = new Set<string>();
    for (const [key, { lane }] of this.#asked) {
      if (ended.has(lane) && spool.get(key)) spool.forget(key);
      else if (lane && !spool.get(key) && !queue.failures.has(key)) ended.add(lane);
    }
  }

  describeGaps(): string[] {
    const { plan, spool } = this.#fetching;
    const notices = new Set<string>();
    const reported: number[] = [];
    for (const { segments } of storedLanes(plan, spool)) {
      let recorded = 0;
      for (const [index, { slot }] of segments.entries()) {
        const missing = slot.startSeconds - endOf(segments[index - 1]?.slot ?? slot);
        const isAdBreak = this.#adEnds.some((end) => Math.abs(end - slot.startSeconds) < 0.1);
        if (isAdBreak) notices.add('Marked ads were left out.');
        else if (missing > 0.25 && !reported.some((at) => Math.abs(at - recorded) <= 2 * slot.durationSeconds)) {
          reported.push(recorded);
          notices.add(
            `There is a gap of about ${formatClock(Math.max(1, missing))} at ${formatClock(recorded)}, where the stream could not be had.`,
          );
        }
        recorded += slot.durationSeconds;
      }
    }
    if ([...this.#windows.values()].some((window) => window.restarts > 0))
      notices.add('The stream restarted during the recording.');
    return [...notices];
  }
}
