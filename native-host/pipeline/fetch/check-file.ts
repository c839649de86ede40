import { ReelinError } from '../../../shared/basics/errors.ts';
import { isStructureWhole } from '../../../shared/containers/whole-file.ts';
import { checkPlayerLength, playerSecondsOf } from '../../../shared/planning/player-length.ts';
import { formatClock } from '../../../shared/text/format.ts';
import { withFile } from '../../platform/files.ts';
import type { Probe } from '../../tools/ffmpeg/ffprobe.ts';
import { isLengthEstimated, probe } from '../../tools/ffmpeg/ffprobe.ts';
import { playableSeconds } from '../../tools/ffmpeg/packets.ts';
import type { Uses } from '../task/services.ts';
import type { Task } from '../task/task.ts';

/** Formats whose header states their length. For the others ffprobe can only guess it. */
const STATES_LENGTH = /matroska|flac|avi|flv|asf|mp3/;

/** What is known of a file before it is checked. */
export interface KnownOfFile {
  promisedSeconds?: number;
  probed?: Probe;
  fault?: string;
}

export interface CheckedFile {
  probed: Probe;
  /** What is missing of it. */
  fault?: string;
}

/** Checks that a fetched file is whole, and the one that the page played. It throws if not, unless the user accepts that. */
export async function checkFile(
  path: string,
  known: KnownOfFile,
  task: Task,
  { tools, meter, signal }: Uses<'tools' | 'meter' | 'signal'>,
): Promise<CheckedFile> {
  meter.stage = 'verify';
  const isWhole = await withFile(path, isStructureWhole);
  const probed =
    known.probed ??
    (await probe(tools, path, signal).catch((error) => {
      throw isWhole || signal.aborted
        ? error
        : new ReelinError('damaged', 'The file on the server is cut off, and cannot be played.');
    }));
  const fault = isWhole
    ? (known.fault ?? (await shortfall(path, probed, known.promisedSeconds, { tools, signal })))
    : 'The file on the server is cut off before its end.';
  if (fault && !task.acceptsHoles) throw new ReelinError('incomplete', fault);
  checkPlayerLength(probed.format.duration, playerSecondsOf(task), /^(mp3|aac|ogg)$/.test(probed.format.format_name));
  return { probed, fault };
}

async function shortfall(
  path: string,
  probed: Probe,
  promisedSeconds: number | undefined,
  { tools, signal }: Uses<'tools' | 'signal'>,
): Promise<string | undefined> {
  if (/filesize and duration do not match|File ended prematurely/.test(probed.warnings))
    return 'The file on the server is cut off before its end.';
  const { format_name, duration = 0, start_time = 0 } = probed.format;
  const stated = STATES_LENGTH.test(format_name) && !isLengthEstimated(probed) ? duration - Math.max(0, start_time) : 0;
  if (!stated && !promisedSeconds) return undefined;
  const seconds = await playableSeconds(tools, path, probed, signal);
  // A site rounds the lengths that it shows, and a header does not.
  const isShort = seconds < stated - 0.5 - stated * 0.002 || seconds < (promisedSeconds ?? 0) * 0.98 - 2;
  return isShort
    ? `The file holds only ${formatClock(seconds)} of ${formatClock(Math.max(stated, promisedSeconds ?? 0))}.`
    : undefined;
}
