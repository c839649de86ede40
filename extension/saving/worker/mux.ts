import {
  EncodedAudioPacketSource,
  type EncodedPacket,
  EncodedVideoPacketSource,
  type MetadataTags,
  type Output,
} from 'mediabunny';
import { areSameBytes, concatBytes } from '../../../shared/basics/bytes.ts';
import { ReelinError } from '../../../shared/basics/errors.ts';
import { inBandParameters } from '../../../shared/containers/avc.ts';
import type { Choice } from '../../../shared/jobs/request.ts';
import { threeLetters } from '../../../shared/manifests/language-codes.ts';
import { endOf } from '../../../shared/planning/plan.ts';
import type { MuxedRun } from '../../../shared/timeline/expectations.ts';
import { expectationsOf } from '../../../shared/timeline/expectations.ts';
import type { TimedInput, Window } from '../../../shared/timeline/offsets.ts';
import { boundsOf, offsetAfter, shiftsOf } from '../../../shared/timeline/offsets.ts';
import type { Placement } from '../../../shared/timeline/runs.ts';
import { listedTrackOf } from '../../../shared/timeline/tracks.ts';
import type { TrackExtent } from '../../../shared/timeline/verify.ts';
import { verifyTracks } from '../../../shared/timeline/verify.ts';
import { needsHost } from '../limits.ts';
import { TrackReader } from './copy-track.ts';
import type { DemuxedStream, LaneMedia } from './demux.ts';
import { bytesOf, demuxRun, formatOf } from './demux.ts';
import type { JobFolder } from './job-folder.ts';
import { containerFor, outputTo } from './output.ts';

/** Tracks that play together, and where their content lies if their segments hold more. */
export interface RunToMux {
  lanes: LaneMedia[];
  window?: Window;
}

/** A run in its file. `measured` counts from the run's own start. */
type PlacedRun = Placement & Pick<MuxedRun, 'shiftSeconds' | 'leadInSeconds'> & { measured: TrackExtent[] };

export interface Muxed {
  extension: string;
  runs: PlacedRun[];
  /** Those of the first run, which stand for all. */
  streams: DemuxedStream[];
}

type AddPacket = (packet: EncodedPacket, stream: DemuxedStream) => Promise<void>;

/** A stream that was cut between keyframes shows nothing until the next. Any longer, and they may be of a kind not known here. */
const MAX_UNDECODABLE_SECONDS = 2;

const FILE_SLOT = { run: '', sequence: 0, startSeconds: 0, durationSeconds: 0 };

/**
 * Copies runs, one after another, into the file `name`. Each track keeps its place on its run's common timeline, and
 * each run is checked against what its segments hold.
 */
export async function muxRuns(
  runs: RunToMux[],
  { name, choice, tags }: { name: string; choice: Choice; tags: MetadataTags },
  folder: JobFolder,
): Promise<Muxed> {
  const placed: PlacedRun[] = [];
  let file: (Omit<Muxed, 'runs'> & { output: Output; format: string; adders: AddPacket[] }) | undefined;
  for (const [index, run] of runs.entries()) {
    const demuxed = await demuxRun(run.lanes, choice);
    const { streams } = demuxed;
    try {
      if (!file) {
        const { format, extension } = containerFor(streams, choice.container);
        const output = await outputTo(name, format, folder);
        const adders = [];
        for (const stream of streams) adders.push(await addTrack(output, stream, streams));
        output.setMetadataTags(tags);
        await output.start();
        file = { output, extension, streams, adders, format: formatOf(demuxed) };
      }
      if (formatOf(demuxed) !== file.format) throw needsHost('change');
      placed.push(
        await copyRun(run, streams, { before: placed.at(-1), isLast: index === runs.length - 1 }, file.adders),
      );
    } catch (error) {
      // The libraries refuse what they cannot lay out rightly, such as timestamps that go back.
      const isOwn = error instanceof ReelinError || error instanceof DOMException;
      throw isOwn ? error : needsHost('codec', String(error));
    } finally {
      demuxed.close();
    }
  }
  if (!file) throw new ReelinError('not_media', 'The stream holds no video or audio.');
  await file.output.finalize();
  return { extension: file.extension, streams: file.streams, runs: placed };
}

async function addTrack(output: Output, first: DemuxedStream, all: DemuxedStream[]): Promise<AddPacket> {
  if (first.kind === 'audio') {
    const sounds = all.filter(({ kind }) => kind === 'audio');
    const { language = first.language, label, isDescription } = listedTrackOf(first, sounds) ?? {};
    const source = new EncodedAudioPacketSource(first.codec);
    const disposition = { default: first === sounds[0], visuallyImpaired: Boolean(isDescription) };
    output.addAudioTrack(source, {
      languageCode: language && threeLetters(language),
      name: label?.slice(0, 200),
      disposition,
    });
    return (packet) => source.add(packet, { decoderConfig: first.config });
  }
  const source = new EncodedVideoPacketSource(first.codec);
  const canTurn = output.format.supportsVideoRotationMetadata;
  output.addVideoTrack(source, { rotation: canTurn ? await first.track.getRotation() : undefined });
  const firstParameters = first.config.description && bytesOf(first.config.description);
  let haveChanged = false;
  return (packet, { config: { description } }) => {
    if (packet.type !== 'key' || !description || !firstParameters)
      return source.add(packet, { decoderConfig: first.config });
    // Once a run has brought other parameters than the track began with, each keyframe has to bring its own.
    haveChanged ||= !areSameBytes(bytesOf(description), firstParameters);
    const data = haveChanged ? concatBytes([inBandParameters(bytesOf(description)), packet.data]) : packet.data;
    return source.add(packet.clone({ data }), { decoderConfig: first.config });
  };
}

async function copyRun(
  run: RunToMux,
  streams: DemuxedStream[],
  { before, isLast }: { before?: PlacedRun; isLast: boolean },
  adders: AddPacket[],
): Promise<PlacedRun> {
  const shifts = shiftsOf(
    run.lanes.map((media, index) =>
      timingOf(
        media,
        streams.find(({ input }) => input === index),
      ),
    ),
  );
  const shiftOf = ({ input }: DemuxedStream): number => shifts[input] ?? 0;
  const earliest = Math.min(...streams.map((stream) => stream.firstSeconds + shiftOf(stream)));
  const lead = run.lanes[0]?.segments[0]?.slot ?? FILE_SLOT;
  const { fromSeconds, toSeconds } = boundsOf(lead, earliest, { window: run.window, isLast });

  // The picture comes first. Where the start is cut, its keyframe decides how much of the sound goes with it.
  const readers: TrackReader[] = [];
  let cutSeconds = fromSeconds;
  for (const stream of streams) {
    const own = (seconds: number | undefined): number | undefined =>
      seconds === undefined ? undefined : seconds - shiftOf(stream);
    const reader = await TrackReader.open(stream, {
      fromSeconds: own(cutSeconds),
      toSeconds: own(toSeconds),
      followsOtherRun: before !== undefined,
    });
    if (!reader.next) throw needsHost('codec', `No ${stream.kind} could be read from a run.`);
    if (cutSeconds !== undefined && stream.kind === 'video')
      cutSeconds = Math.min(cutSeconds, reader.next.timestamp + shiftOf(stream));
    readers.push(reader);
  }
  const timeOf = ({ next, stream }: TrackReader): number =>
    (next?.timestamp ?? Number.POSITIVE_INFINITY) + shiftOf(stream);
  const originSeconds = Math.min(...readers.map(timeOf));
  const offsetSeconds = before
    ? offsetAfter(
        before,
        readers.map((reader) => timeOf(reader) - originSeconds),
      )
    : 0;

  for (;;) {
    const reader = readers.reduce((a, b) => (timeOf(b) < timeOf(a) ? b : a));
    const timestamp = timeOf(reader) - originSeconds + offsetSeconds;
    const packet = await reader.take();
    if (!packet) break;
    await adders[readers.indexOf(reader)]?.(packet.clone({ timestamp }), reader.stream);
  }

  const inRun = (extent: TrackExtent, stream: DemuxedStream): TrackExtent =>
    movedBy(extent, shiftOf(stream) - originSeconds);
  const muxed: MuxedRun = {
    streams: streams.map((stream) => ({
      ...stream,
      start_time: stream.firstSeconds,
      atSeconds: stream.firstSeconds + shiftOf(stream) - originSeconds,
    })),
    originSeconds,
    cutSeconds: toSeconds,
    isStartCut: fromSeconds !== undefined,
    leadInSeconds: Math.max(0, (fromSeconds ?? originSeconds) - originSeconds),
    shiftSeconds: shifts[0] ?? 0,
  };
  verifyTracks(
    readers.map(({ read, stream }) => inRun(read, stream)),
    expectationsOf(
      muxed,
      run.lanes.map(({ segments }) => segments),
    ),
  );
  for (const { read, taken } of readers)
    if (taken.startSeconds - read.startSeconds > MAX_UNDECODABLE_SECONDS)
      throw needsHost('codec', 'The picture has no keyframe near its start.');
  const measured = readers.map(({ taken, stream }) => inRun(taken, stream));
  const lengthSeconds = Math.max(...measured.map(({ endSeconds }) => endSeconds));
  return {
    originSeconds,
    offsetSeconds,
    lengthSeconds,
    measured,
    leadInSeconds: muxed.leadInSeconds,
    shiftSeconds: muxed.shiftSeconds,
  };
}

function timingOf({ segments }: LaneMedia, first: DemuxedStream | undefined): TimedInput {
  const { slot = FILE_SLOT, facts } = segments[0] ?? {};
  return {
    slot,
    lengthSeconds: endOf(segments.at(-1)?.slot ?? slot) - slot.startSeconds,
    startSeconds: first?.firstSeconds ?? 0,
    taggedSeconds: facts?.taggedSeconds,
    hasNoClock: facts?.format === 'packed' && facts.taggedSeconds === undefined,
  };
}

function movedBy(extent: TrackExtent, seconds: number): TrackExtent {
  return { ...extent, startSeconds: extent.startSeconds + seconds, endSeconds: extent.endSeconds + seconds };
}
