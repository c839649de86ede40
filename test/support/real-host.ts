import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { execa } from 'execa';
import { findEngine, stopEngine } from '../../native-host/doors/client.ts';
import { startOrigin } from './origin.ts';

export const ROOT = resolve(import.meta.dirname, '../..');

/** Waits until `check` no longer throws, and gives its result. */
export async function until(check, timeoutMs = 120_000) {
  for (let deadline = Date.now() + timeoutMs, waitMs = 30; ; waitMs = Math.min(200, waitMs * 1.3)) {
    try {
      return await check();
    } catch (error) {
      if (Date.now() > deadline) throw error;
    }
    await sleep(waitMs);
  }
}

/** The real, built host with a home of its own. */
export function createHost(extraEnv = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'reelin-'));
  const home = join(folder, 'home');
  const env = {
    REELIN_HOME: home,
    HOME: folder,
    XDG_CONFIG_HOME: join(folder, '.config'),
    no_proxy: '*',
    NODE_EXTRA_CA_CERTS: undefined,
    ...extraEnv,
  };
  const cleanUps = [];
  let connection: Promise<unknown> | undefined;
  const connect = async () => {
    await host.cli(['list']);
    const { client } = await findEngine(home, 'cli');
    client.closed.then(() => {
      connection = undefined;
    });
    return client;
  };
  const host = {
    folder,
    home,
    env,
    bin: join(ROOT, 'dist/reelin.cjs'),
    run: (program, args, options = {}) => execa(program, args, { env, reject: false, ...options }),
    cli: (args, options = {}) => host.run(process.execPath, [host.bin, ...args], options),
    async call(command, input = {}) {
      connection ??= connect();
      return (await connection).call(command, input);
    },
    set: (key, value) => host.call('settings.set', { key, value }),
    newFolder: () => mkdtempSync(join(folder, 'out-')),
    onClose: (cleanUp) => cleanUps.push(cleanUp),
    async serve(...args) {
      const origin = await startOrigin(...args);
      host.onClose(origin.close);
      return origin;
    },
    async add(url, { outDir = host.newFolder(), ...request } = {}) {
      return { ...(await host.call('jobs.add', { url, outDir, ...request })), outDir };
    },
    /** Waits until the job fits, and gives it. By default, until it is at rest. */
    when: (job, fits = ({ state }) => state !== 'queued' && state !== 'running') =>
      until(async () => {
        const now = await host.call('jobs.get', { id: job.id });
        if (!fits(now)) throw new Error(`Still waiting on ${JSON.stringify(now)}`);
        return { ...now, outDir: job.outDir };
      }),
    get: async (url, request = {}) => host.when(await host.add(url, request)),
    /** Serves files and downloads one of them. */
    getFrom: async (files, name, request = {}, rule?) => host.get((await host.serve(files, rule)).url(name), request),
    act: async (action, job) => ({ ...(await host.call(`jobs.${action}`, { id: job.id })), outDir: job.outDir }),
    async killEngine() {
      const { pid } = await host.call('engine.status');
      const client = await connection;
      process.kill(pid, 'SIGKILL');
      await client.closed;
    },
    async close() {
      await stopEngine(home);
      for (const cleanUp of cleanUps) cleanUp();
      rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
    },
  };
  return host;
}
