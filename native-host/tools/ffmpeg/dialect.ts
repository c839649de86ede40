import { statSync } from 'node:fs';
import { runTool } from '../../platform/process.ts';

/** The options that differ between ffmpeg's releases, as this build takes them. */
export interface Dialect {
  /** Before an input. Up to 6, reading two pipes is eight times slower without it. From 9.1 it is refused there. */
  inputQueue: string[];
  /** Keeps each frame's own time. 5.1 brought `-fps_mode`, and 9 dropped `-vsync`. */
  variableRate: string[];
  /** In a concat list, since 5.0: has RTSP use TCP where it can. */
  rtspOverTcp: string[];
}

interface Trial {
  wanted: string[];
  otherwise: string[];
  /** A run that has nothing else to fail on. */
  args(wanted: string[]): string[];
  input?(wanted: string[]): string;
  /** For a run that cannot succeed: what it says when the option is the reason. */
  refusal?: RegExp;
}

const PICTURE = ['-f', 'rawvideo', '-pixel_format', 'gray', '-video_size', '2x2', '-i', 'pipe:3'];
const NOWHERE = ['-f', 'null', '-'];

const TRIALS: Record<keyof Dialect, Trial> = {
  inputQueue: {
    wanted: ['-thread_queue_size', '512'],
    otherwise: [],
    args: (wanted) => [...wanted, ...PICTURE, '-c', 'copy', ...NOWHERE],
  },
  variableRate: {
    wanted: ['-fps_mode', 'vfr'],
    otherwise: ['-vsync', 'vfr'],
    args: (wanted) => [...PICTURE, ...wanted, ...NOWHERE],
  },
  rtspOverTcp: {
    wanted: ['option rtsp_flags prefer_tcp'],
    otherwise: [],
    args: () => ['-protocol_whitelist', 'pipe', '-f', 'concat', '-safe', '0', '-i', 'pipe:3', ...NOWHERE],
    input: (wanted) => ['ffconcat version 1.0', 'file none', ...wanted, ''].join('\n'),
    refusal: /unknown keyword/,
  },
};

/** By the program's path and modification time, so that an update is noticed. */
const learnt = new Map<string, Promise<string[]>>();

/** Tries an option on the program itself, once. Its version would not tell: builds from master have none. */
export function optionFor(path: string, name: keyof Dialect): Promise<string[]> {
  const key = `${name} ${path} ${statSync(path).mtimeMs}`;
  const option = learnt.get(key) ?? tryOut(path, TRIALS[name]);
  learnt.set(key, option);
  return option;
}

/** After a failure, as the build behind a launcher can change while the launcher stays. */
export function forgetDialect(): void {
  learnt.clear();
}

async function tryOut(path: string, { wanted, otherwise, args, input, refusal }: Trial): Promise<string[]> {
  async function* feed(): AsyncGenerator<Buffer> {
    yield Buffer.from(input?.(wanted) ?? 'four');
  }
  const options = { signal: AbortSignal.timeout(60_000), feeds: [feed()] };
  const ended = await runTool(path, ['-v', 'error', '-nostdin', ...args(wanted)], options).catch(() => undefined);
  const isTaken = ended && (refusal ? !refusal.test(ended.stderr) : ended.exitCode === 0);
  return isTaken ? wanted : otherwise;
}
