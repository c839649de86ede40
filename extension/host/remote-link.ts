import { createParser } from 'eventsource-parser';
import { errorFrom, hasCode, ReelinError } from '../../shared/basics/errors.ts';
import { errorSchema } from '../../shared/jobs/job.ts';
import type { Call } from '../../shared/protocol/caller.ts';
import { commands } from '../../shared/protocol/commands.ts';
import { eventSchema } from '../../shared/protocol/messages.ts';
import { browser } from '../platform/browser.ts';
import { t } from '../platform/strings.ts';
import type { HostState, Link, LinkHooks } from './link.ts';
import type { Server } from './servers.ts';

const CONNECT_MS = 10_000;
/** The server sends something at least every 15 seconds. */
const SILENCE_MS = 40_000;
const RETRY_MS = 2000;
const CHECK_MS = 10_000;

type Address = Pick<Server, 'name' | 'url' | 'token'>;

/** One request to a server. Whatever goes wrong becomes a sentence that names it. */
async function send({ name, url, token }: Address, path: string, init: RequestInit): Promise<Response> {
  const options = {
    headers: { authorization: `Bearer ${token}` },
    credentials: 'omit',
    cache: 'no-store',
    redirect: 'error',
  } as const;
  const response = await fetch(url + path, { ...options, ...init }).catch(() => {
    throw new ReelinError('network', t(url.startsWith('https') ? 'sendUnreachableSecure' : 'sendUnreachable', name));
  });
  if (response.ok) return response;
  const error = errorSchema.safeParse((await response.json().catch(() => ({})))?.error).data;
  if (!error) throw new ReelinError('network', t('notAServer', name, response.status));
  throw errorFrom(error.code === 'unauthorized' ? { ...error, message: t('tokenRefused', name) } : error);
}

/** Calls the command table of a server, over HTTP. */
export function remoteCall(server: Address, signal?: AbortSignal): Call {
  return async (command, input) => {
    const response = await send(server, `/v1/commands/${command}`, {
      method: 'POST',
      body: JSON.stringify(input),
      signal,
    });
    const { data } = commands[command].output.safeParse(await response.json().catch(() => undefined));
    if (!data) throw new ReelinError('network', t('notAServer', server.name, response.status));
    // The cast restores what looking the schema up by name loses.
    return data as never;
  };
}

/** A server's engine: commands as requests, and events as a stream that is open while there is something to follow. */
export class RemoteLink implements Link {
  state: HostState = 'idle';
  problem: string | undefined;
  readonly #server: Server;
  readonly #hooks: LinkHooks;
  readonly #closing = new AbortController();
  #connection: Promise<void> | undefined;

  constructor(server: Server, hooks: LinkHooks) {
    this.#server = server;
    this.#hooks = hooks;
  }

  readonly call: Call = (command, input) => {
    void this.connect();
    return remoteCall(this.#server)(command, input);
  };

  connect(): Promise<void> {
    this.#connection ??= new Promise((settle) => void this.#follow(settle));
    return this.#connection;
  }

  /** For a server that the user has changed or deleted. */
  close(): void {
    this.#closing.abort();
  }

  async #follow(settle: () => void): Promise<void> {
    if (this.state === 'idle') this.#set('connecting');
    const ending = new AbortController();
    let silence = setTimeout(() => ending.abort(), CONNECT_MS);
    const checker = setInterval(() => {
      // Any call of the browser's API keeps the background awake, which an open stream does not.
      if (this.#hooks.isNeeded()) void browser.runtime.getPlatformInfo();
      else ending.abort();
    }, CHECK_MS);
    let failure: unknown;
    try {
      const { body } = await send(this.#server, '/v1/events', {
        signal: AbortSignal.any([ending.signal, this.#closing.signal]),
      });
      const parser = createParser({
        onEvent: ({ id, event, data }) => {
          // A snapshot opens the stream, and follows each restart of the engine.
          if (event === 'snapshot')
            this.#hooks
              .prepare(remoteCall(this.#server))
              .then(
                () => this.#set('ready'),
                () => ending.abort(),
              )
              .finally(settle);
          const known = eventSchema.safeParse({ event, seq: Number(id), data: JSON.parse(data) }).data;
          if (known) this.#hooks.onEvent(known);
        },
      });
      const reader = body?.pipeThrough(new TextDecoderStream()).getReader();
      for (let read = await reader?.read(); read?.value; read = await reader?.read()) {
        clearTimeout(silence);
        silence = setTimeout(() => ending.abort(), SILENCE_MS);
        parser.feed(read.value);
      }
    } catch (error) {
      failure = error;
    }
    clearTimeout(silence);
    clearInterval(checker);
    this.#connection = undefined;
    const isNeeded = this.#hooks.isNeeded() && !this.#closing.signal.aborted;
    if (this.state === 'ready') this.#set('idle');
    else
      this.#set(
        'unreachable',
        failure instanceof ReelinError ? failure.message : t('sendUnreachable', this.#server.name),
      );
    settle();
    // Trying a wrong token again and again would get this computer locked out.
    if (isNeeded && !hasCode(failure, 'unauthorized', 'forbidden', 'too_many_attempts'))
      setTimeout(() => this.#hooks.isNeeded() && !this.#closing.signal.aborted && this.connect(), RETRY_MS);
  }

  #set(state: HostState, problem?: string): void {
    this.state = state;
    this.problem = problem;
    this.#hooks.onState();
  }
}
