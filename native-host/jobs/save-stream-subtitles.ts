import { leadOf } from '../output/continuity.ts';
import { storedLanes } from '../output/layout.ts';
import { readSubtitles, type SubtitleTrack, subtitlesBeside } from '../output/subtitles.ts';
import { endOf, type Plan } from '../sources/plan.ts';
import type { Fetched, Fetching } from '../transfer/on-demand.ts';
import type { Outcome } from './context.ts';
import { wholeOrClip } from './save-subtitles.ts';

/** For subtitles alone, the picture is needed only for its clock: the first segment after each discontinuity tells that. */
export function onlySubtitles(plan: Plan): Plan {
  const [first] = plan.lanes;
  const texts = plan.lanes.filter(({ role }) => role === 'text');
  const opensRun = first?.segments.filter(({ run, period }, index, all) => !period && run !== all[index - 1]?.run);
  const clock = first && texts.length > 0 ? [{ ...first, segments: opensRun ?? [] }] : [];
  return { ...plan, lanes: [...clock, ...texts] };
}

/** `whole` is the plan with all of its segments. */
export async function finishSubtitles(
  { context, plan, spool }: Fetching,
  whole: Plan,
  fetched: Fetched,
  beside: SubtitleTrack[],
): Promise<Outcome> {
  const segments = whole.lanes[0]?.segments ?? [];
  const clocks = (storedLanes(plan, spool)[0]?.segments ?? []).map((stored) => {
    const { run, startSeconds } = stored.slot;
    const last = segments.findLast((segment) => segment.run === run) ?? stored.slot;
    const mediaSeconds = leadOf(stored)?.startSeconds ?? stored.facts.taggedSeconds ?? startSeconds;
    return {
      originSeconds: startSeconds,
      lengthSeconds: endOf(last) - startSeconds,
      shiftSeconds: startSeconds - mediaSeconds,
    };
  });
  const notices = [...plan.notices, ...fetched.notices];
  const tracks = await readSubtitles(storedLanes(plan, spool, 'text'), clocks, spool, notices);
  return { outputs: await subtitlesBeside([wholeOrClip(context)], [...tracks, ...beside], 'alone', context), notices };
}
