import { PassThrough } from 'node:stream';
import { delay } from '../../shared/basics/concurrency.ts';
import { hasCode, ReelinError } from '../../shared/basics/errors.ts';
import { peek } from '../../shared/fetching/body.ts';
import { notMedia } from '../../shared/planning/sniff.ts';
import type { Connect } from '../pipeline/fetch/index.ts';
import { broadcastConnection, radioConnection } from '../pipeline/fetch/index.ts';
import type { Source } from '../pipeline/resolve/index.ts';
import { identify } from '../pipeline/resolve/index.ts';
import { select, siteFetcher, untilAvailable } from '../pipeline/select/index.ts';
import type { Services } from '../pipeline/task/services.ts';
import type { SoundInput } from '../tools/ffmpeg/decode.ts';
import { decodeSound } from '../tools/ffmpeg/decode.ts';
import type { Tools } from '../tools/tools.ts';
import { pipeFormat } from '../tools/yt-dlp/download.ts';
import { isPlainFile, isSection } from '../tools/yt-dlp/info.ts';
import type { FileSource } from './file-source.ts';
import { checkedFile, fileSource } from './file-source.ts';
import { runsOf, soundLane } from './sound-segments.ts';
import { chosenOnSite } from './source.ts';

/** Media whose bytes come in order, in stretches that each need a decoder of their own. */
interface Piped {
  kind: 'piped';
  stretches(signal: AbortSignal): AsyncIterable<AsyncIterable<Uint8Array>> | AsyncIterable<Uint8Array>[];
  /** It comes no faster than it plays, so ffmpeg should not study it for long. */
  isRealTime?: boolean;
}

/** Where a source's sound comes from. */
export type Sound = FileSource | Piped;

/** A station that gives nothing this often in a row has gone. */
const MAX_RECONNECTS = 4;

/** Chooses a source's sound as a download would. */
export async function soundOf(source: Source, services: Services): Promise<Sound> {
  services.tools.path('ffmpeg');
  if (source.kind !== 'site') return selectedSound(source, services);
  const { task, found } = source;
  const { chosen, access } = chosenOnSite(source);
  const { format } = chosen.picks.find(({ lane }) => lane.role === 'audio') ?? chosen.picks[0] ?? {};
  if (!format) throw new ReelinError('no_such_track', 'This media has no sound.');
  const byYtDlp: Piped = {
    kind: 'piped',
    stretches: (signal) => [pipeFormat(found, format, { ...services.ytDlp, signal })],
  };
  const byOwnFetcher = async (): Promise<Sound> => {
    if (access) return selectedSound(source, services);
    const { url = '' } = format;
    const own = { ...services, fetcher: siteFetcher([url], [format], found, task, services.fetcher) };
    await untilAvailable(chosen, services.signal);
    const identified = await identify(url, task, own);
    if (identified.kind === 'page') throw notMedia(url);
    return selectedSound({ ...identified, task }, own);
  };
  if (!access && (!isPlainFile(format) || isSection(found.info))) return byYtDlp;
  return byOwnFetcher().catch((error) =>
    hasCode(error, 'unsupported', 'bad_manifest', 'not_media', 'access_denied', 'browser_only')
      ? byYtDlp
      : Promise.reject(error),
  );
}

async function selectedSound(source: Source, services: Services): Promise<Sound> {
  const selected = await select(source, services);
  if (selected.kind === 'files' && selected.files[0]) return checkedFile(selected.files[0].opened, services);
  if (selected.kind === 'broadcast') return reconnecting(broadcastConnection(selected.url, services));
  if (selected.kind === 'radio' && selected.opened) {
    const { url, takeReply } = fileSource(selected.opened, services.fetcher);
    const connect: Connect = (signal) => radioConnection(url, takeReply(), services.fetcher)(signal, undefined);
    if (!selected.opened.mayBeFile) return reconnecting(connect);
    return { kind: 'piped', isRealTime: true, stretches: (signal) => [connect(signal, undefined)] };
  }
  if (selected.kind !== 'stream') throw new ReelinError('not_media', 'This is no video or audio.');

  const { stream, task, site } = selected;
  const fetcher = site?.fetcher ?? services.fetcher;
  const [only, ...others] = soundLane(stream.plan).segments;
  const isOneFile = only && others.length === 0 && !stream.plan.isLive && !only.key && !only.init && !only.range;
  if (isOneFile) return { kind: 'file', url: only.url, extension: 'bin', fetcher, takeReply: () => undefined };
  return { kind: 'piped', stretches: (signal) => runsOf(stream, fetcher, task.settings, signal) };
}

/** Each connection is a stretch. One that breaks off is followed by another. */
function reconnecting(connect: Connect): Piped {
  async function* stretches(signal: AbortSignal): AsyncGenerator<AsyncIterable<Uint8Array>> {
    for (let failures = 0; ; await delay(250 * 2 ** failures, signal)) {
      try {
        const { head, body } = await peek(connect(signal, undefined), 4096);
        if (head.length < 4096) throw new ReelinError('network', 'The stream has stopped.');
        failures = 0;
        yield untilBroken(body);
      } catch (error) {
        if (++failures <= MAX_RECONNECTS) continue;
        if (hasCode(error, 'not_found')) return;
        throw error;
      }
    }
  }
  return { kind: 'piped', isRealTime: true, stretches };
}

async function* untilBroken(body: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  try {
    yield* body;
  } catch {
    // The next connection tells whether it has gone for good.
  }
}

/** Decodes a sound from its start. `fileUrl` is where the engine serves it, if it is a file. */
export async function* rawSound(
  sound: Sound,
  fileUrl: string,
  tools: Tools,
  signal: AbortSignal,
): AsyncGenerator<Uint8Array> {
  const output = new PassThrough();
  const decodeOne = async (input: SoundInput, mayBreakOff = false): Promise<void> => {
    const isWhole = await decodeSound(input, output, tools, signal);
    if (!isWhole && !mayBreakOff) throw new ReelinError('damaged', 'ffmpeg could not read the sound to its end.');
  };
  const decode = async (): Promise<void> => {
    if (sound.kind !== 'piped') return decodeOne({ url: fileUrl });
    for await (const bytes of sound.stretches(signal))
      await decodeOne({ bytes, lookAheadSeconds: sound.isRealTime ? 1 : 3 }, sound.isRealTime);
  };
  const decoding = decode().finally(() => output.end());
  decoding.catch(() => {});
  try {
    yield* output;
  } finally {
    // Whoever stops reading aborts the signal, so that no ffmpeg outlasts this.
    await decoding;
  }
}
