import { ReelinError } from '../../shared/protocol/errors.ts';
import { checkFile, finishFile, type Known, remuxFiles } from '../output/from-files.ts';
import { missingSound } from '../output/remarks.ts';
import type { SubtitleTrack } from '../output/subtitles.ts';
import { checkClipStart, describeSpans, spans } from '../sources/narrow.ts';
import type { SiteChoice } from '../sources/site-choice.ts';
import { type Probe, probe } from '../tools/ffprobe.ts';
import { measure } from '../tools/packets.ts';
import type { Found } from '../tools/yt-dlp.ts';
import { downloadFormats } from '../tools/yt-dlp-download.ts';
import { chaptersOf, isGeneric, isSegmented } from '../tools/yt-dlp-info.ts';
import type { JobContext, Outcome } from './context.ts';

/** A format that was to bring the sound came without any. */
export type SilentFailure = ReelinError & { silentIds: string[] };

/** Lets yt-dlp fetch the chosen formats, checks each, and puts them together. `hasOtherSound`: the site has some elsewhere. */
export async function saveSiteFiles(
  found: Found,
  { parts }: SiteChoice,
  subtitles: SubtitleTrack[],
  hasOtherSound: boolean,
  context: JobContext,
): Promise<Outcome> {
  const { info } = found;
  const { choice } = context;
  const paths = await downloadFormats(
    found,
    parts.map(({ format }) => format),
    context,
  );
  const files = [];
  for (const [index, path] of paths.entries()) {
    const probed = await probe(context.tools, path, context.signal);
    const held = paths.length === parts.length ? parts.slice(index, index + 1) : parts;
    checkTracks(probed, held, hasOtherSound);
    const hasSegments = held.some(({ format }) => isSegmented(format)) && !info.is_live;
    const fault = hasSegments ? await findHoles(path, probed, context) : undefined;
    files.push({ path, lane: held[0]?.lane, known: { promisedSeconds: info.duration, probed, fault } satisfies Known });
  }
  const [first] = files;
  if (!first) throw new Error('Nothing was chosen.');
  if (info.is_live) {
    // A server may open with a burst of what has just been.
    const clip = choice.recordSeconds ? { fromSeconds: 0, toSeconds: choice.recordSeconds } : undefined;
    const outcome = await remuxFiles([{ files: [{ path: first.path }], clip }], context, { isLengthTrusted: false });
    const late = choice.liveFrom === 'start' ? ['This stream could be recorded only from the live edge.'] : [];
    return { ...outcome, notices: [...late, ...outcome.notices] };
  }
  const chapters = chaptersOf(info);
  if (files.length === 1) {
    const isMadeBySite =
      !isGeneric(info) || context.about.pictureUrl !== undefined || parts.some(({ format }) => isSegmented(format));
    return finishFile(first.path, context, { ...first.known, subtitles, chapters, isMadeBySite });
  }

  const faults = new Set<string>();
  for (const { path, known } of files) faults.add((await checkFile(path, context, known)).fault ?? '');
  faults.delete('');
  const { duration } = first.known.probed.format;
  if (choice.clip && duration) checkClipStart(choice.clip, duration);
  const options = { isLengthTrusted: faults.size === 0, subtitles, chapters };
  const outcome = await remuxFiles([{ files, clip: choice.clip }], context, options);
  const unmet = missingSound(
    files.flatMap(({ known }) => known.probed.streams),
    choice,
  );
  return { ...outcome, notices: [...faults, ...unmet, ...outcome.notices], isIncomplete: faults.size > 0 };
}

/** Extractors often do not know whether a format has a picture or sound. What they do state has to be there. */
function checkTracks({ streams, format }: Probe, parts: SiteChoice['parts'], hasOtherSound: boolean): void {
  if (/_pipe$/.test(format.format_name))
    throw new ReelinError('not_media', 'yt-dlp found only a picture on this page.');
  const has = (kind: string): boolean => streams.some((stream) => stream.kind === kind);
  const sounds = parts.filter(({ lane }) => lane.role === 'audio' || lane.keeps?.audioTrack);
  const isPromised = sounds.some(({ format: { acodec, vcodec } }) => acodec !== undefined || vcodec === 'none');
  if (sounds.length > 0 && !has('audio') && (isPromised || hasOtherSound)) {
    const failure = new ReelinError('verify_failed', 'The video came without its sound, so it was not saved.');
    throw Object.assign(failure, { silentIds: sounds.map(({ format }) => format.format_id) });
  }
  if (!has('video') && parts.some(({ lane, format: { vcodec, height } }) => lane.keeps?.video && (vcodec ?? height)))
    throw new ReelinError('verify_failed', 'The video came without its picture, so it was not saved.');
}

/** yt-dlp takes any reply for a fragment, even an error page. What is missing then shows as a leap in the timestamps. */
async function findHoles(path: string, probed: Probe, context: JobContext): Promise<string | undefined> {
  const measured = await measure(context.tools, path, probed, true, context.signal);
  const pauses = measured.flatMap(({ pause, packets, startSeconds, endSeconds }) => {
    const usualSeconds = (endSeconds - startSeconds) / packets;
    return pause && pause.durationSeconds > Math.max(0.75, 10 * usualSeconds) ? [pause] : [];
  });
  return pauses.length > 0 ? `What yt-dlp fetched has a hole at ${describeSpans(spans(pauses))}.` : undefined;
}
