import type { Writable } from 'node:stream';
import { ReelinError } from '../../../shared/basics/errors.ts';
import { SAMPLE_RATE } from '../../../shared/protocol/restream-commands.ts';
import { runTool } from '../../platform/process.ts';
import type { Tools } from '../tools.ts';
import { concatPath, FORMATS, inputArguments } from './run.ts';

/** A file at one of the engine's own loopback addresses, in which ffmpeg can seek, or bytes as they come. */
export type SoundInput = { url: string } | { bytes: AsyncIterable<Uint8Array>; lookAheadSeconds: number };

/** One channel goes to both sides at its full level, where ffmpeg by itself would take 3 dB off. */
const TO_STEREO = 'aformat=channel_layouts=mono|stereo,pan=stereo|FL=FL+FC|FR=FR+FC';

/** ffmpeg says this when it gives up on its input, and still exits with 0. */
const GAVE_UP = /Error during demuxing|^pipe:3: /m;

/** Writes the first sound track to `output`, as fast as that takes it. Says whether it read its input to the end. */
export async function decodeSound(
  input: SoundInput,
  output: Writable,
  tools: Tools,
  signal: AbortSignal,
): Promise<boolean> {
  // The address is a secret, so it comes in a list through the pipe.
  async function* list(url: string): AsyncGenerator<Uint8Array> {
    yield Buffer.from(`ffconcat version 1.0\nfile ${concatPath(url)}\n`);
  }
  const reading =
    'url' in input
      ? [
          ...['-protocol_whitelist', 'pipe,http,tcp', '-format_whitelist', `concat,${FORMATS}`],
          ...['-f', 'concat', '-safe', '0', '-auto_convert', '0', '-i', 'pipe:3'],
        ]
      : inputArguments(() => input.bytes, 0, input.lookAheadSeconds);
  const writing = ['-map', '0:a:0', '-af', TO_STEREO, '-ar', String(SAMPLE_RATE), '-f', 's16le', 'pipe:1'];
  const args = ['-v', 'error', '-nostdin', '-threads', '1', ...reading, '-filter_threads', '1', ...writing];
  const feeds = ['url' in input ? list(input.url) : input.bytes];
  const { exitCode, stderr } = await runTool(tools.path('ffmpeg'), args, {
    signal,
    feeds,
    output,
    env: { no_proxy: '*' },
  });
  if (/matches no streams/.test(stderr)) throw new ReelinError('no_such_track', 'This media has no sound.');
  if (exitCode !== 0) throw new ReelinError('tool_failed', 'ffmpeg could not decode the sound.', { detail: stderr });
  return !GAVE_UP.test(stderr);
}
