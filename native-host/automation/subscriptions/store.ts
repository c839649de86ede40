import type { SubscriptionView } from '../../../shared/automation/subscription.ts';
import type { Database } from '../../storage/database.ts';
import type { Named } from './archive.ts';
import type { Aliases } from './listing.ts';

export interface Standing extends Pick<SubscriptionView, 'checkedAt' | 'nextCheckAt' | 'error'> {
  /** The items that were there at the start have been sorted out. */
  hasBegun?: boolean;
  /** Checks that have failed in a row. */
  failures?: number;
  /** When its latest job is to start. */
  lastStartAt?: number;
}

/** An item that is not in the archive, and is not new either. `list` is one that has entries of its own. */
export interface Followed extends Named {
  subscription: string;
  state: 'queued' | 'failed' | 'passed' | 'list';
  job?: string;
  tries?: number;
  retryAt?: number;
}

/** The tables that hold one record for each subscription. */
interface Records {
  checks: Standing;
  aliases: Aliases;
}

/** How far each subscription has got. It is in the jobs' database, so that an item and its job are stored as one. */
export class SubscriptionStore {
  readonly #database: Database;

  constructor(database: Database) {
    this.#database = database;
  }

  standing(id: string): Standing {
    return this.#read('checks', id);
  }

  note(id: string, change: Standing): void {
    this.#write('checks', id, { ...this.standing(id), ...change });
  }

  aliases(id: string): Aliases {
    return this.#read('aliases', id);
  }

  noteAliases(id: string, aliases: Aliases): void {
    this.#write('aliases', id, aliases);
  }

  items(id: string): Map<string, Followed> {
    return new Map(this.#followed('subscription = ?', id).map((item) => [item.key, item]));
  }

  withJobs(id: string): Followed[] {
    return this.#followed('subscription = ? AND job IS NOT NULL', id);
  }

  ofJob(job: string): Followed | undefined {
    return this.#followed('job = ?', job)[0];
  }

  /** Whether any subscription has a job for it. */
  isQueued(key: string): boolean {
    return this.#followed("key = ? AND state = 'queued'", key).length > 0;
  }

  count(id: string, state: Followed['state']): number {
    const sql = 'SELECT count(*) FROM followed WHERE subscription = ? AND state = ?';
    return this.#database.rows<[number]>(sql, id, state)[0]?.[0] ?? 0;
  }

  save(item: Followed): void {
    this.#database.run(
      'INSERT OR REPLACE INTO followed (subscription, key, state, job, record) VALUES (?, ?, ?, ?, ?)',
      ...[item.subscription, item.key, item.state, item.job ?? null, JSON.stringify(item)],
    );
  }

  drop({ subscription, key }: Followed): void {
    this.#database.run('DELETE FROM followed WHERE subscription = ? AND key = ?', subscription, key);
  }

  /** What was passed over is new again. */
  beginAnew(id: string): void {
    this.#database.run("DELETE FROM followed WHERE subscription = ? AND state = 'passed'", id);
    this.note(id, { hasBegun: false, nextCheckAt: 0 });
  }

  /** An item whose job is under way stays, to be archived when that is done. */
  forget(id: string): void {
    this.#database.run("DELETE FROM followed WHERE subscription = ? AND state != 'queued'", id);
    for (const table of ['checks', 'aliases']) this.#database.run(`DELETE FROM ${table} WHERE subscription = ?`, id);
  }

  #read<Table extends keyof Records>(table: Table, id: string): Records[Table] {
    const sql = `SELECT record FROM ${table} WHERE subscription = ?`;
    return JSON.parse(this.#database.rows<[string]>(sql, id)[0]?.[0] ?? '{}');
  }

  #write<Table extends keyof Records>(table: Table, id: string, record: Records[Table]): void {
    const sql = `INSERT OR REPLACE INTO ${table} (subscription, record) VALUES (?, ?)`;
    this.#database.run(sql, id, JSON.stringify(record));
  }

  #followed(where: string, value: string): Followed[] {
    return this.#database
      .rows<[string]>(`SELECT record FROM followed WHERE ${where}`, value)
      .map(([record]) => JSON.parse(record));
  }
}
