import type { Choice, JobRequest } from '../../../shared/jobs/request.ts';
import { listLimit } from './list.ts';

/** yt-dlp's command lines, from typed fields only. No text from a page or a user is in them. */

export interface YtDlpRun {
  /** As `--js-runtimes` names it. */
  jsRuntime: string | undefined;
  retries: number;
  /** Holds the URL, headers and proxy, which must stay out of the process list. */
  configPath: string;
  cookiesPath: string;
}

const PROGRESS_FIELDS = 'filename,downloaded_bytes,total_bytes,total_bytes_estimate';

/** The field, added to each format, that names its file. */
export const FILE_FIELD = 'reelin_file';

export function commonArguments({ jsRuntime, retries, configPath, cookiesPath }: YtDlpRun): string[] {
  return [
    ['--ignore-config', '--config-locations', configPath, '--cookies', cookiesPath],
    jsRuntime ? ['--js-runtimes', jsRuntime] : [],
    // With this it reads SSL_CERT_FILE, which holds the engine's authorities.
    ['--compat-options', 'no-certifi'],
    ['--socket-timeout', '30', '--retries', String(retries), '--fragment-retries', String(retries)],
    ['--no-check-formats'],
  ].flat();
}

/** What yt-dlp is to look for. */
export type Scope = Pick<JobRequest, 'url' | 'list' | 'item'> & Pick<Choice, 'convertTo'>;

/**
 * yt-dlp only lists the formats here, so any will do for its own choice.
 * A list is read flat, without a look at its entries, and one past its limit to tell whether it goes on.
 */
export function findArguments({ url, list = 'auto', item, convertTo }: Scope): string[] {
  const isOne = list === 'first' || item;
  return [
    ['--format', 'b*', list === 'whole' ? '--yes-playlist' : '--no-playlist'],
    convertTo === 'subtitles' ? ['--ignore-no-formats-error'] : [],
    isOne
      ? ['--playlist-items', String(item ?? 1), '--dump-json']
      : ['--flat-playlist', '--playlist-end', String(listLimit(url) + 1), '--dump-single-json'],
  ].flat();
}

export interface Download {
  /** Each has passed `isPlainId`. */
  formatIds: string[];
  /** They are fetched side by side into one file, as a live stream or a section has to be. Otherwise each gets its own. */
  isMerged: boolean;
  embedsChapters: boolean;
  ffmpegPath: string;
  connections: number;
}

/** Whether a format's id can stand in a command line as it is. */
export function isPlainId(formatId: string): boolean {
  return /^\w[\w.=-]{0,199}$/.test(formatId);
}

export function downloadArguments({
  formatIds,
  isMerged,
  embedsChapters,
  ffmpegPath,
  connections,
}: Download): string[] {
  // A bare id such as "best" or "mp4" would be taken for a rule.
  const formats = formatIds.map((id) => `b*[format_id='${id}']`);
  return [
    ['--format', formats.join(isMerged ? '+' : ',')],
    isMerged ? ['--merge-output-format', 'mp4/mkv', '--audio-multistreams'] : [],
    ['--ffmpeg-location', ffmpegPath, '--output', `%(${FILE_FIELD}|merged)s.%(ext)s`, '--no-mtime'],
    ['--abort-on-unavailable-fragment', '--concurrent-fragments', String(Math.min(connections, 8))],
    embedsChapters ? ['--embed-chapters'] : [],
    ['--no-simulate', '--newline', '--progress'],
    ['--progress-template', `download:progress %(progress.{${PROGRESS_FIELDS}})j`],
    ['--print', 'after_move:file %(filepath)j'],
  ].flat();
}

/** For one format, written to standard output as it comes. */
export function pipeArguments(formatId: string, ffmpegPath: string): string[] {
  return [
    ['--format', `b*[format_id='${formatId}']`, '--ffmpeg-location', ffmpegPath],
    ['--abort-on-unavailable-fragment', '--quiet', '--output', '-'],
  ].flat();
}

/** One language that fails does not end the run. What is missing afterwards is counted instead. */
export const SUBTITLE_ARGUMENTS = [
  ['--skip-download', '--ignore-no-formats-error', '--ignore-errors', '--quiet'],
  ['--write-subs', '--sub-langs', 'all', '--output', 'subtitles.%(ext)s'],
].flat();
