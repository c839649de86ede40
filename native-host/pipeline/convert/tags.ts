import { rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { reportOf } from '../../../shared/jobs/error-report.ts';
import { tagsOf } from '../../../shared/planning/naming.ts';
import { verifyTracks } from '../../../shared/timeline/verify.ts';
import { containerArguments } from '../../tools/ffmpeg/container.ts';
import { probe } from '../../tools/ffmpeg/ffprobe.ts';
import { measure, measureFile } from '../../tools/ffmpeg/packets.ts';
import { inputArguments, metadataText, runFfmpeg } from '../../tools/ffmpeg/run.ts';
import type { Outcome, Output } from '../task/outputs.ts';
import type { Uses } from '../task/services.ts';
import type { Task } from '../task/task.ts';
import { coverOf, pictureComment } from './cover.ts';

/** By ending: ffmpeg's name for the container, and how it holds a cover. */
const CONTAINERS: Record<string, [muxer: string, cover?: 'stream' | 'attachment' | 'comment']> = {
  '.mp4': ['mp4', 'stream'],
  '.m4a': ['mp4', 'stream'],
  '.mkv': ['matroska', 'attachment'],
  '.mka': ['matroska', 'attachment'],
  '.webm': ['webm'],
  '.mp3': ['mp3', 'stream'],
  '.flac': ['flac', 'stream'],
  '.opus': ['ogg', 'comment'],
  '.ogg': ['ogg', 'comment'],
  '.wav': ['wav'],
};

/** Copies the files that still lack their tags or their cover. If that fails, the file as it was is still right. */
export async function embedTags(
  outcome: Outcome,
  services: Uses<'fetcher' | 'tools' | 'workspace' | 'log' | 'signal'>,
): Promise<Outcome> {
  const { task } = outcome;
  const { tags = 'auto' } = task.choice;
  const isOpen = ({ ending, isOriginal }: Output): boolean =>
    ending in CONTAINERS && (tags === 'always' || (tags === 'auto' && !isOriginal));
  const coverPath = outcome.outputs.some(isOpen) ? await coverOf(task.metadata, services) : undefined;
  const outputs: Output[] = [];
  const notices = [...outcome.notices];
  for (const [index, output] of outcome.outputs.entries()) {
    const path = join(services.workspace.scratchDir, `tagged-${index}`);
    const isNeeded = isOpen(output) && (!output.isTagged || (coverPath && CONTAINERS[output.ending]?.[1]));
    try {
      if (isNeeded) await copyWithTags(output, path, coverPath, task, services);
      outputs.push(isNeeded ? { ...output, path } : output);
    } catch (error) {
      services.signal.throwIfAborted();
      const { message, detail = '' } = reportOf(error);
      services.log(`${message} ${detail}`, 'warn');
      await rm(path, { force: true });
      notices.push('The title and cover could not be embedded.');
      outputs.push(output);
    }
  }
  return { ...outcome, outputs, notices };
}

async function copyWithTags(
  source: Output,
  path: string,
  coverPath: string | undefined,
  task: Task,
  { tools, signal }: Uses<'tools' | 'signal'>,
): Promise<void> {
  const [muxer = '', holds] = CONTAINERS[source.ending] ?? [];
  const how = coverPath && holds;
  const probed = await probe(tools, source.path, signal);
  const tags = tagsOf(task);
  if (coverPath && how === 'comment') tags.push(['METADATA_BLOCK_PICTURE', await pictureComment(coverPath)]);
  await writeFile(
    `${path}.tags`,
    `;FFMETADATA1\n${tags.map(([name, value]) => `${name}=${metadataText(value)}\n`).join('')}`,
  );
  const inputs = [
    ...inputArguments(source.path, 0),
    ...['-f', 'ffmetadata', '-i', `file:${path}.tags`],
    ...(how === 'stream' ? inputArguments(coverPath ?? '', 0) : []),
  ];
  const pictures = probed.streams.filter(({ kind }) => kind === 'video').length;
  const cover = {
    stream: [
      '-map',
      '2',
      `-disposition:v:${pictures}`,
      'attached_pic',
      `-metadata:s:v:${pictures}`,
      'comment=Cover (front)',
    ],
    attachment: [
      '-attach',
      `file:${coverPath}`,
      '-metadata:s:t',
      'mimetype=image/jpeg',
      '-metadata:s:t',
      'filename=cover.jpg',
    ],
    comment: [],
  };
  const kept = [...probed.streams, ...probed.subtitles].map(({ index }) => index);
  if (!coverPath && holds === 'stream' && probed.coverIndex !== undefined) kept.push(probed.coverIndex);
  const output = [
    ...kept.flatMap((index) => ['-map', `0:${index}`]),
    ...(how ? cover[how] : []),
    ...['-c', 'copy', '-copyinkf', '-map_metadata', '1', '-map_metadata', '0', '-map_chapters', '0'],
    // Ogg keeps its tags with the sound, where the old ones would win.
    ...(muxer === 'ogg' ? ['-map_metadata:s:a', '1:g', '-map_metadata:s:a', '0:s:a:0'] : []),
    // Windows reads no later version of ID3.
    ...(muxer === 'mp3' ? ['-id3v2_version', '3'] : muxer === 'wav' ? ['-rf64', 'auto'] : []),
    ...(muxer === 'mp4' || muxer === 'matroska' ? containerArguments({ muxer }, probed.streams) : ['-f', muxer]),
  ];
  await runFfmpeg(tools, ['-copyts', ...inputs, ...output, `file:${path}`], [], signal);
  const [before, after] = await Promise.all([
    measure(tools, source.path, probed, false, signal),
    measureFile(tools, path, signal),
  ]);
  verifyTracks(
    after,
    before.map(({ kind, startSeconds, endSeconds }) => ({
      kind,
      startSeconds,
      minPackets: 1,
      endSeconds: [endSeconds - 0.15, endSeconds + 0.15],
    })),
  );
}
