import { ReelinError } from '../../../shared/basics/errors.ts';
import type { Choice } from '../../../shared/jobs/request.ts';
import { isLargerThanWanted } from '../../../shared/planning/choose.ts';
import { openStream } from '../../../shared/planning/formats.ts';
import type { Plan, StreamSource } from '../../../shared/planning/plan.ts';
import { PICTURE_LANE, SOUND_LANE } from '../../../shared/planning/plan.ts';
import { planStream } from '../../../shared/planning/planned-stream.ts';
import type { OpenReply } from '../../../shared/planning/sniff.ts';
import { isFileLike, notMedia } from '../../../shared/planning/sniff.ts';
import type { Probe } from '../../tools/ffmpeg/ffprobe.ts';
import type { Identified, Source } from '../resolve/index.ts';
import { identify, mayGoOnAfter } from '../resolve/index.ts';
import type { Uses } from '../task/services.ts';
import type { Task } from '../task/task.ts';
import { streamWishesOf } from '../task/task.ts';
import type { Selected, SelectedFile, SiteSelection } from './selected.ts';
import { absentSubtitles, chooseFormats, selectOnSite, untilAvailable } from './site.ts';
import type { ChosenFormats } from './site-choice.ts';
import { siteFetcher } from './site-stream.ts';

export type { ChosenFormats, Selected, SelectedFile, SiteSelection };
export { absentSubtitles, chooseFormats, siteFetcher, untilAvailable };

/** The one format that a direct file is listed with. */
export const FILE_FORMAT_ID = 'file';

type Selecting = Uses<'fetcher' | 'log' | 'signal'>;

/** Chooses what to fetch of a source. It requests only what the choice itself calls for: playlists and indexes. */
export async function select(source: Source, services: Selecting): Promise<Selected> {
  const { task } = source;
  if (source.kind === 'site') return selectOnSite(source, services);
  if (source.kind === 'local') return { ...source, task: scalingDown(task, source.probed) };
  if (source.kind === 'unreachable') return selectEarlier(task, source.failure, services);
  if (task.request.audioUrl) return selectPair(source, task.request.audioUrl, services);
  if (source.kind === 'manifest') return selectStream(source, services);
  checkFormatId(task.choice, [], 'reply' in source && isFileLike(source));
  if (source.kind === 'subtitles' || source.kind === 'broadcast') return source;
  if (source.kind === 'radio') return { kind: 'radio', task, url: source.url, opened: source };
  return { kind: 'files', task, files: [{ opened: source }] };
}

async function selectStream(source: Extract<Source, { kind: 'manifest' }>, services: Selecting): Promise<Selected> {
  const { task } = source;
  let whole: StreamSource;
  try {
    whole = source.stream ?? (await openStream(source.found, task.choice, services.signal));
  } catch (failure) {
    services.signal.throwIfAborted();
    if (!mayGoOnAfter(failure, task)) throw failure;
    return selectEarlier(task, failure, services);
  }
  const ids = (whole.offered ?? []).flatMap(({ id, kind, drm }) => (kind === 'text' || drm ? [] : [id]));
  checkFormatId(task.choice, ids, false);
  return {
    kind: 'stream',
    task,
    stream: await planStream(whole, streamWishesOf(task), services.fetcher, services.signal),
  };
}

/** Goes on with an earlier run's plan or recording, though the address has stopped answering. */
async function selectEarlier(task: Task, failure: unknown, services: Selecting): Promise<Selected> {
  const { url } = task.request;
  const plan = task.earlier?.plan;
  if (!plan) return { kind: 'radio', task, url };
  const oneTry = { ...task, settings: { ...task.settings, retries: 0 } };
  const reload = async (signal: AbortSignal): Promise<Plan> => {
    const again = await identify(url, oneTry, { ...services, signal });
    if (again.kind === 'manifest') return (again.stream ?? (await openStream(again.found, task.choice, signal))).plan;
    if ('reply' in again) again.reply.close();
    throw failure;
  };
  const stream = await planStream({ plan, reload }, streamWishesOf(task), services.fetcher, services.signal);
  return { kind: 'stream', task, stream };
}

/** The picture comes from one file and its sound from another. If only the sound is wanted, `source` is that. */
async function selectPair(source: Source, audioUrl: string, services: Selecting): Promise<Selected> {
  const { task } = source;
  const asFile = (each: Source | Identified): OpenReply => {
    if (each.kind === 'page') throw notMedia(each.url);
    if ('reply' in each && isFileLike(each)) return each;
    if ('reply' in each) each.reply.close();
    throw new ReelinError('unsupported', 'Sound from an address of its own can join only a file, and must be one.');
  };
  const first = asFile(source);
  checkFormatId(task.choice, [], true);
  if (task.choice.audioOnly) return { kind: 'files', task, files: [{ opened: first, lane: SOUND_LANE }] };
  const sound = asFile(await identify(audioUrl, task, services));
  return {
    kind: 'files',
    task,
    files: [
      { opened: first, lane: PICTURE_LANE },
      { opened: sound, lane: SOUND_LANE },
    ],
  };
}

/** A height chooses among a source's qualities. For a file that is saved already, it means scaling down. */
function scalingDown(task: Task, { streams }: Probe): Task {
  const { choice } = task;
  const isTooLarge = !choice.audioOnly && streams.some((stream) => isLargerThanWanted(stream, choice));
  return isTooLarge ? { ...task, choice: { ...choice, convertTo: choice.convertTo ?? 'compatible' } } : task;
}

function checkFormatId({ formatId }: Choice, ids: string[], isFile: boolean): void {
  if (formatId === undefined || ids.includes(formatId) || (isFile && formatId === FILE_FORMAT_ID)) return;
  const hint = ids.length > 0 ? `The ids on offer: ${ids.slice(0, 30).join(', ')}.` : 'This source comes in one form.';
  throw new ReelinError('no_such_track', `There is no format “${formatId}”. ${hint}`);
}
