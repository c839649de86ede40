import type { StoredSegment } from '../fetching/spool.ts';
import type { Plan } from '../planning/plan.ts';
import { cutAtAds } from './ad-cuts.ts';
import { changesCoding, holeSeconds, leadOf, leapSeconds, positionsOf, strayedSegments } from './continuity.ts';
import type { Run, StoredLane } from './runs.ts';

/** A place where one lane cannot, or need not, be joined to what came before. */
interface Seam {
  index: number;
  fromSeconds: number;
  toSeconds: number;
  /** A soft seam is only a hole, which the timestamps bridge by themselves. */
  isHard: boolean;
}

interface Cut extends Omit<Seam, 'index'> {
  indexes: Map<number, number>;
}

/** Cuts the lanes into runs, wherever the manifest or the media's own timestamps call for it. */
export function layOut(lanes: StoredLane[], plan: Pick<Plan, 'protocol' | 'isLive' | 'adBreaks'>): Run[] {
  const isLiveHls = plan.protocol === 'hls' && plan.isLive;
  const runIds = lanes.map(({ segments }) => [...new Set(segments.map(({ slot }) => slot.run))]);
  // Periods always agree between tracks. Discontinuities should, but some playlists mark them in one track only.
  const doRunsAgree =
    plan.protocol !== 'hls' || (!isLiveHls && runIds.every((ids) => ids.join() === runIds[0]?.join()));
  const runs = (doRunsAgree ? groupByRun(lanes) : [lanes])
    .map((group) => group.filter(({ segments }) => segments.length > 0))
    .flatMap((group) => cutAtSeams(group, isLiveHls))
    .flatMap((run) => cutAtAds(run, plan.adBreaks ?? [], isLiveHls));
  // Live tracks start and stop at slightly different places, which can leave a scrap of one alone at either end.
  const isScrap = (run: Run, index: number): boolean =>
    (plan.isLive || run.every(isSliver)) &&
    (index === 0 || index === runs.length - 1) &&
    run.length < lanes.length &&
    runs.some((other) => other.length > run.length) &&
    run.every(({ segments }) => segments.length <= 3);
  return runs.filter((run, index) => !isScrap(run, index));
}

/** The frame or two of sound by which a track outlasts its picture. */
function isSliver({ segments }: StoredLane): boolean {
  const streams = segments.flatMap(({ facts }) => facts.streams);
  return (
    streams.length === 1 && streams.every((each) => each.kind === 'audio' && each.endSeconds - each.startSeconds < 0.1)
  );
}

function groupByRun(lanes: StoredLane[]): Run[] {
  const groups = new Map<string, { startSeconds: number; run: Run }>();
  for (const [index, { segments }] of lanes.entries()) {
    for (const stored of segments) {
      const { run: id, startSeconds } = stored.slot;
      const group = groups.get(id) ?? { startSeconds, run: lanes.map(({ lane }) => ({ lane, segments: [] })) };
      groups.set(id, group);
      group.run[index]?.segments.push(stored);
    }
  }
  return [...groups.values()].sort((a, b) => a.startSeconds - b.startSeconds).map(({ run }) => run);
}

function cutAtSeams(lanes: Run, isLiveHls: boolean): Run[] {
  const positions = lanes.map(({ segments }) => positionsOf(segments, isLiveHls ? lanes[0]?.segments[0] : undefined));
  const reach = Math.max(...lanes.map(({ segments }) => segments[0]?.slot.durationSeconds ?? 0));
  const cuts: Cut[] = [];
  for (const [laneIndex, { segments }] of lanes.entries()) {
    const others = [...cuts];
    for (const { index, ...seam } of seamsOf(segments, positions[laneIndex] ?? [])) {
      const distance = (cut: Cut): number => Math.abs(cut.toSeconds - seam.toSeconds);
      const [match] = others
        .filter(
          (cut) =>
            !cut.indexes.has(laneIndex) &&
            Math.max(cut.fromSeconds - seam.toSeconds, seam.fromSeconds - cut.toSeconds) < reach,
        )
        .sort((a, b) => distance(a) - distance(b));
      if (match) match.isHard ||= seam.isHard;
      if (match) match.indexes.set(laneIndex, index);
      else cuts.push({ ...seam, indexes: new Map([[laneIndex, index]]) });
    }
  }
  // A hole in every lane is cut too, so that the file skips it rather than freezing.
  const wanted = cuts
    .filter((cut) => cut.isHard || cut.indexes.size === lanes.length)
    .sort((a, b) => a.toSeconds - b.toSeconds);
  const taken = lanes.map(() => 0);
  return [...wanted, undefined]
    .map((cut) =>
      lanes.flatMap(({ lane, segments }, laneIndex) => {
        const from = taken[laneIndex] ?? 0;
        const nearest = (): number =>
          segments.findIndex(
            ({ slot }, index) =>
              (positions[laneIndex]?.[index] ?? 0) + slot.durationSeconds / 2 >= (cut?.toSeconds ?? 0),
          );
        const found = cut ? (cut.indexes.get(laneIndex) ?? nearest()) : -1;
        const to = found < 0 ? segments.length : Math.max(from, found);
        taken[laneIndex] = to;
        return to > from ? [{ lane, segments: segments.slice(from, to) }] : [];
      }),
    )
    .filter((run) => run.length > 0);
}

function seamsOf(segments: StoredSegment[], positions: number[]): Seam[] {
  const strayed = strayedSegments(segments);
  return segments.flatMap((after, index) => {
    const before = segments[index - 1];
    if (!before) return [];
    const hasHole = holeSeconds(before, after) > 0;
    const [lead, nextLead] = [leadOf(before), leadOf(after)];
    const isHard =
      before.slot.run !== after.slot.run ||
      before.init?.crc !== after.init?.crc ||
      before.facts.format !== after.facts.format ||
      after.facts.format === 'file' ||
      changesCoding(before, after) ||
      // Packed audio has no timestamps inside, so whatever followed a hole would slide into it.
      (hasHole && after.facts.format === 'packed') ||
      strayed.has(after) ||
      (lead?.kind === nextLead?.kind && lead?.id !== nextLead?.id) ||
      leapSeconds(before, after) !== 0;
    const fromSeconds = (positions[index - 1] ?? 0) + before.slot.durationSeconds;
    return isHard || hasHole ? [{ index, fromSeconds, toSeconds: positions[index] ?? 0, isHard }] : [];
  });
}
