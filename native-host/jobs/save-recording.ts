import { rm } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { hasCode, ReelinError } from '../../shared/protocol/errors.ts';
import { findCodingChanges } from '../inspect/coding-changes.ts';
import { findOggLinks } from '../inspect/ogg.ts';
import { splitAtTimeJumps } from '../inspect/time-jumps.ts';
import { type FileRun, finishFile, remuxFiles } from '../output/from-files.ts';
import { titleOfFile } from '../sources/file-title.ts';
import type { Source } from '../sources/resolve.ts';
import { probe } from '../tools/ffprobe.ts';
import { firstKeyframe, measure } from '../tools/packets.ts';
import { type Connect, type Recorded, recordContinuous, splitFile } from '../transfer/continuous.ts';
import type { Reply } from '../transfer/http/client.ts';
import { radioConnection } from '../transfer/radio.ts';
import type { JobContext, Outcome } from './context.ts';

/** A reply that is cut off ends inside a frame, which this much less leaves out. */
const RAGGED_SECONDS = 0.25;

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

/** Records RTMP or RTSP, or goes on with a recording whose address no longer answers. */
export async function saveBroadcast(
  connect: Connect,
  title: string | undefined,
  context: JobContext,
): Promise<Outcome> {
  const takes = new Takes(context);
  context.describe({ title: context.request.title?.trim() || title, isLive: true });
  return takes.assemble(await recordContinuous({ connect, measure: takes.measure }, context), 0);
}

/** Records a reply that does not end. If it turns out to be a file that broke off, `saveFile` fetches that anew. */
export async function saveEndless(
  source: Extract<Source, { reply: unknown }>,
  context: JobContext,
  saveFile: (reply: Reply) => Promise<Outcome>,
): Promise<Outcome> {
  const { url, reply, mayBeFile } = source;
  const takes = new Takes(context);
  const given = context.request.title;
  context.describe({ title: mayBeFile ? titleOfFile(source, given) : given?.trim() || source.title, isLive: true });
  const connect = radioConnection(url, reply, context);
  const recorded = await recordContinuous({ connect, measure: takes.measure, mayBeFile }, context).finally(reply.close);
  const [path = ''] = recorded.takes;
  if (!recorded.file) return takes.assemble(recorded, recorded.isCutOff ? RAGGED_SECONDS : 0);
  context.describe({ isLive: false });
  if (recorded.file === 'whole') return finishFile(path, context, {});
  await rm(path);
  return saveFile(await context.fetcher.open(url, { range: 'bytes=0-' }, context.signal));
}

/** What a recording's connections have brought. */
class Takes {
  readonly #context: JobContext;
  readonly #stretches = new Map<string, Stretch[]>();

  constructor(context: JobContext) {
    this.#context = context;
  }

  readonly measure = async (path: string): Promise<number> => {
    const stretches = this.#stretches.get(path) ?? (await this.#cut(path));
    this.#stretches.set(path, stretches);
    return stretches.reduce((sum, { seconds }) => sum + seconds, 0);
  };

  async assemble({ takes, notices }: Recorded, raggedSeconds: number): Promise<Outcome> {
    const { choice } = this.#context;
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
    const outcome = await remuxFiles(runs, this.#context, { isLengthTrusted: false });
    const unmet = choice.clip ? ['A live stream has no time range, so all that was recorded is there.'] : [];
    return { ...outcome, notices: [...notices, ...unmet, ...outcome.notices] };
  }

  /** A stream starts anew with each song in Ogg, in raw AAC wherever its settings change, and when its clock jumps. */
  async #cut(path: string): Promise<Stretch[]> {
    const { signal, scratchDir } = this.#context;
    const whole = await this.#read(path);
    const offsets = whole?.format === 'aac' ? await findCodingChanges(path, signal) : await findOggLinks(path, signal);
    const pieces =
      offsets.length > 0
        ? await splitFile(path, offsets, this.#context)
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
    try {
      const probed = await probe(this.#context.tools, path, this.#context.signal);
      const measured = await measure(this.#context.tools, path, probed, false, this.#context.signal);
      const held = measured.filter(({ packets }) => packets > 0);
      const ends = held.map(({ endSeconds }) => endSeconds - Math.min(...held.map(({ startSeconds }) => startSeconds)));
      const seconds = Math.max(0, ...ends);
      const commonSeconds = Math.max(seconds - 1, Math.min(...ends));
      const picture = probed.streams.find(({ kind }) => kind === 'video');
      const keyframeSeconds = picture && (await firstKeyframe(this.#context.tools, path, this.#context.signal));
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
