import { extname } from 'node:path';
import { ReelinError } from '../../../shared/basics/errors.ts';
import { needing } from '../../../shared/jobs/needed-tool.ts';
import { runTool } from '../../platform/process.ts';
import type { Tools } from '../tools.ts';
import { forgetDialect } from './dialect.ts';

/** A file, or bytes that can be asked for more than once. */
export type MediaInput = string | (() => AsyncIterable<Uint8Array>);

/** Plain containers only. Without this a download could pose as a playlist and make ffmpeg read other files. */
export const FORMATS =
  'mov,matroska,mpegts,mpeg,flv,live_flv,avi,asf,ogg,mp3,aac,loas,ac3,eac3,dts,flac,wav,w64,aiff,caf,amr,rm,mxf,wv,ape';

/** Reelin's own pictures are known by their names. A download has none until it is verified. */
const PICTURES: Record<string, string> = {
  '.jpg': 'jpeg_pipe',
  '.png': 'png_pipe',
  '.webp': 'webp_pipe',
  '.gif': 'gif',
};

/** This allows for a track that starts late. A transport stream is always read that far, and others until all are known. */
function lookAhead(seconds = 120): string[] {
  return ['-probesize', '50M', '-analyzeduration', `${Math.ceil(seconds)}M`];
}

/** The input is the file whose name comes through the first pipe. */
export const NAMED_BY_PIPE = [
  ...['-protocol_whitelist', 'concatf,file,pipe', '-format_whitelist', FORMATS, ...lookAhead()],
  ...['-i', 'concatf:pipe:3'],
];

/** `pipeIndex` counts the piped inputs before this one. */
export function inputArguments(input: MediaInput, pipeIndex: number, lookAheadSeconds?: number): string[] {
  const picture = typeof input === 'string' ? PICTURES[extname(input).toLowerCase()] : undefined;
  return [
    ...['-protocol_whitelist', 'file,pipe', ...(picture ? ['-f', picture] : ['-format_whitelist', FORMATS])],
    ...lookAhead(lookAheadSeconds),
    ...['-i', typeof input === 'string' ? `file:${input}` : `pipe:${3 + pipeIndex}`],
  ];
}

/** ffmpeg reports no progress before its first output, which for one picture is the end. This filter reports instead. */
export const TELL_TIME = String.raw`metadata=add:seen:1,metadata=print:direct=1:file='pipe\:1'`;

/** `onSeconds` follows how much of the output has been written. */
export async function runFfmpeg(
  tools: Tools,
  args: string[],
  feeds: AsyncIterable<Uint8Array>[],
  signal: AbortSignal,
  onSeconds?: (seconds: number) => void,
): Promise<void> {
  const progress = onSeconds ? ['-progress', 'pipe:1'] : [];
  const onLine = (line: string): void => {
    const [, microseconds, time] = /^out_time_us=([1-9]\d*)| pts_time:([\d.]+)/.exec(line) ?? [];
    if (microseconds || time) onSeconds?.(time ? Number(time) : Number(microseconds) / 1e6);
  };
  const { exitCode, stderr } = await runTool(
    tools.path('ffmpeg'),
    ['-v', 'error', '-nostdin', '-y', ...progress, ...args],
    {
      signal,
      onLine,
      feeds,
    },
  );
  // ffmpeg 5 exits with 0 when the disk fills while it writes the index.
  if (/No space left|quota exceeded/i.test(stderr)) throw Object.assign(new Error(stderr), { code: 'ENOSPC' });
  const lacking = /Unknown encoder '(\w+)'|No such filter: '(\w+)'/.exec(stderr);
  if (lacking)
    throw needing(
      new ReelinError(
        'tool_missing',
        `This ffmpeg was built without ${lacking[1] ?? lacking[2]}, which that format needs.`,
      ),
      'ffmpeg',
    );
  if (exitCode !== 0 || /Error (writing trailer|closing file)/.test(stderr)) {
    forgetDialect();
    throw new ReelinError('tool_failed', 'ffmpeg could not put the file together.', {
      detail: stderr || 'It was killed.',
    });
  }
}

/** Quotes a path or an address for a concat list. */
export function concatPath(text: string): string {
  return `'${text.replaceAll("'", String.raw`'\''`)}'`;
}

/** A value in an ffmetadata file. ffmpeg takes a last backslash for an escape even when it is escaped itself. */
export function metadataText(text: string): string {
  return text
    .replace(/\p{Cc}/gu, ' ')
    .replace(/\\$/, '$& ')
    .replace(/[=;#\\]/g, '\\$&');
}

/** A time as ffmpeg's arguments take it. */
export function seconds(value: number): string {
  return value.toFixed(6);
}
