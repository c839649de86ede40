import { EventEmitter } from 'node:events';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Filters } from '../../../native-host/doors/players/filters.ts';
import { AudioPlayer } from '../../../native-host/doors/players/player.ts';
import { FRAME_BYTES, levelAt, samplesOf, sharpestBend } from '../../support/audio.ts';
import { range } from '../../support/media.ts';

function sineFrames(pitch, level, count) {
  return range(0, count).map((index) => {
    const frame = Buffer.alloc(FRAME_BYTES);
    for (const at of range(0, 1920))
      frame.writeInt16LE(
        Math.round(32_767 * level * Math.sin((2 * Math.PI * pitch * (index * 960 + (at >> 1))) / 48_000)),
        2 * at,
      );
    return frame;
  });
}

/** `changes` are by the frame before which they are made. */
function filtered(frames, changes) {
  const filters = new Filters();
  for (const [index, frame] of frames.entries()) {
    filters.change(changes[index] ?? {});
    filters.apply(frame);
  }
  return frames;
}

test('untouched filters change no sample', () => {
  expect(Buffer.concat(filtered(sineFrames(997, 1, 5), {})).equals(Buffer.concat(sineFrames(997, 1, 5)))).toBe(true);
});

test.for([
  [0, 10, 12],
  [0, 60, 6],
  [0, 3600, 0],
  [1, 230, 12],
  [1, 3600, 0],
  [2, 910, 12],
  [2, 60, 0],
  [3, 3600, 12],
  [3, 230, 0],
  [4, 22_000, 12],
  [4, 14_000, 6],
  [4, 910, 0],
])('band %i at 12 dB raises %i Hz by %i dB on both sides, and lowers it as much', ([band, pitch, gainDb]) => {
  for (const sign of [1, -1]) {
    const frames = filtered(sineFrames(pitch, 0.1, 40), { 0: { eq: [{ band, gain_db: sign * 12 }] } }).slice(15);
    for (const channel of [0, 1])
      expect(Math.abs(20 * Math.log10(levelAt(samplesOf(frames, channel), pitch) / 0.1) - sign * gainDb)).toBeLessThan(
        0.5,
      );
  }
});

test.for([
  { volume: 0 },
  { volume: 4 },
  ...range(0, 5).flatMap((band) => [12, -24].map((gain_db) => ({ eq: [{ band, gain_db }] }))),
])('%j makes no click, and neither does its undoing', (change) => {
  const undo = { volume: 1, eq: range(0, 5).map((band) => ({ band, gain_db: 0 })) };
  // At this pitch no frame begins near a zero, where a jump would not show.
  expect(sharpestBend(samplesOf(filtered(sineFrames(212.5, 0.2, 20), { 5: change, 11: undo })))).toBeLessThan(0.002);
});

test('loud settings clip, and a volume past 5 is 5', () => {
  const input = samplesOf(sineFrames(440, 0.5, 10)).slice(4800);
  const output = samplesOf(filtered(sineFrames(440, 0.5, 10), { 0: { volume: 50 } })).slice(4800);
  expect(output).toEqual(input.map((sample) => Math.max(-1, Math.min(32_767 / 32_768, 5 * sample))));
});

function playing() {
  vi.useFakeTimers({ toFake: ['setTimeout', 'performance'] });
  onTestFinished(() => void vi.useRealTimers());
  const player = new AudioPlayer({ begin: async (onNews) => onNews(), next: () => Buffer.alloc(FRAME_BYTES) });
  const listener = (isReading) => {
    const socket = Object.assign(new EventEmitter(), { count: 0, bufferedAmount: 0, isDropped: false });
    socket.send = () =>
      Object.assign(socket, {
        count: socket.count + 1,
        bufferedAmount: isReading ? 0 : socket.bufferedAmount + FRAME_BYTES,
      });
    socket.terminate = () => Object.assign(socket, { isDropped: true }).emit('close');
    player.listen(socket);
    return socket;
  };
  return listener;
}

test('timers that always fire late cause no drift', () => {
  const listener = playing();
  const onTime = globalThis.setTimeout;
  const late = vi.spyOn(globalThis, 'setTimeout').mockImplementation((work, waitMs) => onTime(work, waitMs + 7));
  const socket = listener(true);
  vi.advanceTimersByTime(60_010);
  late.mockRestore();
  expect(socket.count).toBe(1 + 3001);
});

test('a listener that stops reading is dropped, and holds nobody up', () => {
  const listener = playing();
  const [reading, stalled] = [listener(true), listener(false)];
  vi.advanceTimersByTime(2000);
  expect([reading.count, reading.isDropped, stalled.isDropped]).toEqual([1 + 101, false, true]);
});
