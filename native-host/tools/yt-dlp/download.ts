import { mkdir, readdir, stat } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { PassThrough } from 'node:stream';
import { crc32 } from 'node:zlib';
import { childController } from '../../../shared/basics/concurrency.ts';
import { ReelinError } from '../../../shared/basics/errors.ts';
import type { Meter } from '../../../shared/fetching/meter.ts';
import type { RunningTool } from '../../platform/process.ts';
import { downloadArguments, FILE_FIELD, isPlainId, pipeArguments, SUBTITLE_ARGUMENTS } from './arguments.ts';
import type { FoundVideo } from './find.ts';
import { isSection, type SiteFormat, type SiteSubtitle } from './info.ts';
import { DownloadProgress } from './progress.ts';
import type { YtDlp } from './run.ts';
import { runYtDlp } from './run.ts';

/** For a recording that was stopped before yt-dlp began, which needs a moment to have a file to close. */
const SHORTEST_RECORDING_SECONDS = 10;

export const SITE_FOLDER = 'site';

/** A failure of yt-dlp's, with the formats of which not a byte arrived. */
export type DownloadFailure = Error & { deadIds?: string[] };

export interface DownloadOptions {
  workDir: string;
  connections: number;
  /** How long a live stream is recorded. */
  recordSeconds?: number;
  stopSignal: AbortSignal;
  meter: Meter;
}

/** The arguments that make yt-dlp fetch these formats. */
export function fetchArguments(
  { info }: FoundVideo,
  formats: SiteFormat[],
  connections: number,
  { tools, settings }: YtDlp,
): string[] {
  return downloadArguments({
    formatIds: formats.map(idOf),
    isMerged: isMerged(info),
    embedsChapters: formats.length === 1 && !isSection(info),
    ffmpegPath: tools.path('ffmpeg'),
    connections: settings.speedLimit ? 1 : connections,
  });
}

/**
 * Lets yt-dlp fetch these very formats. Gives a file for each, or one for all if they had to be fetched together.
 * Its partial files stay in the work folder, so it resumes.
 */
export async function downloadFormats(
  found: FoundVideo,
  formats: SiteFormat[],
  { workDir, connections, recordSeconds, stopSignal, meter }: DownloadOptions,
  ytDlp: YtDlp,
): Promise<string[]> {
  const { info } = found;
  const folder = join(workDir, SITE_FOLDER);
  await mkdir(folder, { recursive: true });
  const progress = new DownloadProgress(info.is_live, formats.length, folder, meter, ytDlp.log);
  let timer: NodeJS.Timeout | undefined;
  const onStart = ({ interrupt }: RunningTool): void => {
    stopSignal.addEventListener('abort', interrupt);
    const seconds = stopSignal.aborted ? SHORTEST_RECORDING_SECONDS : recordSeconds;
    if (info.is_live && seconds) timer = setTimeout(interrupt, seconds * 1000);
  };
  const subject = { ...found, description: narrowed(found, formats) };
  const options = { cwd: folder, onStart, onLine: (line: string) => progress.read(line) };
  const { failure } = await runYtDlp(
    subject,
    fetchArguments(found, formats, connections, ytDlp),
    ytDlp,
    options,
  ).finally(() => clearTimeout(timer));
  const finished = progress.finished.map((path) => basename(path));
  const names = isMerged(info)
    ? [finished.at(-1)]
    : formats.map((format) => finished.find((name) => name.startsWith(`${fileOf(format)}.`)));
  if (names.every((name) => name !== undefined) && (!failure || info.is_live))
    return names.map((name) => join(folder, name));

  const begun: string[] = [];
  for (const name of await readdir(folder))
    if (!name.endsWith('.ytdl') && (await stat(join(folder, name))).size > 0) begun.push(name);
  const dead = formats.filter(
    (format) => !begun.some((name) => name.startsWith(fileOf(format)) || name.startsWith('merged')),
  );
  const error = failure ?? new ReelinError('tool_failed', 'yt-dlp ended without a file.');
  throw Object.assign(error, { deadIds: dead.map(({ format_id = '' }) => format_id) });
}

/** Lets yt-dlp fetch one format, and gives its bytes as they come. */
export async function* pipeFormat(found: FoundVideo, format: SiteFormat, ytDlp: YtDlp): AsyncGenerator<Uint8Array> {
  const { controller, release } = childController(ytDlp.signal);
  const output = new PassThrough();
  const subject = { ...found, description: narrowed(found, [format]) };
  const args = pipeArguments(idOf(format), ytDlp.tools.path('ffmpeg'));
  const running = runYtDlp(subject, args, { ...ytDlp, signal: controller.signal }, { output }).then(
    ({ failure }) => (failure ? output.destroy(failure) : output.end()),
    (error) => output.destroy(error),
  );
  try {
    yield* output;
  } finally {
    controller.abort();
    release();
    await running;
  }
}

/** Gives each one's file, or nothing where it failed. */
export async function downloadSubtitles(
  found: FoundVideo,
  subtitles: SiteSubtitle[],
  ytDlp: YtDlp,
): Promise<{ paths: (string | undefined)[]; failure?: Error }> {
  const { scratchDir } = ytDlp;
  const description = {
    ...narrowed(found, []),
    subtitles: Object.fromEntries(subtitles.map((subtitle, index) => [`s${index}`, [subtitle]])),
  };
  const { failure } = await runYtDlp({ ...found, description }, SUBTITLE_ARGUMENTS, ytDlp);
  const names = await readdir(scratchDir);
  const paths = subtitles.map(({ ext }, index) => names.find((name) => name === `subtitles.s${index}.${ext}`));
  return { paths: paths.map((name) => name && join(scratchDir, name)), failure };
}

function isMerged(info: FoundVideo['info']): boolean {
  return info.is_live || isSection(info);
}

/** What yt-dlp has said, with only these formats, so that nothing else can be taken in their place. */
function narrowed({ description }: FoundVideo, formats: SiteFormat[]): object {
  const listed: Record<string, unknown>[] = Array.isArray(description.formats) ? description.formats : [description];
  const own = listed.find(({ format_id }) => format_id === description.format_id) ?? {};
  // yt-dlp has copied its own choice's fields to the top, from where they would pass to any other format.
  const copied = own === description ? ['url'] : Object.keys(own);
  // With the page's address it would start over after a failure, when the same id may mean another language.
  const dropped = [...copied, 'webpage_url', 'subtitles', 'automatic_captions'];
  return {
    ...Object.fromEntries(Object.entries(description).filter(([name]) => !dropped.includes(name))),
    formats: formats.map((format) => ({
      ...listed.find(({ format_id }) => format_id === format.format_id),
      format_id: idOf(format),
      [FILE_FIELD]: fileOf(format),
    })),
  };
}

function idOf(format: SiteFormat): string {
  return isPlainId(format.format_id ?? '') ? `${format.format_id}` : fileOf(format);
}

/** A later run goes on with this file only if its format is still the same one. */
function fileOf({ format_id, language, width, height, vcodec, filesize }: SiteFormat): string {
  return `media-${crc32(JSON.stringify([format_id, language, width, height, vcodec, filesize]))}`;
}
