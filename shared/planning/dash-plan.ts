import type { Choice } from '../jobs/request.ts';
import type { Mpd, Period } from '../manifests/dash/mpd.ts';
import { listSegments } from '../manifests/dash/segments.ts';
import { checkSegmentCount } from '../manifests/limits.ts';
import type { Resource, Segment, Track } from '../manifests/model.ts';
import { endOf, type Lane, noSpare, type Plan } from './plan.ts';
import { chooseSpares } from './spares.ts';

/** The tracks that cannot be had, as `nameOf` gives them, and whether another quality may take their place. */
export interface Spares {
  dead: string[];
  mayBeLower: boolean;
}

/** An id is a place in its period, which may be another track's in the next. */
export function nameOf({ id, kind, height, bitsPerSecond }: Lane['track']): string {
  return [id, kind, height, bitsPerSecond].join();
}

/** Chooses anew in each period, since representations and their ids differ from one to the next. */
export function planDash(mpd: Mpd, choice: Choice, nowMs: number, spares?: Spares): Plan {
  const lanes = new Map<string, Lane>();
  const notices = new Set<string>();
  let previous: Lane[] = [];
  let skippedAdSeconds = 0;
  for (const period of mpd.periods.filter(({ representations }) => representations.length > 0)) {
    if (choice.skipAds && isAllAd(period)) {
      skippedAdSeconds += (period.endSeconds ?? period.startSeconds) - period.startSeconds;
      continue;
    }
    const selection = chooseSpares(
      period.representations.map(({ track }) => track),
      (track) => Boolean(spares?.dead.includes(nameOf(track))),
      choice,
      Boolean(spares?.mayBeLower),
    );
    if (!selection) throw noSpare();
    for (const notice of selection.notices) notices.add(notice);
    const laneOf = (id: string, role: Lane['role'], track: Track): Lane => {
      const representation = period.representations.find((each) => each.track === track);
      return { id, role, track, segments: representation ? listSegments(mpd, period, representation, nowMs) : [] };
    };
    const keeps = { video: !choice.audioOnly, audio: selection.audio.length === 0 };
    const current = [
      ...(selection.main ? [{ ...laneOf('main', 'main', selection.main), keeps }] : []),
      ...selection.audio.map((track, index) => laneOf(`audio${index}`, 'audio', track)),
      ...selection.text.map((track) => laneOf(`text-${track.language ?? 'und'}`, 'text', track)),
    ];
    const isContinuation = !mpd.isLive && continues(previous, current);
    for (const lane of current) {
      const known = lanes.get(lane.id) ?? { ...lane, segments: [] };
      lanes.set(lane.id, known);
      if (known.keeps && lane.keeps?.audio) known.keeps = lane.keeps;
      append(known.segments, lane.segments, isContinuation && lane.role !== 'text');
    }
    previous = current;
  }
  const all = [...lanes.values()].sort((a, b) => ROLES.indexOf(a.role) - ROLES.indexOf(b.role));
  const pace = Math.min(mpd.updateSeconds || 4, all[0]?.segments.at(-1)?.durationSeconds || 4);
  return {
    protocol: 'dash',
    isLive: isStillLive(mpd, nowMs),
    reloadSeconds: pace / 2,
    lanes: all,
    chapters: [],
    skippedAdSeconds,
    notices: [...notices],
  };
}

const ROLES = ['main', 'audio', 'text'];

/** A dynamic MPD that no longer changes is over once its last period is. */
function isStillLive(mpd: Mpd, nowMs: number): boolean {
  const end = mpd.periods.at(-1)?.endSeconds;
  if (!mpd.isLive || end === undefined || mpd.updateSeconds !== undefined) return mpd.isLive;
  return (nowMs - (mpd.availabilityStartMs ?? 0)) / 1000 < end + 2;
}

function isAllAd({ adBreaks, startSeconds, endSeconds = Number.POSITIVE_INFINITY }: Period): boolean {
  return adBreaks.some((ad) => ad.startSeconds <= startSeconds + 0.1 && ad.endSeconds >= endSeconds - 0.1);
}

/** Whether a period only carries on the same media, as when one programme is cut into periods at ad markers. */
function continues(before: Lane[], after: Lane[]): boolean {
  const [earlier, later] = [before, after].map((lanes) => lanes.filter(({ role }) => role !== 'text'));
  if (!earlier?.length || earlier.length !== later?.length) return false;
  return later.every((lane, index) => {
    const [last, next] = [earlier[index]?.segments.at(-1), lane.segments[0]];
    if (!last?.period || !next?.period || Math.abs(last.period.shiftSeconds - next.period.shiftSeconds) > 0.002)
      return false;
    return last.init && next.init ? isSame(last.init, next.init) : Boolean(last.whole) && isSame(last, next);
  });
}

function append(segments: Segment[], added: Segment[], isContinuation: boolean): void {
  checkSegmentCount(segments.length + added.length);
  const last = segments.at(-1);
  for (const segment of added) {
    if (!isContinuation || !last?.period) {
      segments.push(segment);
      continue;
    }
    // All segments of a run share one window, so this lengthens it for each of them.
    last.period.endSeconds = segment.period?.endSeconds;
    // A segment that straddles the boundary is listed in both periods.
    if (isSame(last, segment))
      Object.assign(last, { durationSeconds: endOf(segment) - last.startSeconds, mayBeAbsent: false });
    else
      segments.push({ ...segment, run: last.run, period: last.period, sequence: (segments.at(-1)?.sequence ?? 0) + 1 });
  }
}

function isSame(a: Resource, b: Resource): boolean {
  return a.url === b.url && a.range?.offset === b.range?.offset;
}
