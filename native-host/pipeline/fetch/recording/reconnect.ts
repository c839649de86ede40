import { createReadStream, createWriteStream } from 'node:fs';
import { rm, stat } from 'node:fs/promises';
import { buffer } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { childController } from '../../../../shared/basics/concurrency.ts';
import { ReelinError } from '../../../../shared/basics/errors.ts';
import { isMissingOrRefused } from '../../../../shared/segments/renewal.ts';
import { formatClock } from '../../../../shared/text/format.ts';
import type { Uses } from '../../task/services.ts';
import type { Task } from '../../task/task.ts';

/** One connection to a stream that has no segments. It ends when the signal aborts, or after `seconds` of media. */
export type Connect = (signal: AbortSignal, seconds: number | undefined) => AsyncIterable<Uint8Array>;

export interface Continuous {
  connect: Connect;
  /** How much media a take holds. 0 for one that cannot be read. */
  measure(path: string): Promise<number>;
  /** Nothing has said that it is live. It is a file after all if it comes to an end faster than it plays. */
  mayBeFile?: boolean;
}

export interface Recorded {
  takes: string[];
  notices: string[];
  /** The server did not end the last take itself. */
  isCutOff: boolean;
  /** The one take is a whole file, or the start of one that broke off. */
  file?: 'whole' | 'cut';
}

/** Two takes that begin with this much in common are the same file, sent again. */
const SAME_START_BYTES = 32 * 1024;

/** A server that closes the stream and then refuses it this often has ended it. */
const TRIES_AFTER_END = 3;

async function startAlike(first: string, second: string): Promise<boolean> {
  const startOf = (path: string): Promise<Buffer> => buffer(createReadStream(path, { end: SAME_START_BYTES - 1 }));
  const [a, b] = await Promise.all([startOf(first), startOf(second)]);
  const sizeBytes = Math.min(a.length, b.length);
  return sizeBytes > 0 && a.subarray(0, sizeBytes).equals(b.subarray(0, sizeBytes));
}

/** Records into one file for each connection, reconnecting after an outage. */
export async function recordContinuous(
  source: Continuous,
  { choice, settings }: Task,
  services: Uses<'workspace' | 'meter' | 'log' | 'signal' | 'stopSignal'>,
): Promise<Recorded> {
  const { controller, release } = childController(services.signal, services.stopSignal);
  const { signal } = controller;
  const takes: string[] = [];
  const notices: string[] = [];
  const now = { bytes: 0, seconds: 0, takeBeganAt: 0, lastDataAt: 0 };
  const keep = async (path: string): Promise<boolean> => {
    const seconds = (await stat(path)).size > 0 ? await source.measure(path) : 0;
    if (seconds > 0) takes.push(path);
    else await rm(path);
    now.seconds += seconds;
    return seconds > 0;
  };
  for (const path of await services.workspace.takes()) {
    const { size, mtimeMs } = await stat(path);
    if (await keep(path)) Object.assign(now, { bytes: now.bytes + size, lastDataAt: mtimeMs });
  }
  services.meter.follow(() => ({
    bytes: now.bytes,
    recordedSeconds: now.seconds + (now.takeBeganAt ? (Date.now() - now.takeBeganAt) / 1000 : 0),
  }));

  let failure: unknown;
  async function* take(wantedSeconds: number | undefined): AsyncGenerator<Uint8Array> {
    failure = undefined;
    try {
      for await (const chunk of source.connect(signal, wantedSeconds)) {
        if (!now.takeBeganAt && takes.length > 0) {
          const gap = formatClock(Math.max(1, (Date.now() - now.lastDataAt) / 1000));
          notices.push(
            `There is a gap of about ${gap} at ${formatClock(now.seconds)}, where the stream could not be had.`,
          );
        }
        now.takeBeganAt ||= Date.now();
        now.lastDataAt = Date.now();
        now.bytes += chunk.length;
        yield chunk;
      }
    } catch (error) {
      if (!signal.aborted) failure = error;
    }
  }

  let file: Recorded['file'];
  let wasClosed = false;
  const secondsLeft = (): number | undefined => choice.recordSeconds && choice.recordSeconds - now.seconds;
  try {
    for (let tries = 0; !signal.aborted && (secondsLeft() ?? 1) > 0.5; ) {
      const path = services.workspace.newTake();
      const previous = takes.at(-1);
      const before = { ...now, wantedSeconds: secondsLeft() };
      const noticeCount = notices.length;
      await pipeline(take(secondsLeft()), createWriteStream(path));
      const tookSeconds = now.takeBeganAt ? (Date.now() - now.takeBeganAt) / 1000 : 0;
      now.takeBeganAt = 0;
      if (source.mayBeFile && previous && (await startAlike(previous, path))) {
        // Of the two, the one that got further stays.
        const isLonger = (await stat(path)).size > (await stat(previous)).size;
        if (isLonger) now.seconds -= await source.measure(takes.pop() ?? '');
        await rm(isLonger ? previous : path);
        if (isLonger) await keep(path);
        notices.length = noticeCount;
        const isStopped = signal.aborted || tookSeconds >= (before.wantedSeconds ?? Number.POSITIVE_INFINITY);
        const isWhole = wasClosed || failure === undefined;
        if (isStopped || takes.length > 1) break;
        if (isWhole || tookSeconds < now.seconds / 4) file = isWhole ? 'whole' : 'cut';
        else notices.push('The stream broke off, and then only started over.');
        break;
      }
      if (await keep(path)) [tries, wasClosed] = [0, failure === undefined];
      else if (takes.length === 0) break;
      else tries++;
      const isSentAtOnce =
        tookSeconds < Math.min((now.seconds - before.seconds) / 4, choice.recordSeconds ?? tookSeconds + 1);
      if (source.mayBeFile && !previous && wasClosed && isSentAtOnce && !signal.aborted) {
        file = 'whole';
        break;
      }
      if (failure) services.log(`The stream broke off: ${(failure as Error).message}`);
      if (tries >= TRIES_AFTER_END && (wasClosed || isMissingOrRefused(failure))) {
        if (source.mayBeFile && !wasClosed) notices.push('The stream broke off, and did not come back.');
        break;
      }
      if (Date.now() - now.lastDataAt > settings.liveOutageSeconds * 1000) {
        notices.push('The stream did not come back, so the recording ended.');
        break;
      }
      if ((secondsLeft() ?? 1) > 0.5)
        await sleep(Math.min(5000, 500 * 2 ** tries), undefined, { signal }).catch(() => {});
    }
  } finally {
    release();
  }
  services.signal.throwIfAborted();
  if (takes.length === 0)
    throw failure ?? new ReelinError('not_media', 'The recording ended before any video or audio had arrived.');
  return { takes, notices, file, isCutOff: !wasClosed || signal.aborted || (secondsLeft() ?? 1) <= 0.5 };
}
