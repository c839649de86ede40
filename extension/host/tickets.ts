import * as z from 'zod';
import { Stored } from '../platform/stored.ts';

const ticketSchema = z.object({
  jobId: z.string(),
  /** The id is a restream's, which the browser does not outlast. */
  isRestream: z.boolean().optional(),
  serverId: z.string().default(''),
  pageUrl: z.string(),
  storeId: z.string().optional(),
  isPrivate: z.boolean(),
  rowId: z.string(),
  /** The address without its tokens, and the length, for finding the media again. */
  looseUrl: z.string(),
  seconds: z.number().optional(),
  /** Of the address and credentials that the job was last given, when that was, and how far the job had got. */
  fingerprint: z.string(),
  suppliedAt: z.number(),
  bytes: z.number(),
  fruitless: z.number(),
  /** How many other Referers have been tried after a refusal. */
  guesses: z.number().optional(),
  isWaiting: z.boolean(),
  /** The state that the user was last told about. */
  told: z.string().optional(),
});

export type Ticket = z.infer<typeof ticketSchema>;

/** The engine drops a failed job's session after this long too. */
const KEPT_MS = 7 * 24 * 3600 * 1000;

/** What this browser remembers of the unfinished jobs that it started. Those of private windows never reach the disk. */
export class Tickets {
  readonly #lasting = new Stored('local', 'tickets', read);
  readonly #private = new Stored('session', 'tickets', read);

  async all(): Promise<Ticket[]> {
    return (await Promise.all([this.#lasting.get(), this.#private.get()])).flat();
  }

  async find(jobId: string): Promise<Ticket | undefined> {
    return (await this.all()).find((ticket) => ticket.jobId === jobId);
  }

  async put(ticket: Ticket): Promise<void> {
    const store = ticket.isPrivate || ticket.isRestream ? this.#private : this.#lasting;
    await store.update((all) => [...all.filter(({ jobId }) => jobId !== ticket.jobId), ticket]);
  }

  async drop(id: string): Promise<void> {
    const without = (all: Ticket[]): Ticket[] =>
      all.some(({ jobId }) => jobId === id) ? all.filter(({ jobId }) => jobId !== id) : all;
    await Promise.all([this.#lasting.update(without), this.#private.update(without)]);
  }
}

function read(stored: unknown): Ticket[] {
  const tickets = [stored].flat().flatMap((each) => ticketSchema.safeParse(each).data ?? []);
  return tickets.filter(({ suppliedAt, isWaiting }) => isWaiting || Date.now() - suppliedAt < KEPT_MS);
}
