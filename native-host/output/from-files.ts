import { mkdtemp, open } from 'node:fs/promises';
import { join } from 'node:path';
import type { Chapter } from '../../shared/manifests/model.ts';
import { ReelinError } from '../../shared/protocol/errors.ts';
import type { Clip } from '../../shared/protocol/request.ts';
import { withValues } from '../../shared/templates/name-values.ts';
import { formatClock } from '../../shared/text/format.ts';
import { findOggLinks } from '../inspect/ogg.ts';
import { isStructureWhole, readAt } from '../inspect/whole-file.ts';
import type { JobContext, Outcome } from '../jobs/context.ts';
import { checkPlayerLength } from '../jobs/player-length.ts';
import { checkClipStart } from '../sources/narrow.ts';
import type { Lane } from '../sources/plan.ts';
import { type Probe, probe } from '../tools/ffprobe.ts';
import { measure } from '../tools/packets.ts';
import { splitFile } from '../transfer/continuous.ts';
import { mapTogether } from '../transfer/together.ts';
import { assemble, type Trimmings, verifiedPiece } from './assemble.ts';
import { carriedBy } from './carried.ts';
import { chooseContainer, extensionOf } from './container.ts';
import { keepCover } from './cover.ts';
import { mux } from './mux.ts';
import { lacking, missingSound } from './remarks.ts';
import { type SubtitleTrack, subtitlesBeside } from './subtitles.ts';

/** Formats whose header states their length. For the others ffprobe can only guess it. */
const STATES_LENGTH = /matroska|flac|avi|flv|asf|mp3/;

/** What is known of a file before it is looked at. */
export interface Known {
  promisedSeconds?: number;
  probed?: Probe;
  fault?: string;
  subtitles?: SubtitleTrack[];
  chapters?: Chapter[];
  /** It is a site's format rather than someone's own file, so it may be tagged, and put into the usual container. */
  isMadeBySite?: boolean;
}

/** Verifies a file that was fetched whole. It throws if a part is missing, unless the user accepts that. */
export async function checkFile(
  path: string,
  context: JobContext,
  known: Known,
): Promise<{ probed: Probe; fault?: string }> {
  const { tools, signal } = context;
  context.meter.stage = 'verify';
  const isWhole = await isStructureWhole(path);
  const probed =
    known.probed ??
    (await probe(tools, path, signal).catch((error) => {
      throw isWhole || signal.aborted
        ? error
        : new ReelinError('damaged', 'The file on the server is cut off, and cannot be played.');
    }));
  const fault = isWhole
    ? (known.fault ?? (await shortfall(path, probed, known.promisedSeconds, context)))
    : 'The file on the server is cut off before its end.';
  if (fault && !context.acceptsHoles) throw new ReelinError('incomplete', fault);
  checkPlayerLength(probed.format.duration, context, /^(mp3|aac|ogg)$/.test(probed.format.format_name));
  return { probed, fault };
}

/** Checks a file, and keeps it byte for byte unless the user asked for only some of it. */
export async function finishFile(path: string, context: JobContext, known: Known): Promise<Outcome> {
  const { signal, choice } = context;
  const { probed, fault } = await checkFile(path, context, known);
  const isChanged =
    choice.clip || choice.convertTo || choice.tags === 'always' || (choice.container ?? 'auto') !== 'auto';
  const links = isChanged && probed.format.format_name === 'ogg' ? await findOggLinks(path, signal) : [];
  if (links.length > 0)
    return finishFile(await joinedLinks(path, links, context), context, { ...known, probed: undefined });
  const notices = [...(fault ? [fault] : []), ...missingSound(probed.streams, choice)];

  const extension = extensionOf(probed, await headOf(path));
  const video = probed.streams.find(({ kind }) => kind === 'video');
  const wish = choice.container ?? 'auto';
  const wanted = chooseContainer(probed.streams, wish);
  // A WebM film plays in more places than the same codecs do in MP4.
  const isUnusual = wanted.muxer !== 'matroska' && !(video && extension === 'webm') && known.isMadeBySite;
  const changesContainer =
    wanted.extension !== extension && (wish === 'auto' ? isUnusual : wish === 'mkv' || wanted.muxer === 'mp4');
  if (choice.clip && probed.format.duration) checkClipStart(choice.clip, probed.format.duration);
  const { subtitles = [] } = known;
  const embeds = subtitles.length > 0 && (choice.subtitleFormat ?? 'embed') === 'embed';
  if (
    (video || choice.convertTo === 'subtitles') &&
    !choice.audioOnly &&
    !known.subtitles &&
    !context.request.subtitles?.length
  ) {
    const offered = probed.subtitles.map(({ language }) => language);
    notices.push(...lacking('subtitles', choice.subtitleLanguages ?? [], offered));
  }
  const { title, artist, album, date } = probed.tags;
  context.about.names = withValues(
    { artist, album, track: artist && title, year: /^\d{4}/.exec(date ?? '')?.[0] },
    context.about.names,
  );
  const isCopied = choice.clip || (choice.audioOnly && video) || changesContainer || embeds;
  if (isCopied || choice.convertTo) await keepCover(path, probed, context);
  if (isCopied) {
    const outcome = await remuxFiles([{ files: [{ path }], clip: choice.clip }], context, {
      isLengthTrusted: !fault && !isEstimate(probed),
      probed,
      subtitles,
      chapters: known.chapters,
    });
    return { ...outcome, notices: [...notices, ...outcome.notices], isIncomplete: Boolean(fault) };
  }
  if (wish === 'mp4' && wanted.muxer !== 'mp4')
    notices.push('The codecs do not fit MP4, so the file was saved as it came.');
  const file = { path, ending: `.${extension}`, isOriginal: !known.isMadeBySite };
  const outputs = [file, ...(await subtitlesBeside([file], subtitles, 'site', context))];
  return { outputs, notices, isIncomplete: Boolean(fault) };
}

/** ffmpeg cannot tell the time in a chain of Ogg streams, so they become one before anything is cut or converted. */
async function joinedLinks(path: string, links: number[], context: JobContext): Promise<string> {
  const runs = (await splitFile(path, links, context)).map((link) => ({ files: [{ path: link }] }));
  const scratchDir = await mkdtemp(join(context.scratchDir, 'links-'));
  const choice = { ...context.choice, container: 'auto' as const };
  const [joined, ...more] = (await remuxFiles(runs, { ...context, scratchDir, choice }, { isLengthTrusted: false }))
    .outputs;
  if (joined && more.length === 0) return joined.path;
  throw new ReelinError(
    'unsupported',
    'This file is a chain of songs in different formats, so it can only be saved as it is.',
  );
}

/** Files that play together, and the stretch of them that is wanted. */
export interface FileRun {
  files: { path: string; lane?: Lane }[];
  clip?: Clip;
}

/** Copies runs, one after another, into the container that suits them. A lone, `probed` file keeps its chapters and subtitles. */
export async function remuxFiles(
  runs: FileRun[],
  context: JobContext,
  options: { isLengthTrusted: boolean; probed?: Probe; subtitles?: SubtitleTrack[]; chapters?: Chapter[] },
): Promise<Outcome> {
  context.meter.stage = 'assemble';
  const keeps = { video: !context.choice.audioOnly, audio: true };
  const whole: Lane = { id: 'main', role: 'main', track: { id: '', kind: 'video' }, keeps, segments: [] };
  const first = {
    slot: { run: '', sequence: 0, startSeconds: 0, durationSeconds: 0 },
    facts: { format: 'file' as const, streams: [] },
  };
  const pieces = await mapTogether(runs, 2, context.signal, async ({ files, clip }, signal, index) => {
    const piece = await mux(
      files.map(({ path, lane = whole }) => ({ lane, first, lengthSeconds: 0, media: path })),
      { path: join(context.scratchDir, `run-${index}`), clip, isLast: true, signal },
      context,
    );
    const streams = piece.streams.map((stream) =>
      options.isLengthTrusted ? stream : { ...stream, fileSeconds: undefined },
    );
    return verifiedPiece(
      { ...piece, streams },
      files.map(() => []),
      runs.length > 1,
      { ...context, signal },
    );
  });
  const [path = '', shiftSeconds = 0] = [runs[0]?.files[0]?.path, pieces[0]?.shiftSeconds];
  const carried = options.probed && carriedBy(path, options.probed, shiftSeconds, context);
  const subtitles: Trimmings['subtitles'] = async (placed, notices) => [
    ...((await carried?.subtitles?.(placed, notices)) ?? []),
    ...(options.subtitles ?? []),
  ];
  return assemble(
    pieces,
    { chapters: options.chapters?.length ? options.chapters : carried?.chapters, subtitles },
    context,
  );
}

/** How much media a file holds, by its packets. */
export async function playableSeconds(path: string, probed: Probe, { tools, signal }: JobContext): Promise<number> {
  const measured = (await measure(tools, path, probed, false, signal)).filter(({ packets }) => packets > 0);
  if (measured.length === 0) return 0;
  return (
    Math.max(...measured.map(({ endSeconds }) => endSeconds)) -
    Math.min(...measured.map(({ startSeconds }) => startSeconds))
  );
}

async function shortfall(
  path: string,
  probed: Probe,
  promisedSeconds: number | undefined,
  context: JobContext,
): Promise<string | undefined> {
  if (/filesize and duration do not match|File ended prematurely/.test(probed.warnings))
    return 'The file on the server is cut off before its end.';
  const { format_name, duration = 0, start_time = 0 } = probed.format;
  const stated = STATES_LENGTH.test(format_name) && !isEstimate(probed) ? duration - Math.max(0, start_time) : 0;
  if (!stated && !promisedSeconds) return undefined;
  const seconds = await playableSeconds(path, probed, context);
  // A site rounds the lengths that it shows, and a header does not.
  const isShort = seconds < stated - 0.5 - stated * 0.002 || seconds < (promisedSeconds ?? 0) * 0.98 - 2;
  return isShort
    ? `The file holds only ${formatClock(seconds)} of ${formatClock(Math.max(stated, promisedSeconds ?? 0))}.`
    : undefined;
}

function isEstimate({ warnings }: Probe): boolean {
  return warnings.includes('Estimating duration from bitrate');
}

async function headOf(path: string): Promise<Buffer> {
  const file = await open(path);
  return readAt(file, 0, 64).finally(() => file.close());
}
