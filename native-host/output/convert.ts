import { join } from 'node:path';
import { languageMatch } from '../../shared/manifests/languages.ts';
import { ReelinError } from '../../shared/protocol/errors.ts';
import type { JobContext, Outcome, Output } from '../jobs/context.ts';
import { inputArguments, runFfmpeg } from '../tools/ffmpeg.ts';
import { type Probe, probe } from '../tools/ffprobe.ts';
import { type Measured, measure } from '../tools/packets.ts';
import { carriedBy } from './carried.ts';
import { isMedia } from './naming.ts';
import { type Recipe, recipeFor } from './recipes.ts';
import { subtitlesBeside } from './subtitles.ts';

/** Turns a job's verified media into the kind of file that was asked for, if any was. */
export async function convert(outcome: Outcome, context: JobContext): Promise<Outcome> {
  const { convertTo } = context.choice;
  const media = outcome.outputs.filter(isMedia);
  if (!convertTo || media.length === 0) return outcome;
  const notices = [...outcome.notices];
  const outputs: Output[] = [];
  for (const [index, source] of media.entries()) {
    const probed = await probe(context.tools, source.path, context.signal);
    const onShare = (share: number): void => context.meter.converting((index + share) / media.length);
    if (convertTo === 'subtitles') outputs.push(...(await subtitlesOf(source, probed, notices, context)));
    else outputs.push(await encode(source, probed, `converted-${index}`, onShare, context));
  }
  const keepsSubtitles = convertTo === 'compatible' || convertTo === 'subtitles';
  const beside = keepsSubtitles ? outcome.outputs.filter((output) => !isMedia(output)) : [];
  return { ...outcome, notices, outputs: [...outputs, ...beside] };
}

/** ffmpeg's arguments for each pass of a recipe. */
export function passArguments({ passes }: Recipe, sourcePath: string, path: string, palettePath: string): string[][] {
  return passes.map(({ before = [], after }, index) => [
    ...[...before, ...inputArguments(sourcePath, 0), ...after],
    `file:${index === passes.length - 1 ? path : palettePath}`,
  ]);
}

async function encode(
  source: Output,
  probed: Probe,
  name: string,
  onShare: (share: number) => void,
  context: JobContext,
): Promise<Output> {
  const { tools, signal, choice, scratchDir } = context;
  onShare(0);
  const measured = await measure(tools, source.path, probed, false, signal);
  const lengths = new Map(probed.streams.map((stream, index) => [stream, lengthOf(measured[index])]));
  const palettePath = join(scratchDir, 'palette');
  const lengthSeconds = lengthOf(measured.find(({ kind }) => kind === 'video'));
  const variableRate = choice.convertTo === 'compatible' ? await tools.ffmpegOption('variableRate') : [];
  const recipe = recipeFor(choice, { ...probed, palettePath, lengthSeconds, variableRate });
  if (recipe.isCopy && source.ending === `.${recipe.extension}` && recipe.streams.length === probed.streams.length)
    return source;

  const path = join(scratchDir, `${name}.${recipe.extension}`);
  const wanted = recipe.streams.map((stream) => lengths.get(stream) ?? 0);
  const passes = passArguments(recipe, source.path, path, palettePath);
  for (const [index, args] of passes.entries()) {
    context.log(`ffmpeg ${args.join(' ')}`, 'debug');
    await runFfmpeg(tools, args, [], signal, (seconds) =>
      onShare((index + Math.min(1, seconds / Math.max(...wanted, 0.001))) / passes.length),
    );
  }
  const made = await measure(tools, path, await probe(tools, path, signal), false, signal);
  for (const [index, seconds] of (recipe.extension === 'jpg' ? [] : wanted).entries()) {
    const got = lengthOf(made[index]);
    if (Math.abs(got - seconds) > 0.3 + seconds * 0.002 + (recipe.isPicture ? 1 : 0))
      throw new ReelinError(
        'verify_failed',
        `The converted file holds ${got.toFixed(1)} s of ${seconds.toFixed(1)} s, so it was not saved.`,
      );
  }
  return { path, ending: `.${recipe.extension}`, part: source.part, placements: source.placements };
}

/** What lies before time 0 is hidden. */
function lengthOf(stream: Measured | undefined): number {
  return stream ? stream.endSeconds - Math.max(0, stream.startSeconds) : 0;
}

async function subtitlesOf(source: Output, probed: Probe, notices: string[], context: JobContext): Promise<Output[]> {
  const { subtitleLanguages = [] } = context.choice;
  const shiftSeconds = -(probed.streams[0]?.start_time ?? 0);
  const tracks = (await carriedBy(source.path, probed, shiftSeconds, context).subtitles?.([], notices)) ?? [];
  const wanted = tracks.filter(({ track }) =>
    subtitleLanguages.some((tag) => tag === 'all' || languageMatch(tag, track.language)),
  );
  return subtitlesBeside([{ ...source, placements: undefined }], wanted, `inside-${source.part}`, context);
}
