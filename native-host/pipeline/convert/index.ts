import { ReelinError } from '../../../shared/basics/errors.ts';
import { fetchPageSubtitles } from '../../../shared/timeline/subtitles.ts';
import type { Outcome } from '../task/outputs.ts';
import { isMedia } from '../task/outputs.ts';
import type { Uses } from '../task/services.ts';
import { subtitlesBeside, wholeOrClip } from '../task/subtitle-files.ts';
import { encodeOutputs } from './encode.ts';
import { passArguments, recipeFor } from './recipes.ts';
import { embedTags } from './tags.ts';

export { passArguments, recipeFor };

type Converting = Uses<'fetcher' | 'tools' | 'workspace' | 'meter' | 'log' | 'signal'>;

/** Encodes the files if a preset asks for it, and adds the page's subtitles, the tags and the cover. Each result is verified in turn. */
export async function convert(verified: Outcome, services: Converting): Promise<Outcome> {
  const converted = await withPageSubtitles(await encodeOutputs(verified, services), services);
  if (converted.outputs.length === 0)
    throw new ReelinError('no_such_track', converted.notices.join(' ') || 'There are no subtitles.');
  if (converted.outputs.some(({ path }) => path === verified.task.request.localFile))
    throw new ReelinError('bad_request', 'That would change nothing. Choose another preset, a format or a time range.');
  return embedTags(converted, services);
}

/** Adds the subtitle files that the page loaded beside its media. */
async function withPageSubtitles(outcome: Outcome, { fetcher, workspace, signal }: Converting): Promise<Outcome> {
  const { request, choice } = outcome.task;
  const { tracks, notices } = await fetchPageSubtitles(request, fetcher, signal);
  const media = outcome.outputs.some(isMedia) ? outcome.outputs.filter(isMedia) : [wholeOrClip(choice)];
  const outputs = [...outcome.outputs, ...(await subtitlesBeside(media, tracks, 'side', choice, workspace))];
  return { ...outcome, outputs, notices: [...outcome.notices, ...notices] };
}
