import { ReelinError } from '../../../shared/basics/errors.ts';
import { runTool } from '../../platform/process.ts';
import type { Tools } from '../tools.ts';
import type { Probe } from './ffprobe.ts';
import { probe } from './ffprobe.ts';
import { inputArguments, type MediaInput, seconds } from './run.ts';

/** What a stream of a file holds, by its packets. */
export interface Measured {
  kind: 'video' | 'audio';
  packets: number;
  startSeconds: number;
  endSeconds: number;
  /** The longest time from one packet to the next. Only reading them all shows it. */
  pause?: { startSeconds: number; durationSeconds: number };
}

/** An MP4's index has the figures. Other files, and MP4s when `isExact`, are read packet by packet. */
export async function measure(
  tools: Tools,
  path: string,
  probed: Probe,
  isExact: boolean,
  signal: AbortSignal,
): Promise<Measured[]> {
  const hasIndex =
    probed.format.format_name.startsWith('mov') &&
    probed.streams.every((stream) => stream.nb_frames && stream.duration);
  if (hasIndex && !isExact) {
    return probed.streams.map(({ kind, nb_frames = 0, start_time = 0, duration = 0 }) => ({
      kind,
      packets: nb_frames,
      startSeconds: start_time,
      endSeconds: start_time + duration,
    }));
  }
  const byIndex = new Map<number, Measured>(
    probed.streams.map(({ index, kind }) => [
      index,
      { kind, packets: 0, startSeconds: Number.POSITIVE_INFINITY, endSeconds: 0 },
    ]),
  );
  const latest = new Map<Measured, number>();
  const onLine = (line: string): void => {
    const [index, pts, dts, duration] = line.split(',').map(Number.parseFloat);
    const stream = byIndex.get(index ?? -1);
    if (!stream) return;
    stream.packets++;
    const time = [pts, dts].find(Number.isFinite);
    if (time === undefined) return;
    const before = latest.get(stream) ?? time;
    if (time - before > (stream.pause?.durationSeconds ?? 0))
      stream.pause = { startSeconds: before, durationSeconds: time - before };
    latest.set(stream, Math.max(before, time));
    stream.startSeconds = Math.min(stream.startSeconds, time);
    stream.endSeconds = Math.max(stream.endSeconds, time + (duration || 0));
  };
  const args = ['-show_entries', 'packet=stream_index,pts_time,dts_time,duration_time'];
  await listPackets(tools, path, args, onLine, signal);
  return [...byIndex.values()];
}

/** The time of the last keyframe at or before `atSeconds`, which is where a copy can begin. */
export async function keyframeBefore(
  tools: Tools,
  input: MediaInput,
  index: number,
  atSeconds: number,
  signal: AbortSignal,
): Promise<number | undefined> {
  // Seeking in a file without an index lands on any frame, so it may take a longer run-up. A pipe is read from its start.
  const runUps = typeof input === 'string' ? [1, 20].filter((runUp) => runUp < atSeconds) : [];
  for (const from of [...runUps.map((runUp) => seconds(atSeconds - runUp)), '']) {
    const interval = ['-read_intervals', `${from}%${seconds(atSeconds + 1)}`];
    const frames = await listFrames(tools, input, ['-select_streams', String(index), ...interval], signal);
    const found = frames.findLast(({ time, isKey }) => isKey && time <= atSeconds + 0.001);
    if (found) return found.time;
  }
  return undefined;
}

/** How far into a segment its first keyframe is: infinitely if it has none, and 0 if it has no picture. */
export async function firstKeyframeSeconds(tools: Tools, input: MediaInput, signal: AbortSignal): Promise<number> {
  const frames = await listFrames(tools, input, ['-select_streams', 'v:0'], signal);
  const keyframe = frames.find(({ isKey }) => isKey)?.time ?? Number.POSITIVE_INFINITY;
  return frames[0] ? keyframe - frames[0].time : 0;
}

/** The time of a file's first keyframe, if there is one in its first half minute. */
export async function firstKeyframe(tools: Tools, path: string, signal: AbortSignal): Promise<number | undefined> {
  const frames = await listFrames(tools, path, ['-select_streams', 'v:0', '-read_intervals', '%+#1800'], signal);
  return frames.find(({ isKey }) => isKey)?.time;
}

async function listFrames(
  tools: Tools,
  input: MediaInput,
  args: string[],
  signal: AbortSignal,
): Promise<{ time: number; isKey: boolean }[]> {
  const frames: { time: number; isKey: boolean }[] = [];
  const onLine = (line: string): void => {
    const time = line.split(',').map(Number.parseFloat).find(Number.isFinite);
    if (time !== undefined) frames.push({ time, isKey: line.includes(',K') });
  };
  await listPackets(tools, input, [...args, '-show_entries', 'packet=pts_time,dts_time,flags'], onLine, signal);
  return frames;
}

async function listPackets(
  tools: Tools,
  input: MediaInput,
  args: string[],
  onLine: (line: string) => void,
  signal: AbortSignal,
): Promise<void> {
  const all = ['-v', 'error', ...args, '-of', 'csv=p=0', ...inputArguments(input, 0)];
  const feeds = typeof input === 'string' ? [] : [input()];
  const { exitCode, stderr } = await runTool(tools.path('ffprobe'), all, { signal, feeds, onLine });
  if (exitCode !== 0)
    throw new ReelinError('verify_failed', 'ffprobe could not read the file to its end.', { detail: stderr });
}

/** Measures a file that has not been probed yet. */
export async function measureFile(tools: Tools, path: string, signal: AbortSignal): Promise<Measured[]> {
  return measure(tools, path, await probe(tools, path, signal), false, signal);
}

/** How much media a file holds, by its packets. */
export async function playableSeconds(tools: Tools, path: string, probed: Probe, signal: AbortSignal): Promise<number> {
  const measured = (await measure(tools, path, probed, false, signal)).filter(({ packets }) => packets > 0);
  if (measured.length === 0) return 0;
  return (
    Math.max(...measured.map(({ endSeconds }) => endSeconds)) -
    Math.min(...measured.map(({ startSeconds }) => startSeconds))
  );
}
