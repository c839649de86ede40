import { join } from 'node:path';
import { ReelinError } from '../../../shared/basics/errors.ts';
import type { Choice } from '../../../shared/jobs/request.ts';
import { languageMatch } from '../../../shared/manifests/languages.ts';
import { embeddedSubtitles } from '../../tools/ffmpeg/embedded-tracks.ts';
import { type Probe, probe } from '../../tools/ffmpeg/ffprobe.ts';
import { type Measured, measure, measureFile } from '../../tools/ffmpeg/packets.ts';
import { runFfmpeg } from '../../tools/ffmpeg/run.ts';
import type { Outcome, Output } from '../task/outputs.ts';
import { isMedia } from '../task/outputs.ts';
import type { Uses } from '../task/services.ts';
import { subtitlesBeside } from '../task/subtitle-files.ts';
import { passArguments, recipeFor } from './recipes.ts';

type Encoding = Uses<'tools' | 'workspace' | 'meter' | 'log' | 'signal'>;

/** Turns a job's verified media into the kind of file that was asked for, if any was. */
export async function encodeOutputs(outcome: Outcome, services: Encoding): Promise<Outcome> {
  const { choice } = outcome.task;
  const { convertTo } = choice;
  const media = outcome.outputs.filter(isMedia);
  if (!convertTo || media.length === 0) return outcome;
  const notices = [...outcome.notices];
  const outputs: Output[] = [];
  for (const [index, source] of media.entries()) {
    const probed = await probe(services.tools, source.path, services.signal);
    const onShare = (share: number): void => services.meter.converting((index + share) / media.length);
    if (convertTo === 'subtitles') outputs.push(...(await subtitlesOf(source, probed, notices, choice, services)));
    else outputs.push(await encode(source, probed, `converted-${index}`, onShare, choice, services));
  }
  const keepsSubtitles = convertTo === 'compatible' || convertTo === 'subtitles';
  const beside = keepsSubtitles ? outcome.outputs.filter((output) => !isMedia(output)) : [];
  return { ...outcome, notices, outputs: [...outputs, ...beside] };
}

async function encode(
  source: Output,
  probed: Probe,
  name: string,
  onShare: (share: number) => void,
  choice: Choice,
  { tools, workspace: { scratchDir }, log, signal }: Encoding,
): Promise<Output> {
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
    log(`ffmpeg ${args.join(' ')}`, 'debug');
    await runFfmpeg(tools, args, [], signal, (seconds) =>
      onShare((index + Math.min(1, seconds / Math.max(...wanted, 0.001))) / passes.length),
    );
  }
  const made = await measureFile(tools, path, signal);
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

async function subtitlesOf(
  source: Output,
  probed: Probe,
  notices: string[],
  choice: Choice,
  { tools, workspace, signal }: Encoding,
): Promise<Output[]> {
  const { subtitleLanguages = [], audioOnly } = choice;
  if (audioOnly) return [];
  const file = { path: source.path, probed, shiftSeconds: -(probed.streams[0]?.start_time ?? 0) };
  const { tracks, notices: left } = await embeddedSubtitles(tools, file, workspace.scratchDir, signal);
  notices.push(...left);
  const wanted = tracks.filter(({ track }) =>
    subtitleLanguages.some((tag) => tag === 'all' || languageMatch(tag, track.language)),
  );
  return subtitlesBeside([{ ...source, placements: undefined }], wanted, `inside-${source.part}`, choice, workspace);
}
