import type { Delivery, Payload } from '../../../shared/automation/webhook.ts';
import { ReelinError } from '../../../shared/basics/errors.ts';
import type { CommandInput, CommandOutput } from '../../../shared/protocol/commands.ts';
import type { Database } from '../../storage/database.ts';

const PAGE_ROWS = 50;

export interface Letter extends Delivery {
  payload: Payload;
  /** Failed tries since it was made or sent anew. */
  failures: number;
}

/** Deliveries, in the jobs' database, so that each is stored in one write with what it tells of. */
export class Outbox {
  readonly #database: Database;

  constructor(database: Database) {
    this.#database = database;
  }

  save(letter: Letter): void {
    const { id, state, createdAt, nextAt = null } = letter;
    this.#database.run(
      `INSERT INTO deliveries (id, receiver, state, created_at, next_at, record) VALUES (?, ?, ?, ?, ?, ?)
       ON CONFLICT (id) DO UPDATE SET state = excluded.state, next_at = excluded.next_at, record = excluded.record`,
      ...[id, receiverOf(letter), state, createdAt, nextAt, JSON.stringify(letter)],
    );
  }

  find(id: string): Letter | undefined {
    return this.#letters('id = ?', id)[0];
  }

  get(id: string): Letter {
    const letter = this.find(id);
    if (!letter) throw new ReelinError('item_not_found', `There is no delivery “${id}”.`);
    return letter;
  }

  page({ state, offset = 0 }: CommandInput<'deliveries.list'>): CommandOutput<'deliveries.list'> {
    const where = "? IN ('', state)";
    return {
      deliveries: this.#letters(`${where} ORDER BY position DESC LIMIT ? OFFSET ?`, state ?? '', PAGE_ROWS, offset),
      total: this.#database.rows<[number]>(`SELECT count(*) FROM deliveries WHERE ${where}`, state ?? '')[0]?.[0] ?? 0,
    };
  }

  /** The oldest of each receiver's deliveries whose time has come. */
  due(now: number): Letter[] {
    return this.#letters(
      'position IN (SELECT min(position) FROM deliveries WHERE next_at <= ? GROUP BY receiver)',
      now,
    );
  }

  /** The first time after `since` that a delivery waits for. */
  nextAfter(since: number): number | undefined {
    const sql = 'SELECT min(next_at) FROM deliveries WHERE next_at > ?';
    return this.#database.rows<[number | null]>(sql, since)[0]?.[0] ?? undefined;
  }

  dropOf(webhookId: string): void {
    this.#database.run('DELETE FROM deliveries WHERE receiver = ?', receiverOf({ webhookId, host: '' }));
  }

  dropOlder(than: number): void {
    this.#database.run('DELETE FROM deliveries WHERE created_at < ? AND next_at IS NULL', than);
  }

  #letters(where: string, ...values: unknown[]): Letter[] {
    return this.#database
      .rows<[string]>(`SELECT record FROM deliveries WHERE ${where}`, ...values)
      .map(([record]) => JSON.parse(record));
  }
}

/** The same for all deliveries to one receiver. */
export function receiverOf({ webhookId, host }: Pick<Delivery, 'webhookId' | 'host'>): string {
  return webhookId === undefined ? `callback ${host}` : `webhook ${webhookId}`;
}
