import { spawn } from 'node:child_process';
import { closeSync, openSync, statSync } from 'node:fs';
import type { Socket } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { hasCode, ReelinError } from '../../shared/basics/errors.ts';
import { type Call, Caller } from '../../shared/protocol/caller.ts';
import type { CommandInput, CommandOutput, Door } from '../../shared/protocol/commands.ts';
import { PROTOCOL_VERSION } from '../../shared/protocol/identity.ts';
import type { Ask, EngineEvent, EngineMessage } from '../../shared/protocol/messages.ts';
import { BUILD, isNewer } from '../platform/build.ts';
import { ENGINE_FLAGS } from '../platform/engine-flags.ts';
import { encodeFrame, FrameReader } from '../platform/frames.ts';
import { privateFolder, socketPath } from '../platform/home.ts';
import { connectLocally } from '../platform/socket.ts';

const START_TIMEOUT_MS = 20_000;

/** A conversation with the engine, for the doors that run in other processes. */
export class EngineClient {
  readonly call: Call;
  readonly closed: Promise<void>;
  onEvent: (event: EngineEvent) => void = () => {};
  onAsk: (ask: Ask) => void = () => {};
  readonly #socket: Socket;

  constructor(socket: Socket) {
    const caller = new Caller((request) => socket.write(encodeFrame(request)));
    const reader = new FrameReader();
    this.#socket = socket;
    this.call = caller.call;
    socket.on('error', () => {});
    socket.on('data', (chunk) => {
      for (const frame of reader.push(chunk)) {
        // The engine checks what it sends against the command table.
        const message = 'message' in frame ? (frame.message as EngineMessage) : undefined;
        if (message && 'event' in message) this.onEvent(message);
        else if (message && 'ask' in message) this.onAsk(message);
        else if (message) caller.receive(message);
      }
    });
    this.closed = new Promise((resolve) => {
      socket.on('close', () => {
        caller.close(new ReelinError('engine_unavailable', 'The engine stopped.'));
        resolve();
      });
    });
  }

  /** Hands over the bare socket, for a door that only forwards. */
  detach(): Socket {
    return this.#socket.removeAllListeners('data');
  }

  close(): void {
    this.#socket.destroy();
  }
}

/** Which door a client is. */
export type Greeting = Door | Omit<CommandInput<'hello'>, 'protocol'>;

export interface Connection {
  client: EngineClient;
  engine: CommandOutput<'hello'>;
}

/** Connects to the engine if one is running. */
export async function findEngine(home: string, door: Greeting): Promise<Connection | undefined> {
  const socket = await connectLocally(socketPath(home));
  if (!socket) return undefined;
  const client = new EngineClient(socket);
  try {
    return {
      client,
      engine: await client.call('hello', {
        protocol: PROTOCOL_VERSION,
        ...(typeof door === 'string' ? { door } : door),
      }),
    };
  } catch (error) {
    client.close();
    if (hasCode(error, 'engine_unavailable')) return undefined;
    throw error;
  }
}

/**
 * Connects to the engine, starting one if there is none, and replacing one that is older than this client.
 * `headStartMs` is how long to wait for an engine that someone else has just started.
 */
export async function reachEngine(home: string, door: Greeting, headStartMs = 0): Promise<Connection> {
  const startsAt = Date.now() + headStartMs;
  const deadline = Date.now() + START_TIMEOUT_MS;
  let started: { exitCode?: number | null } | undefined;
  while (Date.now() < deadline) {
    const found = await findEngine(home, door);
    if (found && !isNewer(BUILD, found.engine)) return found;
    if (found) {
      found.client.close();
      await stopEngine(home, true);
    }
    if (started?.exitCode) break;
    // An engine exits with 0 when another holds the lock. That one may itself be on its way out.
    if (Date.now() >= startsAt && (!started || started.exitCode !== undefined)) started = startEngine(home);
    await sleep(4);
  }
  throw new ReelinError(
    'engine_unavailable',
    `The engine could not be started. The reason is in ${join(home, 'logs', 'engine.log')}`,
  );
}

/** Resolves once the engine has gone. Says whether there was one. */
export async function stopEngine(home: string, isHandover = false): Promise<boolean> {
  const found = await findEngine(home, 'cli');
  if (!found) return false;
  // Another client may have made the handover already.
  if (isHandover && !isNewer(BUILD, found.engine)) found.client.close();
  else await found.client.call('engine.stop', { isHandover }).catch(() => {});
  await found.client.closed;
  return true;
}

function startEngine(home: string): { exitCode?: number | null } {
  // Only what stops an engine is written here, so the log is begun anew when it has grown long.
  const path = join(privateFolder(home, 'logs'), 'engine.log');
  const log = openSync(path, (statSync(path, { throwIfNoEntry: false })?.size ?? 0) > 1e6 ? 'w' : 'a', 0o600);
  // The engine hands its environment on to the tools, which have no business with these secrets.
  const { NODE_EXTRA_CA_CERTS, ...inherited } = process.env;
  const env = Object.fromEntries(
    Object.entries(inherited).filter(([name]) => !/^REELIN_.*(TOKEN|PASSWORD|SECRET)$/.test(name)),
  );
  const child = spawn(process.execPath, [...ENGINE_FLAGS, join(import.meta.dirname, 'engine.cjs')], {
    cwd: home,
    // Node reads these certificates before it runs anything, which can triple its start. The engine reads them when needed.
    env: { REELIN_CA_CERTS: NODE_EXTRA_CA_CERTS, ...env, REELIN_HOME: home },
    detached: true,
    windowsHide: true,
    stdio: ['ignore', 'ignore', log],
  });
  closeSync(log);
  const state: { exitCode?: number | null } = {};
  child
    .on('exit', (exitCode) => Object.assign(state, { exitCode }))
    .on('error', () => Object.assign(state, { exitCode: 1 }));
  child.unref();
  return state;
}
