import { Conversion, type MetadataTags, Mp3OutputFormat } from 'mediabunny';
import { ReelinError } from '../../../shared/basics/errors.ts';
import { needsHost } from '../limits.ts';
import { measureTrack } from './copy-track.ts';
import type { DemuxedRun } from './demux.ts';
import { openInput } from './demux.ts';
import { outputTo } from './output.ts';
import type { WorkerServices } from './task.ts';
import { verifyFile } from './verify.ts';

const SAMPLE_RATES = [32_000, 44_100, 48_000];

/** Throws unless this browser can decode the sound that an MP3 is to be made from. */
export async function checkCanEncode({ streams }: DemuxedRun): Promise<void> {
  const sound = streams.find(({ kind }) => kind === 'audio');
  if (!(await sound?.track.canDecode())) throw needsHost('decoder');
}

/** Encodes the first sound track of the file `from` into the file `name`, and checks that all of it is there. */
export async function encodeMp3(
  from: string,
  { name, kbps = 192, tags }: { name: string; kbps?: number; tags: MetadataTags },
  { folder, meter }: Pick<WorkerServices, 'folder' | 'meter'>,
): Promise<void> {
  meter.converting(0);
  (await import('@mediabunny/mp3-encoder')).registerMp3Encoder();
  const input = openInput(await folder.source(from));
  const [track] = await input.getAudioTracks();
  if (!track) throw new ReelinError('no_such_track', 'This media has no sound to save.');
  const wanted = await measureTrack(track);
  const ownRate = await track.getSampleRate();
  const audio = {
    codec: 'mp3',
    bitrate: kbps * 1000,
    forceTranscode: true,
    numberOfChannels: Math.min(2, await track.getNumberOfChannels()),
    // Below 32 kHz, MP3 allows only low bitrates.
    sampleRate: SAMPLE_RATES.includes(ownRate) ? ownRate : 44_100,
  } as const;
  const conversion = await Conversion.init({
    input,
    output: await outputTo(name, new Mp3OutputFormat(), folder),
    video: { discard: true },
    audio: (each) => (each === track ? audio : { discard: true }),
    trim: { start: Math.max(0, wanted.startSeconds) },
    tags,
    showWarnings: false,
  });
  if (!conversion.isValid) throw needsHost('decoder');
  conversion.onProgress = (fraction) => meter.converting(fraction);
  await conversion.execute().catch((error) => {
    throw error instanceof ReelinError || error.name === 'QuotaExceededError'
      ? error
      : needsHost('decoder', String(error));
  });
  input.dispose();

  const seconds = wanted.endSeconds - Math.max(0, wanted.startSeconds);
  const slack = 0.3 + seconds * 0.002;
  await verifyFile(name, [{ kind: 'audio', minPackets: 1, endSeconds: [seconds - slack, seconds + slack] }], folder);
}
