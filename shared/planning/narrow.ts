import { ReelinError } from '../basics/errors.ts';
import type { Choice, Clip } from '../jobs/request.ts';
import type { Segment } from '../manifests/model.ts';
import { formatClock, plural } from '../text/format.ts';
import { endOf, type Lane, type Plan } from './plan.ts';

/** Less of a segment than this is rounding in the manifest. */
export const SLIVER_SECONDS = 0.1;

/** Keyframes are seldom more than ten seconds apart. */
const LEAD_IN_SECONDS = 60;

/** Leaves only the segments worth fetching: none that the manifest calls a gap, no unwanted ads, none outside a clip. */
export function narrow(plan: Plan, choice: Choice): Plan {
  const notices = [...plan.notices];
  const media = plan.lanes.filter(({ role }) => role !== 'text');
  const clip = choice.clip && !plan.isLive ? placeClip(choice.clip, media[0]?.segments ?? []) : undefined;
  const isInClip = (segment: Segment): boolean =>
    !clip ||
    segment.durationSeconds === 0 ||
    (endOf(segment) > clip.fromSeconds + 0.001 &&
      segment.startSeconds < (clip.toSeconds ?? Number.POSITIVE_INFINITY) - 0.001);

  // Often only the video's playlist has the marks, so the other tracks go by its times.
  const ads = choice.skipAds ? spans((media[0]?.segments ?? []).filter((segment) => segment.isAd)) : [];
  const adSeconds = ads.reduce(
    (sum, [from, to]) =>
      sum + Math.max(0, Math.min(to, clip?.toSeconds ?? to) - Math.max(from, clip?.fromSeconds ?? 0)),
    clip ? 0 : (plan.skippedAdSeconds ?? 0),
  );
  if (adSeconds > 0 && !plan.isLive) notices.push(`${formatClock(adSeconds)} of marked ads were left out.`);
  const gaps = spans(media.flatMap(({ segments }) => segments.filter((segment) => segment.isGap && isInClip(segment))));
  if (gaps.length > 0 && !plan.isLive) notices.push(`The stream itself marks nothing at ${describeSpans(gaps)}.`);

  const lanes = plan.lanes.map((lane) => {
    const isWanted = (segment: Segment, index: number): boolean =>
      !segment.isGap && isInClip(segment) && (lane.role === 'text' || !isAllAd(lane.segments, index, ads));
    const segments = lane.segments.filter(isWanted);
    return { ...lane, segments, leadIn: clip && lane.keeps?.video ? leadInOf(lane.segments, segments[0]) : undefined };
  });
  const isEmpty = ({ role, segments }: Lane): boolean => role === 'text' || segments.length === 0;
  if (!plan.isLive && (ads.length > 0 ? lanes.slice(0, 1) : lanes).every(isEmpty)) {
    if (ads.length === 0) throw new ReelinError('bad_manifest', 'The stream lists no segments to save.');
    throw new ReelinError('no_such_track', `${clip ? 'The time range' : 'The stream'} holds nothing but marked ads.`);
  }
  return { ...plan, lanes, clip, adBreaks: ads, notices };
}

/** A segment that is partly programme is kept, and cut later. Where the track has a discontinuity, that is the edge. */
function isAllAd(segments: Segment[], index: number, ads: Span[]): boolean {
  const segment = segments[index];
  const middle = segment ? segment.startSeconds + segment.durationSeconds / 2 : -1;
  const [from, to] = ads.find(([start, end]) => middle >= start && middle < end) ?? [];
  if (!segment || from === undefined || to === undefined) return false;
  const joins = (other: Segment | undefined): boolean => !other || other.run === segment.run;
  const hasProgramme =
    (segment.startSeconds < from - SLIVER_SECONDS && joins(segments[index - 1])) ||
    (endOf(segment) > to + SLIVER_SECONDS && joins(segments[index + 1]));
  return !hasProgramme;
}

function leadInOf(all: Segment[], first: Segment | undefined): Segment[] {
  if (!first) return [];
  const before = all.slice(0, all.indexOf(first));
  const isOutOfReach = ({ run, isGap, startSeconds }: Segment): boolean =>
    run !== first.run || Boolean(isGap) || startSeconds < first.startSeconds - LEAD_IN_SECONDS;
  return before.slice(before.findLastIndex(isOutOfReach) + 1);
}

/** People count from the start of the first period, wherever the manifest puts that. */
function placeClip(clip: Clip, segments: Segment[]): Clip {
  const origin = segments[0]?.period?.startSeconds ?? 0;
  const last = segments.at(-1);
  if (last && last.durationSeconds > 0) checkClipStart(clip, endOf(last) - origin);
  return { fromSeconds: origin + clip.fromSeconds, toSeconds: clip.toSeconds && origin + clip.toSeconds };
}

export function checkClipStart(clip: Clip, lengthSeconds: number): void {
  if (clip.fromSeconds < lengthSeconds) return;
  const [from, length] = [clip.fromSeconds, lengthSeconds].map(formatClock);
  throw new ReelinError('no_such_track', `The time range starts at ${from}, but the media is only ${length} long.`);
}

export type Span = [fromSeconds: number, toSeconds: number];

/** The stretches of time that these slots cover, with neighbours joined. */
export function spans(slots: { startSeconds: number; durationSeconds: number }[]): Span[] {
  const joined: Span[] = [];
  for (const { startSeconds, durationSeconds } of slots.toSorted((a, b) => a.startSeconds - b.startSeconds)) {
    const last = joined.at(-1);
    if (last && startSeconds <= last[1] + 0.05) last[1] = Math.max(last[1], startSeconds + durationSeconds);
    else joined.push([startSeconds, startSeconds + durationSeconds]);
  }
  return joined;
}

export function describeSpans(list: Span[]): string {
  const shown = list.slice(0, 4).map(([from, to]) => `${formatClock(from)}–${formatClock(to)}`);
  const others = list.length - shown.length;
  return shown.join(', ') + (others > 0 ? ` and ${plural(others, 'more place')}` : '');
}
