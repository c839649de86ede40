import { join } from 'node:path';
import type { StoredSegment } from '../../../shared/fetching/spool.ts';
import type { Chapter } from '../../../shared/manifests/model.ts';
import { expectationsOf } from '../../../shared/timeline/expectations.ts';
import { playbackNotices } from '../../../shared/timeline/notices.ts';
import type { SubtitleTrack } from '../../../shared/timeline/subtitles.ts';
import { flushToDisk } from '../../platform/files.ts';
import { type Probe, probe } from '../../tools/ffmpeg/ffprobe.ts';
import { measure } from '../../tools/ffmpeg/packets.ts';
import type { Output } from '../task/outputs.ts';
import type { Uses } from '../task/services.ts';
import { writeSubtitles } from '../task/subtitle-files.ts';
import type { Task } from '../task/task.ts';
import type { Assembled, Assembling, Draft } from './assembled.ts';
import { joinPart } from './join.ts';
import type { Piece } from './mux.ts';
import { arrangeParts, type MeasuredPiece, type PlacedPiece } from './placement.ts';

/** Measures a muxed run, and notes what it must hold. Joining needs exact figures, which take longer to get. */
export async function measurePiece(
  piece: Piece,
  segments: StoredSegment[][],
  isExact: boolean,
  { tools, signal }: Uses<'tools' | 'signal'>,
  begun?: Promise<Probe | undefined>,
): Promise<MeasuredPiece> {
  const probing = Promise.resolve(begun).then((known) => known ?? probe(tools, piece.path, signal));
  // A lone run is the file itself, and can be on its way to the disk while it is checked.
  const [probed] = await Promise.all([probing, isExact || flushToDisk(piece.path)]);
  const measured = await measure(tools, piece.path, probed, isExact, signal);
  const expected = expectationsOf(piece, segments);
  // The container's view of the codecs is the one that decides what can be joined.
  const streams = piece.streams.map((stream, index) => ({
    ...stream,
    extradata_hash: probed.streams[index]?.extradata_hash,
  }));
  return { ...piece, streams, measured, expected, fileStartSeconds: probed.format.start_time ?? 0 };
}

/** What goes into the files besides picture and sound. */
export interface Extras {
  chapters?: Chapter[];
  subtitles?(pieces: PlacedPiece[], notices: string[]): Promise<SubtitleTrack[]>;
}

/** Makes the job's files from its muxed runs. */
export async function writeOutputs(
  pieces: MeasuredPiece[],
  { chapters = [], subtitles }: Extras,
  task: Task,
  services: Assembling,
): Promise<Assembled> {
  const { subtitleFormat = 'embed', container } = task.choice;
  const parts = arrangeParts(pieces);
  const notices = playbackNotices(parts);
  const tracks = (await subtitles?.(parts.flat(), notices)) ?? [];
  const outputs: Draft[] = [];
  const sidecars: Output[] = [];
  for (const [index, part] of parts.entries()) {
    const path = join(services.workspace.scratchDir, `part-${index}`);
    const number = parts.length > 1 ? index + 1 : undefined;
    const { muxer, extension } = part[0]?.container ?? {};
    const holdsExtras = muxer === 'mp4' || muxer === 'matroska';
    const embeds = subtitleFormat === 'embed' && holdsExtras;
    const files = await writeSubtitles(tracks, part, subtitleFormat === 'vtt' || embeds ? 'vtt' : 'srt', path);
    const embedded = { subtitles: embeds ? files : [], chapters: holdsExtras ? chapters : [] };
    const placements = part.map(({ originSeconds, offsetSeconds, lengthSeconds }) => ({
      originSeconds,
      offsetSeconds,
      lengthSeconds,
    }));
    outputs.push({
      ...(await joinPart(part, embedded, path, task, services)),
      ending: `.${extension}`,
      part: number,
      placements,
      isTagged: true,
    });
    if (!embeds) sidecars.push(...files.map((file) => ({ path: file.path, ending: file.ending, part: number })));
  }
  if (parts.length > 1)
    notices.push(`The format changes along the way, so it was saved in ${parts.length} parts rather than re-encoded.`);
  if (container === 'mp4' && pieces.some((piece) => piece.container.muxer !== 'mp4'))
    notices.push('The codecs do not fit MP4, so it was saved as Matroska.');
  return { task, outputs: [...outputs, ...sidecars], notices };
}
