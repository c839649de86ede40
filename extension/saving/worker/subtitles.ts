import type { Choice } from '../../../shared/jobs/request.ts';
import { writeSrt, writeVtt } from '../../../shared/subtitles/cues.ts';
import type { Placement } from '../../../shared/timeline/runs.ts';
import type { SubtitleTrack } from '../../../shared/timeline/subtitles.ts';
import { placeCues, subtitleEnding } from '../../../shared/timeline/subtitles.ts';
import type { JobFolder } from './job-folder.ts';
import type { Saved } from './task.ts';

const WHOLE: Placement[] = [{ originSeconds: 0, offsetSeconds: 0, lengthSeconds: Number.POSITIVE_INFINITY }];

/** Writes subtitle files to go beside the saved ones, timed to what the media holds. */
export async function withSubtitles(
  saved: Saved,
  tracks: SubtitleTrack[],
  { subtitleFormat }: Choice,
  folder: JobFolder,
): Promise<Saved> {
  const format = subtitleFormat === 'vtt' ? 'vtt' : 'srt';
  const files = [...saved.files];
  const languages = [...(saved.facts?.subtitleLanguages ?? [])];
  for (const { track, cues } of tracks) {
    const placed = placeCues(cues, saved.placements ?? WHOLE);
    if (placed.length === 0) continue;
    const stored = `subtitles-${files.length}`;
    await folder.writeText(stored, format === 'srt' ? writeSrt(placed) : writeVtt(placed));
    files.push({ stored, ending: subtitleEnding(track, format) });
    languages.push(track.language);
  }
  return { ...saved, files, facts: saved.facts && { ...saved.facts, subtitleLanguages: languages } };
}
