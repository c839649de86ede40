import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Choice } from '../../../shared/jobs/request.ts';
import type { Lane } from '../../../shared/planning/plan.ts';
import { writeSrt, writeVtt } from '../../../shared/subtitles/cues.ts';
import type { Placement } from '../../../shared/timeline/runs.ts';
import type { SubtitleTrack } from '../../../shared/timeline/subtitles.ts';
import { placeCues, subtitleEnding } from '../../../shared/timeline/subtitles.ts';
import type { Output } from './outputs.ts';
import type { Workspace } from './workspace.ts';

export interface SubtitleFile {
  path: string;
  ending: string;
  track: Lane['track'];
}

/** Subtitle files to go beside finished ones, timed to what each of those holds. `name` keeps their paths apart. */
export async function subtitlesBeside(
  outputs: Output[],
  tracks: SubtitleTrack[],
  name: string,
  choice: Choice,
  { scratchDir }: Workspace,
): Promise<Output[]> {
  const whole = [{ originSeconds: 0, offsetSeconds: 0, lengthSeconds: Number.POSITIVE_INFINITY }];
  const format = choice.subtitleFormat === 'vtt' ? 'vtt' : 'srt';
  const written = outputs.map(async ({ placements = whole, part }, index) => {
    const files = await writeSubtitles(tracks, placements, format, join(scratchDir, `${name}-${index}`));
    return files.map(({ path, ending }) => ({ path, ending, part }));
  });
  return (await Promise.all(written)).flat();
}

/** Writes the cues that fall within a part, on that file's own timeline. */
export async function writeSubtitles(
  tracks: SubtitleTrack[],
  part: Placement[],
  format: 'srt' | 'vtt',
  pathPrefix: string,
): Promise<SubtitleFile[]> {
  const files: SubtitleFile[] = [];
  for (const { track, cues } of tracks) {
    const merged = placeCues(cues, part);
    if (merged.length === 0) continue;
    const path = `${pathPrefix}-${files.length}.${format}`;
    await writeFile(path, format === 'srt' ? writeSrt(merged) : writeVtt(merged));
    files.push({ path, track, ending: subtitleEnding(track, format) });
  }
  return files;
}

/** Stands in for the media that subtitles would go beside, when they are saved alone. */
export function wholeOrClip(choice: Choice): Output {
  const { fromSeconds = 0, toSeconds = Number.POSITIVE_INFINITY } = choice.clip ?? {};
  return {
    path: '',
    ending: '',
    placements: [{ originSeconds: fromSeconds, offsetSeconds: 0, lengthSeconds: toSeconds - fromSeconds }],
  };
}

/** Subtitle files that go beside nothing. */
export function subtitlesAlone(tracks: SubtitleTrack[], choice: Choice, workspace: Workspace): Promise<Output[]> {
  return subtitlesBeside([wholeOrClip(choice)], tracks, 'alone', choice, workspace);
}
