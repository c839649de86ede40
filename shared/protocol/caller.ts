import { errorFrom } from '../basics/errors.ts';
import type { CommandInput, CommandName, CommandOutput } from './commands.ts';
import type { Reply, Request } from './messages.ts';

export type Call = <Name extends CommandName>(command: Name, input: CommandInput<Name>) => Promise<CommandOutput<Name>>;

/** Pairs requests with replies over any transport. */
export class Caller {
  #nextId = 1;
  #closedBy: Error | undefined;
  readonly #pending = new Map<Reply['id'], { resolve(result: never): void; reject(error: Error): void }>();
  readonly #send: (request: Request) => void;

  constructor(send: (request: Request) => void) {
    this.#send = send;
  }

  get isBusy(): boolean {
    return this.#pending.size > 0;
  }

  readonly call: Call = (command, input) =>
    new Promise((resolve, reject) => {
      if (this.#closedBy) throw this.#closedBy;
      const id = this.#nextId++;
      this.#send({ id, command, input });
      this.#pending.set(id, { resolve, reject });
    });

  receive(reply: Reply): void {
    const pending = this.#pending.get(reply.id);
    this.#pending.delete(reply.id);
    if ('error' in reply) pending?.reject(errorFrom(reply.error));
    // The cast restores what the wire lost: the id ties this reply to its command's types.
    else pending?.resolve(reply.result as never);
  }

  /** Fails every open and future call. */
  close(reason: Error): void {
    this.#closedBy = reason;
    for (const pending of this.#pending.values()) pending.reject(reason);
    this.#pending.clear();
  }
}
