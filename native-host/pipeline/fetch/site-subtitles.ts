import { readFile } from 'node:fs/promises';
import type { Cue } from '../../../shared/subtitles/cues.ts';
import { readCues } from '../../../shared/subtitles/read.ts';
import type { SubtitleTrack } from '../../../shared/timeline/subtitles.ts';
import { runFfmpeg } from '../../tools/ffmpeg/run.ts';
import { downloadSubtitles } from '../../tools/yt-dlp/download.ts';
import type { SiteSelection } from '../select/index.ts';
import type { Uses } from '../task/services.ts';

/** Has yt-dlp fetch a site's subtitles. One that fails costs a notice, not the video. */
export async function fetchSubtitles(
  { found, textsToFetch: wanted }: SiteSelection,
  services: Uses<'ytDlp' | 'tools' | 'signal'>,
): Promise<{ subtitles: SubtitleTrack[]; notices: string[]; failure?: Error }> {
  if (wanted.length === 0) return { subtitles: [], notices: [] };
  const { section_start = 0, duration = 86_400 } = found.info;
  const { paths, failure } = await downloadSubtitles(
    found,
    wanted.map(({ file }) => file),
    services.ytDlp,
  );
  const subtitles: SubtitleTrack[] = [];
  const [failed, translated]: [string[], string[]] = [[], []];
  for (const [index, { id, kind, language, isForced, isTranslated }] of wanted.entries()) {
    const path = paths[index];
    const cues = path ? await cuesIn(path, section_start + duration, services).catch(() => []) : [];
    services.signal.throwIfAborted();
    const shifted = cues.map((cue) => ({
      ...cue,
      startSeconds: cue.startSeconds - section_start,
      endSeconds: cue.endSeconds - section_start,
    }));
    if (cues.length === 0) failed.push(language ?? id);
    else subtitles.push({ track: { id, kind, language, isForced }, cues: shifted });
    if (cues.length > 0 && isTranslated) translated.push(language ?? id);
  }
  const notices = [
    failed.length > 0 && `Some languages of the subtitles failed: ${failed.join(', ')}.`,
    translated.length > 0 && `These subtitles are the site’s automatic translation: ${translated.join(', ')}.`,
  ];
  return { subtitles, notices: notices.filter((notice) => notice !== false), failure };
}

async function cuesIn(path: string, endSeconds: number, { tools, signal }: Uses<'tools' | 'signal'>): Promise<Cue[]> {
  if (!/\.(ass|ssa)$/.test(path)) return readCues(await readFile(path), endSeconds).cues;
  await runFfmpeg(tools, ['-f', 'ass', '-i', `file:${path}`, '-f', 'webvtt', `file:${path}.vtt`], [], signal);
  return readCues(await readFile(`${path}.vtt`), endSeconds).cues;
}
