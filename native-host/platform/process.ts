import { type IOType, spawn } from 'node:child_process';
import { constants, getPriority, setPriority } from 'node:os';
import { Readable, type Writable } from 'node:stream';
import { finished } from 'node:stream/promises';
import { IS_WINDOWS } from './windows/api.ts';
import type { ProcessTree } from './windows/process-tree.ts';
import { jobObjectOf, letChildrenHearCtrlC } from './windows/process-tree.ts';

export interface Ended {
  /** Absent when the tool was killed or never started. */
  exitCode?: number;
  /** The end of what it wrote there. */
  stderr: string;
}

export interface RunningTool {
  stdout: Readable;
  /** Descriptors 3 and up. */
  inputs: Writable[];
  ended: Promise<Ended>;
  /** Asks it to finish its file and exit, and kills it if it does not. */
  interrupt(): void;
  /** Kills it and everything that it started. */
  kill(): void;
}

export interface StartOptions {
  inputCount?: number;
  cwd?: string;
  env?: NodeJS.ProcessEnv;
}

export interface RunOptions extends StartOptions {
  signal: AbortSignal;
  /** Written to descriptors 3 and up. Each chunk is flushed before the next is asked for. */
  feeds?: AsyncIterable<Uint8Array>[];
  /** Takes the output as it comes, in place of `stdout` in the result. */
  onLine?(line: string): void;
  /** Takes the output as bytes, at its own pace. It is not ended. */
  output?: Writable;
  onStart?(tool: RunningTool): void;
}

const STDERR_CHARACTERS = 8000;
const INTERRUPT_GRACE_MS = 5000;
const KILL_GRACE_MS = 2000;

/** No shell is involved, so an argument is never anything but text. */
export function startTool(path: string, args: string[], { inputCount = 0, cwd, env }: StartOptions = {}): RunningTool {
  if (IS_WINDOWS) letChildrenHearCtrlC();
  const stdio: IOType[] = ['ignore', 'pipe', 'pipe', ...Array<IOType>(inputCount).fill('pipe')];
  // Its own process group lets one signal reach the ffmpeg that yt-dlp starts.
  const child = spawn(path, args, {
    stdio,
    cwd,
    env: { ...process.env, ...env },
    detached: !IS_WINDOWS,
    windowsHide: true,
  });
  // A program that cannot be started may have no pipes at all.
  const [stdout, errors] = [child.stdout ?? Readable.from([]), child.stderr ?? Readable.from([])];
  let tree = child.pid === undefined ? undefined : (IS_WINDOWS ? jobObjectOf : processGroupOf)(child.pid);
  if (child.pid !== undefined) yieldProcessor(child.pid);
  let stderr = '';
  errors.setEncoding('utf8').on('data', (text: string) => {
    stderr = (stderr + text).slice(-STDERR_CHARACTERS);
  });
  const kill = (): void => {
    if (!tree) return;
    tree.kill();
    // A process that has got away would hold the pipes open, and with them the job.
    setTimeout(() => [stdout.destroy(), errors.destroy()], KILL_GRACE_MS).unref();
  };
  const exited = new Promise<number | undefined>((resolve) => {
    child.on('exit', (code) => resolve(code ?? undefined));
    child.on('error', ({ message }) => {
      stderr ||= message;
      resolve(undefined);
    });
  });
  const ended = Promise.all([exited, finished(errors).catch(() => {})]).then(([exitCode]) => {
    tree?.release();
    tree = undefined;
    return { exitCode, stderr: stderr.trim() };
  });
  return {
    stdout,
    inputs: (child.stdio ?? []).slice(3) as Writable[],
    ended,
    interrupt: () => {
      tree?.interrupt();
      setTimeout(kill, INTERRUPT_GRACE_MS).unref();
    },
    kill,
  };
}

function processGroupOf(pid: number): ProcessTree {
  const send = (signal: NodeJS.Signals): void => {
    try {
      process.kill(-pid, signal);
    } catch {
      // It has just exited.
    }
  };
  return { interrupt: () => send('SIGINT'), kill: () => send('SIGKILL'), release: () => {} };
}

/** A conversion can take every core. The engine, and whatever else the user is doing, should still answer. */
function yieldProcessor(pid: number): void {
  try {
    setPriority(pid, Math.max(getPriority(), constants.priority.PRIORITY_BELOW_NORMAL));
  } catch {
    // It has just exited.
  }
}

/** Runs a tool to its end. It rejects when the signal aborts or a feed fails; an exit code is the caller's to judge. */
export async function runTool(path: string, args: string[], options: RunOptions): Promise<Ended & { stdout: string }> {
  const { signal, feeds = [], onLine, output } = options;
  signal.throwIfAborted();
  const tool = startTool(path, args, { ...options, inputCount: feeds.length });
  const abandon = (): void => {
    tool.kill();
    // Its reader may never take the rest.
    if (output) tool.stdout.destroy();
  };
  signal.addEventListener('abort', abandon);
  if (signal.aborted) abandon();
  options.onStart?.(tool);
  let feedFailure: unknown;
  for (const [index, input] of tool.inputs.entries()) {
    feed(input, feeds[index] ?? []).catch((error) => {
      // Closing the pipe would look like the end of the media, and give a short file with no error.
      feedFailure ??= error;
      tool.kill();
    });
  }
  let stdout = '';
  const onText = (text: string): void => {
    stdout += text;
    if (!onLine) return;
    const lines = stdout.split(/\r?\n/);
    stdout = lines.pop() ?? '';
    for (const line of lines) onLine(line);
  };
  tool.stdout.on('error', () => {});
  if (output) tool.stdout.pipe(output, { end: false });
  else tool.stdout.setEncoding('utf8').on('data', onText);
  const [ended] = await Promise.all([tool.ended, new Promise((resolve) => tool.stdout.on('close', resolve))]);
  signal.removeEventListener('abort', abandon);
  signal.throwIfAborted();
  if (feedFailure) throw feedFailure;
  return { ...ended, stdout };
}

async function feed(input: Writable, chunks: AsyncIterable<Uint8Array> | Uint8Array[]): Promise<void> {
  // A tool that has read enough closes its end. Its exit code says whether that was right.
  input.on('error', () => {});
  for await (const chunk of chunks) {
    if (await new Promise((resolve) => input.write(chunk, resolve))) return;
  }
  input.end();
}
