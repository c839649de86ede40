import type { MetadataTags } from 'mediabunny';
import type { Choice } from '../../../shared/jobs/request.ts';
import { shorterSide } from '../../../shared/manifests/model.ts';
import type { TrackFacts } from '../../../shared/planning/naming.ts';
import { playbackNotices } from '../../../shared/timeline/notices.ts';
import { listedTrackOf } from '../../../shared/timeline/tracks.ts';
import { needsHost } from '../limits.ts';
import type { DemuxedRun, DemuxedStream } from './demux.ts';
import { checkCanEncode, encodeMp3 } from './mp3.ts';
import type { Muxed, RunToMux } from './mux.ts';
import { muxRuns } from './mux.ts';
import { containerFor } from './output.ts';
import type { BrowserTask, Saved, WorkerServices } from './task.ts';
import { expectedOf, verifyFile } from './verify.ts';

type Assembling = Pick<WorkerServices, 'folder' | 'meter'>;

/** Throws if the file that a task asks for cannot be made here from tracks like these. */
export async function checkCanAssemble(run: DemuxedRun, { convertTo, container }: Choice): Promise<void> {
  containerFor(run.streams, container);
  if (convertTo === 'mp3') await checkCanEncode(run);
  if (convertTo === 'm4a' && run.streams.some(({ codec }) => codec !== 'aac')) throw needsHost('conversion');
}

/** Muxes runs into one file and verifies that, and then makes an MP3 of it if one is wanted. */
export async function assemble(
  runs: RunToMux[],
  { choice }: BrowserTask,
  tags: MetadataTags,
  services: Assembling,
): Promise<Saved & { muxed: Muxed }> {
  const { folder, meter } = services;
  const isEncoded = choice.convertTo === 'mp3';
  meter.stage = 'assemble';
  const muxed = await muxRuns(runs, { name: 'muxed', choice, tags: isEncoded ? {} : tags }, folder);
  meter.stage = 'verify';
  await verifyFile('muxed', expectedOf(muxed), folder);
  const notices = playbackNotices([muxed.runs]);
  if (choice.container === 'mp4' && !/mp4|m4a/.test(muxed.extension))
    notices.push(`The codecs do not fit MP4, so it was saved as ${muxed.extension.toUpperCase()}.`);
  const saved = { notices, muxed, facts: factsOf(muxed.streams), placements: muxed.runs };
  if (!isEncoded) return { ...saved, files: [{ stored: 'muxed', ending: `.${muxed.extension}` }] };
  await encodeMp3('muxed', { name: 'encoded', kbps: choice.audioKbps, tags }, services);
  return { ...saved, facts: { ...saved.facts, audioCodec: 'mp3' }, files: [{ stored: 'encoded', ending: '.mp3' }] };
}

/** What a name can say of these tracks. */
export function factsOf(streams: DemuxedStream[]): TrackFacts {
  const video = streams.find((stream) => stream.kind === 'video');
  const sounds = streams.filter((stream) => stream.kind === 'audio');
  const { codedWidth: width, codedHeight: height, colorSpace } = video?.config ?? {};
  return {
    height: shorterSide({ width, height }),
    videoCodec: video?.codec,
    isHdr: /pq|hlg/.test(colorSpace?.transfer ?? ''),
    audioCodec: sounds[0]?.codec,
    channels: sounds[0]?.config.numberOfChannels,
    audioLanguages: sounds.map((sound) => listedTrackOf(sound, sounds)?.language ?? sound.language),
    subtitleLanguages: [],
  };
}
