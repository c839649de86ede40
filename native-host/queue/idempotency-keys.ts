import { ReelinError } from '../../shared/basics/errors.ts';
import { nodeCrypto } from '../platform/crypto.ts';
import type { Database } from '../storage/database.ts';

const KEPT_MS = 24 * 3600 * 1000;

/** Remembers which job each idempotency key made, so that a request which is sent again makes no second one. Its table is `receipts`. */
export class IdempotencyKeys {
  readonly #database: Database;

  constructor(database: Database) {
    this.#database = database;
  }

  /** Gives the id of the job that `add` makes now, or made when the same request came with this key. */
  once(key: string | undefined, request: unknown, add: () => string): string {
    if (key === undefined) return add();
    const { rows, run, transaction } = this.#database;
    const digest = nodeCrypto().createHash('sha256').update(JSON.stringify(request)).digest('hex');
    return transaction(() => {
      run('DELETE FROM receipts WHERE at < ?', Date.now() - KEPT_MS);
      const [earlier] = rows<[digest: string, job: string]>('SELECT digest, job FROM receipts WHERE key = ?', key);
      if (earlier && earlier[0] !== digest)
        throw new ReelinError('key_reused', 'That idempotency key was used for another request.');
      const id = earlier?.[1] ?? add();
      if (!earlier) run('INSERT INTO receipts (key, digest, job, at) VALUES (?, ?, ?, ?)', key, digest, id, Date.now());
      return id;
    });
  }
}
