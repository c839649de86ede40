import { spawn } from 'node:child_process';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { basename, join } from 'node:path';
import { Duplex } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { EngineClient } from '../../native-host/doors/client.ts';
import { ERROR_CODES } from '../../shared/basics/errors.ts';
import { openSession } from '../support/browser-session.ts';
import { until } from '../support/host.ts';
import { expectSource } from '../support/judge.ts';
import { range } from '../support/media.ts';
import { chance, hostileOrigin, KINDS, oneOf, SECRETS } from './hostile-origin.ts';
import { kill, processWatch } from './processes.ts';

const AT_ONCE = 6;
const VICTIMS = ['engine', 'relay', 'ffmpeg', 'background'];

/**
 * Runs `count` jobs against an origin that misbehaves, while parts of Reelin are killed, and checks all that is left.
 * The seed fixes the jobs, the faults and the order of the kills. What a kill hits depends on timing.
 */
export async function soak(host, { count, seed, killEveryMs, memoryRounds = 0 }) {
  const downloads = join(host.folder, 'Downloads');
  for (const [key, value] of Object.entries({ simultaneousJobs: AT_ONCE, retryDelayMs: 50, sidecars: ['json', 'nfo'] }))
    await host.set(key, value);
  const kindOf = (number) => (number < KINDS.length ? KINDS[number] : oneOf(KINDS, seed, 'kind', number));
  const origin = await hostileOrigin(host, seed, kindOf);
  const watch = processWatch(host);
  const app = await openSession('chromium', host);
  const relay = lastingRelay(host);
  const call = (...args) => until(() => host.call(...args));
  const look = async () => {
    const { pid } = await call('engine.status');
    const running = await watch.look([pid, relay.pid(), app.browser.process().pid]);
    return { running, engine: running.find((each) => each.pid === pid) };
  };
  const doors = [
    host.call,
    relay.call,
    async (command, input) => {
      const { result, error } = await app.send('engine.call', { command, input });
      if (error) throw new Error(error.message);
      return result;
    },
  ];
  /** A client whose answer was lost asks again, with the same key. */
  const add = (number) => {
    const session = {
      cookies: [{ name: 'sid', value: SECRETS.cookie, domain: '127.0.0.1', path: '/', hostOnly: true, secure: false }],
      originHeaders: { [origin.url().slice(0, -1)]: { authorization: `Bearer ${SECRETS.bearer}` } },
    };
    const url = origin.url(`${number}/${kindOf(number).start}?token=${SECRETS.query}`);
    const request = { url, session, nameTemplate: `job ${number}`, idempotencyKey: `job ${number}` };
    return until(() => doors[number % doors.length]('jobs.add', request), 120_000);
  };
  const activeCount = async () => (await call('engine.status')).activeJobs;
  const atRest = () => until(async () => expect(await activeCount()).toBe(0), 600_000);
  const judge = async (number, job) => {
    const { bytes, name } = kindOf(number);
    expect(
      job.files.map((file) => basename(file)),
      name,
    ).toEqual(['mp4', 'info.json', 'nfo'].map((ending) => `job ${number}.${ending}`));
    if (bytes) expect(readFileSync(job.files[0]).equals(bytes), `job ${number} has the file’s bytes`).toBe(true);
    else await expectSource(job);
  };

  const kills = Object.fromEntries(VICTIMS.map((victim) => [victim, 0]));
  const strike = async (victim) => {
    const { running, engine } = await look();
    const among = (pattern) =>
      oneOf(
        running.filter(({ args }) => pattern.test(args)),
        seed,
        'target',
        kills[victim],
      );
    if (victim === 'engine') return kill(engine);
    if (victim !== 'background') return kill(among(victim === 'relay' ? /relay\.cjs/ : /^\S*ffmpeg /));
    await app.send('host.connect').catch(() => {});
    return Promise.race([app.suspendBackground().then(() => true), sleep(5000)]);
  };
  const ids = [];
  const failures = {};
  const megabytes = [];
  try {
    let isFeeding = true;
    const feeding = (async () => {
      for (const number of range(0, count)) {
        while ((await activeCount()) >= 2 * AT_ONCE) await sleep(200);
        ids.push((await add(number)).id);
      }
      await atRest();
    })().finally(() => {
      isFeeding = false;
    });
    // Each round has every victim once, so that a short run has them all too.
    for (let round = 0; isFeeding; round++) {
      for (const victim of VICTIMS.toSorted((a, b) => chance(seed, round, a) - chance(seed, round, b))) {
        if (isFeeding) await sleep(killEveryMs * (0.5 + chance(seed, 'wait', round, victim)));
        // ffmpeg is not always running.
        for (let tries = 0; isFeeding && tries < 20; tries++) {
          if (!(await strike(victim))) continue;
          kills[victim]++;
          break;
        }
      }
    }
    await feeding;

    const jobsNow = () => Promise.all(ids.map((id) => call('jobs.get', { id })));
    const first = await jobsNow();
    expect((await call('jobs.list')).total).toBe(count);
    for (const [number, job] of first.entries()) {
      if (job.state === 'done') await judge(number, job);
      else {
        const { code, message } = job.error;
        expect([code in ERROR_CODES && code !== 'internal', job.files], `job ${number}: ${message}`).toEqual([
          true,
          [],
        ]);
        failures[code] = (failures[code] ?? 0) + 1;
      }
    }
    expect(readdirSync(downloads).filter((name) => name.endsWith('.mp4'))).toHaveLength(count - sum(failures));

    // Whatever a failure has left behind must not spoil the next try.
    origin.isCalm = true;
    for (const action of ['retry', 'resume']) await call('jobs.act', { action, filter: {} });
    await atRest();
    for (const [number, job] of (await jobsNow()).entries()) {
      expect(job.error, `job ${number} (${kindOf(number).name}), tried again`).toBeUndefined();
      if (first[number].state !== 'done') await judge(number, job);
    }
    for (const round of range(0, memoryRounds)) {
      for (const number of range(0, 30)) await add(count + round * 30 + number);
      await atRest();
      await sleep(1000);
      megabytes.push(Math.round((await look()).engine.megabytes));
    }
    // The first rounds warm it up.
    if (memoryRounds)
      expect(Math.min(...megabytes.slice(-2)), `memory: ${megabytes}`).toBeLessThan(
        1.1 * Math.max(...megabytes.slice(0, 3)),
      );
    await look();
  } finally {
    await app.close();
    relay.close();
  }
  await host.cli(['engine', 'stop']);

  await until(async () => expect(await watch.look(), 'orphans').toEqual([]));
  expect(
    readdirSync(downloads).filter((name) => !/^job \d+\.(mp4|info\.json|nfo)$/.test(name)),
    'stray files',
  ).toEqual([]);
  expect(readdirSync(join(host.home, 'secrets'), { recursive: true }), 'secrets that are left').toEqual([]);
  const stored = [host.home, downloads]
    .flatMap((folder) => readdirSync(folder, { recursive: true }).map((name) => join(folder, name)))
    .filter((path) => statSync(path).isFile());
  const leaks = (text) => Object.values(SECRETS).some((secret) => text.includes(secret));
  expect(
    [...stored.filter((path) => leaks(readFileSync(path))), ...[...watch.commandLines].filter(leaks)],
    'planted secrets',
  ).toEqual([]);
  return {
    saved: count - sum(failures),
    failures,
    kills,
    faults: origin.faults,
    megabytes,
    commandLines: watch.commandLines.size,
  };
}

const sum = (counts) => Object.values(counts).reduce((total, each) => total + each, 0);

/** Starts the launcher as a browser does, and again whenever it has died. */
function lastingRelay(host) {
  let current: { child: ReturnType<typeof spawn>; client: EngineClient } | undefined;
  const start = () => {
    const child = spawn(join(host.home, 'host', 'reelin-host'), {
      env: { ...process.env, ...host.env },
      stdio: ['pipe', 'pipe', 'ignore'],
    });
    const socket = Duplex.from({ readable: child.stdout, writable: child.stdin });
    child.on('close', () => {
      current = undefined;
      socket.destroy();
    });
    return { child, client: new EngineClient(socket) };
  };
  return {
    pid: () => current?.child.pid,
    call(command, input) {
      current ??= start();
      return current.client.call(command, input);
    },
    close: () => current?.child.kill(),
  };
}
