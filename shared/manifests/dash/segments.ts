import type { PeriodWindow, Segment } from '../model.ts';
import { children } from '../xml.ts';
import type { Addressing } from './addressing.ts';
import { addressingOf, initOf, locator } from './addressing.ts';
import type { Mpd, Period, Representation } from './mpd.ts';
import { type Clock, evenTimings, type Span, type Timing, timelineTimings } from './timing.ts';
import { fillTemplate, invalid, readRange, readTicks } from './values.ts';

/** How far behind the live edge computed segments are asked for, to allow for clocks and slow packagers. */
const EDGE_MARGIN_SECONDS = 1.5;

/** How far back to go when a live MPD promises segments for ever, which servers do not honour. */
const DEFAULT_TIME_SHIFT_SECONDS = 60;

/** Lists a representation's segments. For a live MPD these are the ones available at `nowMs`. */
export function listSegments(mpd: Mpd, period: Period, representation: Representation, nowMs: number): Segment[] {
  const addressing = addressingOf(representation);
  const { attributes } = addressing;
  const clock = {
    timescale: Number(attributes.timescale ?? 1),
    offset: readTicks(attributes.presentationTimeOffset) ?? 0n,
  };
  if (!(clock.timescale > 0 && Number.isFinite(clock.timescale))) throw invalid('a timescale is not a positive number');
  const window: PeriodWindow = {
    startSeconds: period.startSeconds,
    endSeconds: period.endSeconds,
    shiftSeconds: period.startSeconds - Number(clock.offset) / clock.timescale,
  };
  const lengthSeconds = (period.endSeconds ?? Number.POSITIVE_INFINITY) - period.startSeconds;
  const locate = locator(mpd, representation);
  const slot = { run: period.id, period: window };

  const { id, bandwidth } = representation.levels[0]?.attributes ?? {};
  const names = { RepresentationID: id, Bandwidth: readTicks(bandwidth) };
  const list = addressing.find('SegmentURL');
  const startNumber = readTicks(attributes.startNumber) ?? 1n;
  // An initialization template may not use $Number$, yet some do.
  const init = initOf(addressing, locate, { ...names, Number: startNumber });
  if (!attributes.media && list.length === 0) {
    if (addressing.mode === 'SegmentTemplate') throw invalid('a segment template has no media address');
    if (addressing.mode === 'SegmentList') return [];
    const file = locate('');
    if (file.url === mpd.url) throw invalid('a representation has no address');
    const durationSeconds = Number.isFinite(lengthSeconds) ? lengthSeconds : 0;
    const place = { ...file, ...slot, sequence: 0, startSeconds: period.startSeconds, durationSeconds };
    return [
      init && init.url !== file.url
        ? { ...place, init }
        : { ...place, whole: { index: readRange(attributes.indexRange) } },
    ];
  }

  const isComputed = addressing.find('SegmentTimeline').length === 0 && list.length === 0;
  const timings = timingsOf(addressing, clock, lengthSeconds, startNumber, liveSpan(mpd, period, nowMs));
  return timings.map((timing) => {
    const number = startNumber + BigInt(timing.index);
    const entry = list[timing.index]?.attributes;
    const resource = entry
      ? { ...locate(entry.media ?? ''), range: readRange(entry.mediaRange) }
      : locate(fillTemplate(attributes.media ?? '', { ...names, Number: number, Time: timing.time }));
    const startSeconds = period.startSeconds + timing.startSeconds;
    const durationSeconds = Math.min(timing.durationSeconds, lengthSeconds - timing.startSeconds);
    const middle = startSeconds + durationSeconds / 2;
    // A timeline's numbers shift as a live window moves, unless the server keeps startNumber up to date.
    const sequence = addressing.find('SegmentTimeline').length > 0 ? Math.round(startSeconds * 1000) : Number(number);
    const segment: Segment = { ...resource, ...slot, sequence, startSeconds, durationSeconds, init };
    if (period.adBreaks.some((ad) => middle >= ad.startSeconds && middle < ad.endSeconds)) segment.isAd = true;
    if (isComputed && timing.index > 0 && durationSeconds < Math.min(0.5, timing.durationSeconds / 4)) {
      segment.mayBeAbsent = true;
    }
    return segment;
  });
}

function timingsOf(
  addressing: Addressing,
  clock: Clock,
  lengthSeconds: number,
  startNumber: bigint,
  live?: Span,
): Timing[] {
  const { attributes } = addressing;
  const [timeline] = addressing.find('SegmentTimeline');
  const listed = addressing.find('SegmentURL').length;
  const lastNumber = readTicks(attributes.endNumber);
  const maxCount =
    listed || (lastNumber === undefined ? Number.POSITIVE_INFINITY : Number(lastNumber - startNumber) + 1);
  const whole = { fromSeconds: 0, toSeconds: lengthSeconds };
  const isOpenEnded = children(timeline, 'S').at(-1)?.attributes.r?.trim().startsWith('-');
  // What a live MPD spells out is there. What it leaves to arithmetic depends on the clock.
  const clocked = live && !listed && (!timeline || isOpenEnded) ? live : undefined;
  const span = clocked ? { ...clocked, toSeconds: Math.min(clocked.toSeconds, lengthSeconds) } : whole;

  let timings: Timing[];
  if (timeline) {
    timings = timelineTimings(timeline, clock, span, startNumber).filter(({ index }) => index < maxCount);
  } else if (attributes.duration !== undefined) {
    timings = evenTimings(Number(attributes.duration), clock, span, maxCount);
  } else {
    const count = listed || 1;
    const durationSeconds = Number.isFinite(lengthSeconds) ? lengthSeconds / count : 0;
    timings = Array.from({ length: count }, (_, index) => ({
      index,
      time: clock.offset,
      startSeconds: index * durationSeconds,
      durationSeconds,
    }));
  }
  if (!clocked) return timings;
  return timings.filter(
    (timing) => Math.min(timing.startSeconds + timing.durationSeconds, lengthSeconds) <= clocked.toSeconds,
  );
}

/** §5.3.9.5.3: the part of a period that a live server has now. */
function liveSpan(mpd: Mpd, period: Period, nowMs: number): Span | undefined {
  if (!mpd.isLive) return undefined;
  const now = (nowMs - (mpd.availabilityStartMs ?? 0)) / 1000 - period.startSeconds;
  const depth = mpd.timeShiftSeconds ?? DEFAULT_TIME_SHIFT_SECONDS;
  return { fromSeconds: Math.max(0, now - depth), toSeconds: now - EDGE_MARGIN_SECONDS };
}
