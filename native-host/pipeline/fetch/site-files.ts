import { ReelinError } from '../../../shared/basics/errors.ts';
import { checkClipStart, describeSpans, spans } from '../../../shared/planning/narrow.ts';
import { missingSound } from '../../../shared/planning/unmet-wishes.ts';
import { type Probe, probe } from '../../tools/ffmpeg/ffprobe.ts';
import { measure } from '../../tools/ffmpeg/packets.ts';
import { downloadFormats } from '../../tools/yt-dlp/download.ts';
import type { FoundVideo } from '../../tools/yt-dlp/find.ts';
import { chaptersOf, isGeneric, isSegmented } from '../../tools/yt-dlp/info.ts';
import { mediaTracks } from '../../tools/yt-dlp/tracks.ts';
import type { ChosenFormats, SiteSelection } from '../select/index.ts';
import type { Uses } from '../task/services.ts';
import type { Task } from '../task/task.ts';
import { checkFile } from './check-file.ts';
import type { Fetched } from './fetched.ts';
import { asFetchedFile } from './files.ts';
import { fetchSubtitles } from './site-subtitles.ts';

/** A format that was to bring the sound came without any. */
export type SilentFailure = ReelinError & { silentIds: string[] };

/** Lets yt-dlp fetch the chosen formats, and checks each. */
export async function fetchSiteFormats(
  site: SiteSelection & { chosen: ChosenFormats },
  task: Task,
  services: Uses<'ytDlp' | 'fetcher' | 'tools' | 'workspace' | 'meter' | 'signal' | 'stopSignal'>,
): Promise<Fetched> {
  const { found, chosen } = site;
  const { info } = found;
  const { picks } = chosen;
  const { clip, recordSeconds, liveFrom } = task.choice;
  const { subtitles, notices: textNotices } = await fetchSubtitles(site, services);
  const notices = [...chosen.selection.notices, ...textNotices];
  const { meter, stopSignal, workspace, fetcher } = services;
  const options = { workDir: workspace.workDir, connections: fetcher.connections, recordSeconds, stopSignal, meter };
  const paths = await downloadFormats(
    found,
    picks.map(({ format }) => format),
    options,
    services.ytDlp,
  );
  const files = [];
  for (const [index, path] of paths.entries()) {
    const probed = await probe(services.tools, path, services.signal);
    const held = paths.length === picks.length ? picks.slice(index, index + 1) : picks;
    checkTracks(probed, held, hasOtherSound(found, chosen));
    const hasSegments = held.some(({ format }) => isSegmented(format)) && !info.is_live;
    const fault = hasSegments ? await findHoles(path, probed, services) : undefined;
    files.push({ path, lane: held[0]?.lane, known: { promisedSeconds: info.duration, probed, fault } });
  }
  const [first] = files;
  if (!first) throw new Error('Nothing was chosen.');
  if (info.is_live) {
    // A server may open with a burst of what has just been.
    const run = {
      files: [{ path: first.path }],
      clip: recordSeconds ? { fromSeconds: 0, toSeconds: recordSeconds } : undefined,
    };
    if (liveFrom === 'start') notices.push('This stream could be recorded only from the live edge.');
    return { kind: 'runs', task, runs: [run], isLengthTrusted: false, notices };
  }
  const chapters = chaptersOf(info);
  if (files.length === 1) {
    const isMadeBySite =
      !isGeneric(info) || task.metadata.pictureUrl !== undefined || picks.some(({ format }) => isSegmented(format));
    const file = await asFetchedFile(first.path, first.known, task, services);
    return { ...file, subtitles, chapters, isMadeBySite, notices: [...notices, ...file.notices] };
  }

  const faults = new Set<string>();
  for (const { path, known } of files) {
    const { fault } = await checkFile(path, known, task, services);
    if (fault) faults.add(fault);
  }
  const { duration } = first.known.probed.format;
  if (clip && duration) checkClipStart(clip, duration);
  const streams = files.flatMap(({ known }) => known.probed.streams);
  return {
    kind: 'runs',
    task,
    runs: [{ files, clip }],
    isLengthTrusted: faults.size === 0,
    subtitles,
    chapters,
    notices: [...notices, ...faults, ...missingSound(streams, task.choice)],
    isIncomplete: faults.size > 0,
  };
}

/** Whether the site has sound elsewhere than in the chosen formats. */
function hasOtherSound({ info }: FoundVideo, { picks }: ChosenFormats): boolean {
  const chosenIds = picks.map(({ format }) => format.format_id);
  return mediaTracks(info, {}).some(
    ({ kind, id, pictureId, isAlternate }) => kind === 'audio' && !pictureId && !isAlternate && !chosenIds.includes(id),
  );
}

/** Extractors often do not know whether a format has a picture or sound. What they do state has to be there. */
function checkTracks({ streams, format }: Probe, picks: ChosenFormats['picks'], isSoundElsewhere: boolean): void {
  if (/_pipe$/.test(format.format_name))
    throw new ReelinError('not_media', 'yt-dlp found only a picture on this page.');
  const has = (kind: string): boolean => streams.some((stream) => stream.kind === kind);
  const sounds = picks.filter(({ lane }) => lane.role === 'audio' || lane.keeps?.audioTrack);
  const isPromised = sounds.some(({ format: { acodec, vcodec } }) => acodec !== undefined || vcodec === 'none');
  if (sounds.length > 0 && !has('audio') && (isPromised || isSoundElsewhere)) {
    const failure = new ReelinError('verify_failed', 'The video came without its sound, so it was not saved.');
    throw Object.assign(failure, { silentIds: sounds.map(({ format }) => format.format_id) });
  }
  if (!has('video') && picks.some(({ lane, format: { vcodec, height } }) => lane.keeps?.video && (vcodec ?? height)))
    throw new ReelinError('verify_failed', 'The video came without its picture, so it was not saved.');
}

/** yt-dlp takes any reply for a fragment, even an error page. What is missing then shows as a leap in the timestamps. */
async function findHoles(
  path: string,
  probed: Probe,
  { tools, signal }: Uses<'tools' | 'signal'>,
): Promise<string | undefined> {
  const measured = await measure(tools, path, probed, true, signal);
  const pauses = measured.flatMap(({ pause, packets, startSeconds, endSeconds }) => {
    const usualSeconds = (endSeconds - startSeconds) / packets;
    return pause && pause.durationSeconds > Math.max(0.75, 10 * usualSeconds) ? [pause] : [];
  });
  return pauses.length > 0 ? `What yt-dlp fetched has a hole at ${describeSpans(spans(pauses))}.` : undefined;
}
