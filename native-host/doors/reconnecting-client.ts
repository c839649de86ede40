import { ReelinError } from '../../shared/basics/errors.ts';
import type { Call } from '../../shared/protocol/caller.ts';
import type { EngineEvent } from '../../shared/protocol/messages.ts';
import { type EngineClient, type Greeting, reachEngine } from './client.ts';

/** For a door that outlives the engine. It connects again, and starts a new engine if need be, at the next call. */
export class ReconnectingClient {
  readonly listeners = new Set<(event: EngineEvent) => void>();
  /** Called when a connection has closed. Events are missed from then until the next call. */
  onLost = (_wasStopped: boolean): void => {};
  readonly #home: string;
  readonly #greeting: Greeting;
  #client: Promise<EngineClient> | undefined;
  #isClosed = false;

  constructor(home: string, greeting: Greeting) {
    this.#home = home;
    this.#greeting = greeting;
  }

  readonly call: Call = async (command, input) => {
    if (this.#isClosed) throw new ReelinError('engine_unavailable', 'Reelin is shutting down.');
    this.#client ??= this.#connect().catch((error) => {
      this.#client = undefined;
      throw error;
    });
    return (await this.#client).call(command, input);
  };

  close(): void {
    this.#isClosed = true;
    this.#client?.then((client) => client.close()).catch(() => {});
  }

  async #connect(): Promise<EngineClient> {
    const { client } = await reachEngine(this.#home, this.#greeting);
    let wasStopped = false;
    client.onEvent = (event) => {
      if (event.event === 'engine.stopping') wasStopped = !event.data.isHandover;
      for (const listener of this.listeners) listener(event);
    };
    void client.closed.then(() => {
      this.#client = undefined;
      if (!this.#isClosed) this.onLost(wasStopped);
    });
    await client.call('events.subscribe', {});
    return client;
  }
}
