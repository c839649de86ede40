import { once } from 'node:events';
import WebSocket from 'ws';
import { TOKEN } from './api.ts';
import { generate } from './media.ts';

export const FRAME_BYTES = 3840;

/** A file of sines at these pitches. One list is for both channels, in mono, and two are left and right. */
export function tones(name, channels, { seconds = 30, level = 0.25, flags = '' } = {}) {
  const sum = (pitches) => pitches.map((pitch) => `${level}*sin(2*PI*${pitch}*t)`).join('+');
  return generate(`-f lavfi -i aevalsrc=${channels.map(sum).join('|')}:s=44100:d=${seconds} ${flags} ${name}`);
}

/** A bot's connection to a player. `frames` lacks the silent one that comes first. */
export async function listen(api, id) {
  const socket = new WebSocket(`${api.url.replace('http', 'ws')}/players/${id}/ws`, {
    headers: { authorization: TOKEN },
  });
  const listener = {
    socket,
    greeting: undefined,
    frames: [],
    times: [],
    closed: once(socket, 'close').then(([code, reason]) => [code, String(reason)]),
  };
  listener.closed.catch(() => {});
  socket.on('message', (frame) => {
    if (listener.greeting) {
      listener.frames.push(frame);
      listener.times.push(performance.now());
    }
    listener.greeting ??= frame;
  });
  await once(socket, 'open');
  /** The next frames that come. */
  const take = async (count) => {
    const from = listener.frames.length;
    while (listener.frames.length < from + count) {
      const ended = await Promise.race([once(socket, 'message').then(() => undefined), listener.closed]);
      if (ended) throw new Error(`The player ended after ${listener.frames.length} frames: ${ended}`);
    }
    return listener.frames.slice(from, from + count);
  };
  return Object.assign(listener, { take });
}

/** One channel's samples, from -1 to 1. */
export function samplesOf(frames, channel = 0) {
  const bytes = Buffer.concat(frames);
  return Array.from({ length: bytes.length / 4 }, (_, index) => bytes.readInt16LE(4 * index + 2 * channel) / 32_768);
}

/** The amplitude of one pitch in them, under a Hann window. */
export function levelAt(samples, pitch) {
  let [real, imaginary] = [0, 0];
  for (const [index, sample] of samples.entries()) {
    const weighted = sample * (1 - Math.cos((2 * Math.PI * index) / samples.length));
    real += weighted * Math.cos((2 * Math.PI * pitch * index) / 48_000);
    imaginary += weighted * Math.sin((2 * Math.PI * pitch * index) / 48_000);
  }
  return (2 * Math.hypot(real, imaginary)) / samples.length;
}

/** The sharpest bend between neighbouring samples. A sine has none beyond its level times the square of its step in radians. */
export const sharpestBend = (samples) =>
  samples
    .slice(2)
    .reduce((most, sample, index) => Math.max(most, Math.abs(sample - 2 * samples[index + 1] + samples[index])), 0);
