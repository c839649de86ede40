import { cpus } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { startApi } from '../support/api.ts';
import { levelAt, listen, samplesOf, tones } from '../support/audio.ts';
import { range } from '../support/media.ts';
import { CDN } from './cdn.ts';
import { inTurn, median, target } from './figures.ts';
import { served } from './media.ts';

const PLAYERS = 25;
const MINUTES = Number(process.env.MINUTES ?? 10);
const FRAME_MS = 20;
const PITCH = 1000;
const LEVEL = 0.25;

/** Runs a server with players, and a CDN with one long MP3. */
function withPlayers(use) {
  return async (host) => {
    const folder = tones('a.mp3', [[PITCH], [PITCH]], { seconds: 60 * MINUTES + 60, level: LEVEL, flags: '-b:a 192k' });
    const api = await startApi(host, ['--players']);
    let count = 0;
    await served(folder, CDN, (origin) =>
      use(api, async () => {
        const id = `p${++count}`;
        await api.send('/players', { json: { id, uri: origin.url('a.mp3') } });
        return Object.assign(await listen(api, id), { path: `/players/${id}` });
      }),
    ).finally(api.close);
  };
}

const levelOf = (frame) => levelAt(samplesOf([frame]), PITCH);

/** The ms from the start of an action to the first frame after it that passes a test. */
async function msUntil(action, isWanted) {
  const start = performance.now();
  const listener = await action();
  const found = () => listener.frames.findIndex((frame, index) => listener.times[index] > start && isWanted(frame));
  while (found() < 0) await listener.take(1);
  return listener.times[found()] - start;
}

async function answering(api, play) {
  const firstSound = async () => {
    const playing = play();
    const ms = await msUntil(
      () => playing,
      (frame) => levelOf(frame) > LEVEL / 2,
    );
    await api.send((await playing).path, { method: 'DELETE' });
    return ms;
  };
  const starts = await inTurn({ 'from POST to sound': firstSound }, {}, 9);
  target('ms until a file is heard', starts['from POST to sound'], 'under', 1000);

  const listener = await play();
  const setFilters = (json) => api.send(`${listener.path}/filters`, { method: 'PATCH', json }).then(() => listener);
  const doubling = (json) => async () => {
    await setFilters({ volume: 1, eq: [{ band: 2, gain_db: 0 }] });
    await listener.take(10);
    const wanted = 2 * levelOf(listener.frames.at(-1));
    return msUntil(
      () => setFilters(json),
      (frame) => Math.abs(levelOf(frame) / wanted - 1) < 0.05,
    );
  };
  const changes = await inTurn(
    {
      volume: doubling({ volume: 2 }),
      equaliser: doubling({ eq: [{ band: 2, gain_db: 6 }] }),
    },
    {},
    15,
  );
  for (const [name, ms] of Object.entries(changes))
    target(`ms until the ${name} has its full effect`, ms, 'under', 100);
}

/** The share of all cores that has been busy since the call. */
function loadMeter() {
  const total = (keys) => cpus().reduce((sum, { times }) => sum + keys.reduce((own, key) => own + times[key], 0), 0);
  const read = () => [total(['user', 'nice', 'sys', 'irq']), total(['idle'])];
  const before = read();
  return () => {
    const [busy, idle] = read().map((ms, index) => ms - before[index]);
    return busy / (busy + idle);
  };
}

/** Every player has all five bands in use. One of them also has a listener that never reads. */
async function pace(api, play) {
  const listeners = [];
  for (const _ of range(0, PLAYERS)) {
    const listener = await play();
    const eq = range(0, 5).map((band) => ({ band, gain_db: -1 - band }));
    await api.send(`${listener.path}/filters`, { method: 'PATCH', json: { volume: 1.5, eq } });
    listeners.push(listener);
  }
  const stalled = await listen(api, listeners[0].path.split('/').at(-1));
  stalled.socket.pause();
  const load = loadMeter();
  let wrongFrames = 0;
  for (const until = Date.now() + MINUTES * 60_000; Date.now() < until; ) {
    await sleep(1000);
    for (const { frames } of listeners) {
      if (!(levelOf(frames.at(-1) ?? Buffer.alloc(4)) > LEVEL / 2)) wrongFrames++;
      frames.length = 0;
    }
  }
  console.log(`  ${(100 * load()).toFixed(0)}% of the cores, with the listeners and the CDN`);
  // How far each frame came behind the clock that its player's first one set.
  const lags = listeners.map(({ times }) => times.map((at, index) => at - times[0] - index * FRAME_MS));
  const drifts = lags.map((each) => Math.abs(median(each.slice(-500)) - median(each.slice(0, 500))));
  const sorted = Float64Array.from(lags.flat()).sort();
  console.log(
    `  ms behind the clock: ${sorted[Math.floor(0.99 * sorted.length)].toFixed(1)} at p99, ${sorted.at(-1).toFixed(0)} at most`,
  );
  target(`ms of drift in ${MINUTES} minutes, for the worst of ${PLAYERS}`, Math.max(...drifts), 'under', FRAME_MS);
  target('sampled frames that were missing or silent', wrongFrames, 'under', 1);
  stalled.socket.resume();
  const isDropped = await Promise.race([stalled.closed.then(() => true), sleep(5000, false)]);
  console.log(`  the listener that did not read had been sent ${(stalled.frames.length * FRAME_MS) / 1000} s`);
  target('listeners kept though they did not read', Number(!isDropped), 'under', 1);
}

export const PLAYER_WORKLOADS = { player: withPlayers(answering), players: withPlayers(pace) };
