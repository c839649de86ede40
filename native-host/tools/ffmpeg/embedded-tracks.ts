import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Chapter } from '../../../shared/manifests/model.ts';
import { parseWebVtt } from '../../../shared/subtitles/webvtt.ts';
import type { SubtitleTrack } from '../../../shared/timeline/subtitles.ts';
import type { Tools } from '../tools.ts';
import type { Probe } from './ffprobe.ts';
import { inputArguments, runFfmpeg } from './run.ts';

/** The chapters inside a file. `shiftSeconds` takes its times to presentation time. */
export function embeddedChapters({ chapters }: Probe, shiftSeconds: number): Chapter[] {
  return chapters.map((chapter) => ({ ...chapter, startSeconds: chapter.startSeconds + shiftSeconds }));
}

/** The subtitles inside a file, read out by way of `scratchDir`. Those that are pictures cost a notice. */
export async function embeddedSubtitles(
  tools: Tools,
  { path, probed, shiftSeconds }: { path: string; probed: Probe; shiftSeconds: number },
  scratchDir: string,
  signal: AbortSignal,
): Promise<{ tracks: SubtitleTrack[]; notices: string[] }> {
  const texts = probed.subtitles.filter(({ isText }) => isText);
  const notices = texts.length < probed.subtitles.length ? ['Subtitles that are pictures were left out.'] : [];
  if (texts.length === 0) return { tracks: [], notices };
  const pathOf = (index: number): string => join(scratchDir, `embedded-${index}.vtt`);
  const outputs = texts.flatMap(({ index }) => ['-map', `0:${index}`, '-f', 'webvtt', `file:${pathOf(index)}`]);
  await runFfmpeg(tools, ['-copyts', ...inputArguments(path, 0), ...outputs], [], signal);
  const tracks = texts.map(async ({ index, language, label, isForced }) => ({
    track: { id: String(index), kind: 'text' as const, language, label, isForced },
    cues: parseWebVtt(await readFile(pathOf(index), 'utf8')).cues.map((cue) => ({
      ...cue,
      startSeconds: cue.startSeconds + shiftSeconds,
      endSeconds: cue.endSeconds + shiftSeconds,
    })),
  }));
  return { tracks: await Promise.all(tracks), notices };
}

/** Writes a file's picture with this index into `scratchDir` as a JPEG of a cover's size, and gives its path. */
export async function extractCover(
  tools: Tools,
  path: string,
  index: number,
  scratchDir: string,
  signal: AbortSignal,
): Promise<string> {
  const cover = join(scratchDir, 'cover.jpg');
  const output = ['-map', `0:${index}`, '-frames:v', '1', '-vf', "scale='min(1280,iw)':-2", '-q:v', '3', '-f', 'mjpeg'];
  await runFfmpeg(tools, [...inputArguments(path, 0), ...output, `file:${cover}`], [], signal);
  return cover;
}
