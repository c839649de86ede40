import { join } from 'node:path';
import { mapConcurrently } from '../../../shared/basics/concurrency.ts';
import type { Chapter } from '../../../shared/manifests/model.ts';
import { wholeFileLane } from '../../../shared/planning/plan.ts';
import type { SubtitleTrack } from '../../../shared/timeline/subtitles.ts';
import { embeddedChapters, embeddedSubtitles } from '../../tools/ffmpeg/embedded-tracks.ts';
import type { Probe } from '../../tools/ffmpeg/ffprobe.ts';
import type { FileRun } from '../fetch/index.ts';
import type { Task } from '../task/task.ts';
import type { Assembled, Assembling } from './assembled.ts';
import { mux } from './mux.ts';
import type { Extras } from './outputs.ts';
import { measurePiece, writeOutputs } from './outputs.ts';

interface FilesToCopy {
  runs: FileRun[];
  isLengthTrusted: boolean;
  subtitles?: SubtitleTrack[];
  chapters?: Chapter[];
  /** Of a lone file, which then keeps its own chapters and subtitles. */
  probed?: Probe;
}

/** Copies runs of files, one after another, into the container that suits them. */
export async function remux(copied: FilesToCopy, task: Task, services: Assembling): Promise<Assembled> {
  const { runs, isLengthTrusted, probed, subtitles = [], chapters = [] } = copied;
  const { tools, workspace, meter } = services;
  meter.stage = 'assemble';
  const whole = wholeFileLane(task.choice);
  const first = {
    slot: { run: '', sequence: 0, startSeconds: 0, durationSeconds: 0 },
    facts: { format: 'file' as const, streams: [] },
  };
  const pieces = await mapConcurrently(runs, 2, services.signal, async ({ files, clip }, signal, index) => {
    const inputs = files.map(({ path, lane = whole }) => ({ lane, first, lengthSeconds: 0, media: path }));
    const options = { path: join(workspace.scratchDir, `run-${index}`), clip, isLast: true, signal };
    const piece = await mux(inputs, options, task, tools);
    const streams = piece.streams.map((stream) => (isLengthTrusted ? stream : { ...stream, fileSeconds: undefined }));
    return measurePiece(
      { ...piece, streams },
      files.map(() => []),
      runs.length > 1,
      { tools, signal },
    );
  });

  const path = runs[0]?.files[0]?.path ?? '';
  const shiftSeconds = pieces[0]?.shiftSeconds ?? 0;
  const extras: Extras = {
    chapters: chapters.length === 0 && probed ? embeddedChapters(probed, shiftSeconds) : chapters,
    async subtitles(_placed, notices) {
      if (!probed || task.choice.audioOnly) return subtitles;
      const own = await embeddedSubtitles(tools, { path, probed, shiftSeconds }, workspace.scratchDir, services.signal);
      notices.push(...own.notices);
      return [...own.tracks, ...subtitles];
    },
  };
  return writeOutputs(pieces, extras, task, services);
}
