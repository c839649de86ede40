import { createReadStream } from 'node:fs';
import { basename, join } from 'node:path';
import { hasCode, ReelinError } from '../../../../shared/basics/errors.ts';
import { findCodingChanges } from '../../../../shared/containers/coding-changes.ts';
import { findOggLinks } from '../../../../shared/containers/ogg.ts';
import { splitFile, withFile } from '../../../platform/files.ts';
import { probe } from '../../../tools/ffmpeg/ffprobe.ts';
import { firstKeyframe, measure } from '../../../tools/ffmpeg/packets.ts';
import type { Uses } from '../../task/services.ts';
import type { Task } from '../../task/task.ts';
import type { Fetched, FileRun } from '../fetched.ts';
import type { Recorded } from './reconnect.ts';
import { splitAtTimeJumps } from './time-jumps.ts';

/** A few frames with a stray time are not worth a part of their own. */
const SCRAP_SECONDS = 0.3;

/** A stretch of a take that one container can hold. */
interface Stretch {
  path: string;
  seconds: number;
  /** How far all its streams get. Sound is sent up to a second after its picture. */
  commonSeconds: number;
  /** A stream that is joined between keyframes shows nothing until the next. */
  leadInSeconds: number;
}

/** What a recording's connections have brought. */
export class Takes {
  readonly #services: Uses<'tools' | 'workspace' | 'signal'>;
  readonly #stretches = new Map<string, Stretch[]>();

  constructor(services: Uses<'tools' | 'workspace' | 'signal'>) {
    this.#services = services;
  }

  readonly measure = async (path: string): Promise<number> => {
    const stretches = this.#stretches.get(path) ?? (await this.#cut(path));
    this.#stretches.set(path, stretches);
    return stretches.reduce((sum, { seconds }) => sum + seconds, 0);
  };

  /** The stretches to keep. `raggedSeconds` are left out at the end of each take. */
  asFetched({ takes, notices }: Recorded, raggedSeconds: number, task: Task): Fetched {
    const { choice } = task;
    const runs: FileRun[] = [];
    let leftSeconds = choice.recordSeconds ?? Number.POSITIVE_INFINITY;
    for (const take of takes) {
      const stretches = this.#stretches.get(take) ?? [];
      for (const [index, { path, seconds, commonSeconds, leadInSeconds: fromSeconds }] of stretches.entries()) {
        const isRagged = raggedSeconds > 0 && index === stretches.length - 1 && seconds > 4 * raggedSeconds;
        const toSeconds = Math.min(fromSeconds + leftSeconds, isRagged ? commonSeconds - raggedSeconds : seconds);
        if (toSeconds - fromSeconds <= 0.1) continue;
        const clip = { fromSeconds, toSeconds: toSeconds < seconds ? toSeconds : undefined };
        runs.push({ files: [{ path }], clip: clip.fromSeconds || clip.toSeconds ? clip : undefined });
        leftSeconds -= toSeconds - fromSeconds;
      }
    }
    if (runs.length === 0)
      throw new ReelinError('not_media', 'The recording ended before any video or audio had arrived.');
    const unmet = choice.clip ? ['A live stream has no time range, so all that was recorded is there.'] : [];
    return { kind: 'runs', task, runs, isLengthTrusted: false, notices: [...notices, ...unmet] };
  }

  /** A stream starts anew with each song in Ogg, in raw AAC wherever its settings change, and when its clock jumps. */
  async #cut(path: string): Promise<Stretch[]> {
    const { signal } = this.#services;
    const { scratchDir } = this.#services.workspace;
    const whole = await this.#read(path);
    const offsets =
      whole?.format === 'aac'
        ? await findCodingChanges(createReadStream(path, { signal }))
        : await withFile(path, (file) => findOggLinks(file, signal));
    const pieces =
      offsets.length > 0
        ? await splitFile(path, offsets, scratchDir, signal)
        : await splitAtTimeJumps(path, whole?.format ?? '', join(scratchDir, basename(path)), signal);
    if (pieces.length === 1) return whole ? [whole] : [];
    const stretches: Stretch[] = [];
    for (const piece of pieces) {
      const stretch = await this.#read(piece);
      if (stretch && stretch.seconds > SCRAP_SECONDS) stretches.push(stretch);
    }
    return stretches;
  }

  async #read(path: string): Promise<(Stretch & { format: string }) | undefined> {
    const { tools, signal } = this.#services;
    try {
      const probed = await probe(tools, path, signal);
      const measured = await measure(tools, path, probed, false, signal);
      const held = measured.filter(({ packets }) => packets > 0);
      const ends = held.map(({ endSeconds }) => endSeconds - Math.min(...held.map(({ startSeconds }) => startSeconds)));
      const seconds = Math.max(0, ...ends);
      const commonSeconds = Math.max(seconds - 1, Math.min(...ends));
      const picture = probed.streams.find(({ kind }) => kind === 'video');
      const keyframeSeconds = picture && (await firstKeyframe(tools, path, signal));
      const leadInSeconds = Math.max(0, (keyframeSeconds ?? 0) - (picture?.start_time ?? 0));
      const stretch = {
        path,
        seconds,
        commonSeconds,
        leadInSeconds,
        format: probed.format.format_name,
      };
      return seconds > 0 ? stretch : undefined;
    } catch (error) {
      if (hasCode(error, 'not_media')) return undefined;
      throw error;
    }
  }
}
