import { ReelinError } from '../../../shared/basics/errors.ts';
import type { SubtitleTrack } from '../../../shared/timeline/subtitles.ts';
import { subtitleTrackOf } from '../../../shared/timeline/subtitles.ts';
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

/** Adds the subtitle files that the page loaded beside its media. One that cannot be had costs a notice. */
async function withPageSubtitles(outcome: Outcome, { fetcher, workspace, signal }: Converting): Promise<Outcome> {
  const { request, choice } = outcome.task;
  const tracks: SubtitleTrack[] = [];
  const notices = [...outcome.notices];
  for (const { url, language = 'und' } of request.subtitles ?? []) {
    try {
      tracks.push(subtitleTrackOf((await fetcher.manifest(url, signal)).text, language));
    } catch (error) {
      if (!(error instanceof ReelinError)) throw error;
      notices.push(`The “${language}” subtitles were not saved. ${error.message}`);
    }
  }
  const media = outcome.outputs.some(isMedia) ? outcome.outputs.filter(isMedia) : [wholeOrClip(choice)];
  const outputs = [...outcome.outputs, ...(await subtitlesBeside(media, tracks, 'side', choice, workspace))];
  return { ...outcome, outputs, notices };
}
