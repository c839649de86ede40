import { ReelinError } from '../basics/errors.ts';
import type { Fetcher } from '../fetching/fetcher.ts';
import type { Choice } from '../jobs/request.ts';
import { splitIndexedFiles } from './indexed-files.ts';
import { narrow } from './narrow.ts';
import type { Plan, StreamSource } from './plan.ts';
import { endOf } from './plan.ts';
import { checkPlayerLength } from './player-length.ts';

/** A stream with only the segments that are to be fetched. */
export interface PlannedStream {
  plan: Plan;
  /** The plan with all of its segments. */
  whole: Plan;
  isRecording: boolean;
  /** Only its subtitles are wanted. */
  isTextAlone: boolean;
  /** The same, read again: for a live stream's new segments, or for addresses with fresh signatures. */
  reload(signal: AbortSignal): Promise<Plan>;
  /** The same without these lanes' tracks, whose segments cannot be had. Nothing, or an error, if none can stand in. */
  without(laneIds: string[], mayBeLower: boolean, signal: AbortSignal): Promise<PlannedStream | undefined>;
}

export interface StreamWishes {
  choice: Choice;
  /** How long the page's player says that it is. */
  playerSeconds?: number;
  /** The plan of a run that was cut off. */
  earlier?: Plan;
}

/** Narrows a stream to what is wanted of it. It throws if that cannot be had, or if the stream is not the player's. */
export async function planStream(
  source: StreamSource,
  wishes: StreamWishes,
  fetcher: Fetcher,
  signal: AbortSignal,
): Promise<PlannedStream> {
  const { choice, playerSeconds, earlier } = wishes;
  // A recording that has ended in the meantime is still finished as one.
  const isRecording = source.plan.isLive || Boolean(earlier?.isLive);
  const isTextAlone = choice.convertTo === 'subtitles' && !isRecording;
  if (isRecording && choice.clip)
    throw new ReelinError('unsupported', 'A live stream has no time range. Give it a duration instead.');
  const narrowed = async (plan: Plan, own: AbortSignal): Promise<Plan> => {
    if (isRecording) return plan;
    if (isTextAlone) return onlySubtitles(plan);
    return narrow(choice.clip ? await splitIndexedFiles(plan, fetcher, own) : plan, choice);
  };
  // An earlier plan has been cut to the time range already.
  const isNarrowed = source.plan === earlier;
  const last = isRecording || isNarrowed ? undefined : source.plan.lanes[0]?.segments.at(-1);
  checkPlayerLength(last?.durationSeconds && endOf(last), playerSeconds);
  return {
    plan: isNarrowed ? source.plan : await narrowed(source.plan, signal),
    whole: source.plan,
    isRecording,
    isTextAlone,
    reload: async (own) => narrowed(await source.reload(own), own),
    without: async (laneIds, mayBeLower, own) =>
      source.without && planStream(await source.without(laneIds, mayBeLower, own), wishes, fetcher, own),
  };
}

/** For subtitles alone, the picture is needed only for its clock: the first segment after each discontinuity tells that. */
function onlySubtitles(plan: Plan): Plan {
  const [first] = plan.lanes;
  const texts = plan.lanes.filter(({ role }) => role === 'text');
  const opensRun = first?.segments.filter(({ run, period }, index, all) => !period && run !== all[index - 1]?.run);
  const clock = first && texts.length > 0 ? [{ ...first, segments: opensRun ?? [] }] : [];
  return { ...plan, lanes: [...clock, ...texts] };
}
