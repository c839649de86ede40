import { ReelinError } from '../../shared/basics/errors.ts';
import type { CommandInput, CommandOutput } from '../../shared/protocol/commands.ts';
import type { LibraryItem } from '../../shared/protocol/library-commands.ts';
import type { NameValues } from '../../shared/templates/name-values.ts';
import { folded } from '../../shared/text/folded.ts';
import { type Database, matching } from '../storage/database.ts';

/** An item as it is stored. */
export interface Entry extends Omit<LibraryItem, 'isMissing' | 'collections'> {
  sourceKey?: string;
  names: NameValues;
  /** The part of its files' names that they share. */
  stem: string;
  /** By which its first file is known again after a move. */
  mark: { sizeBytes: number; modifiedAt: number };
}

const ORDERS = {
  site: 'site, position DESC',
  playlist: 'playlist IS NULL, playlist, playlist_index, position DESC',
};

export class LibraryStore {
  readonly #database: Database;

  constructor(database: Database) {
    this.#database = database;
  }

  save(entry: Entry): void {
    const { id, site, playlist = null, sourceKey = null, names, files } = entry;
    const words = folded(
      [entry.title, entry.stem, site, playlist, names.uploader, names.artist, names.series].join(' '),
    );
    this.#database.run(
      `INSERT INTO library (id, site, playlist, playlist_index, source_key, path, words, record) VALUES (?, ?, ?, ?, ?, ?, ?, ?)
       ON CONFLICT (id) DO UPDATE SET path = excluded.path, words = excluded.words, record = excluded.record`,
      ...[id, site, playlist, Number(names.index) || 0, sourceKey, files[0], words, JSON.stringify(entry)],
    );
  }

  get(id: string): Entry {
    const [entry] = this.#entries('id = ?', id);
    if (!entry) throw new ReelinError('item_not_found', `The library has no item “${id}”.`);
    return entry;
  }

  with(column: 'id' | 'source_key' | 'path', value: string): Entry[] {
    return this.#entries(`${column} = ? ORDER BY position DESC LIMIT 20`, value);
  }

  delete(id: string): void {
    this.#database.run('DELETE FROM library WHERE id = ?', id);
  }

  page({ search, site, playlist, collection, groupBy, offset = 0, limit = 60 }: CommandInput<'library.list'>): {
    entries: Entry[];
    total: number;
  } {
    const { conditions, values } = matching(search);
    const filters = Object.entries({
      'site = ?': site,
      'playlist = ?': playlist,
      'id IN (SELECT item FROM members WHERE collection = ?)': collection,
    });
    for (const [condition, value] of filters) {
      if (value === undefined) continue;
      conditions.push(condition);
      values.push(value);
    }
    const where = ['1', ...conditions].join(' AND ');
    return {
      entries: this.#entries(
        `${where} ORDER BY ${groupBy ? ORDERS[groupBy] : 'position DESC'} LIMIT ? OFFSET ?`,
        ...values,
        limit,
        offset,
      ),
      total: this.#database.rows<[number]>(`SELECT count(*) FROM library WHERE ${where}`, ...values)[0]?.[0] ?? 0,
    };
  }

  groups(): CommandOutput<'library.groups'> {
    const counted = (sql: string) =>
      this.#database
        .rows<[string, number]>(`${sql} GROUP BY 1 ORDER BY 1 COLLATE NOCASE LIMIT 500`)
        .map(([name, count]) => ({ name, count }));
    return {
      sites: counted("SELECT site, count(*) FROM library WHERE site != ''"),
      playlists: counted('SELECT playlist, count(*) FROM library WHERE playlist IS NOT NULL'),
      collections: counted('SELECT name, count(item) FROM collections LEFT JOIN members ON collection = name'),
    };
  }

  collectionsOf(id: string): string[] {
    return this.#database.rows<[string]>('SELECT collection FROM members WHERE item = ? ORDER BY 1', id).flat();
  }

  assign({ name, ids, isMember }: CommandInput<'collections.assign'>): void {
    const { run, transaction } = this.#database;
    transaction(() => {
      if (isMember) run('INSERT OR IGNORE INTO collections (name) VALUES (?)', name);
      else this.#checkCollection(name);
      for (const { id } of ids.map((each) => this.get(each))) {
        if (isMember)
          run(
            'INSERT OR IGNORE INTO members (collection, item) SELECT name, ? FROM collections WHERE name = ?',
            id,
            name,
          );
        else run('DELETE FROM members WHERE collection = ? AND item = ?', name, id);
      }
    });
  }

  renameCollection(name: string, to: string): void {
    this.#checkCollection(name);
    if (this.#database.rows('SELECT 1 FROM collections WHERE name = ? AND name != ?', to, name).length > 0)
      throw new ReelinError('name_taken', `There is a collection “${to}” already.`);
    this.#database.run('UPDATE collections SET name = ? WHERE name = ?', to, name);
  }

  deleteCollection(name: string): void {
    this.#checkCollection(name);
    this.#database.run('DELETE FROM collections WHERE name = ?', name);
  }

  #checkCollection(name: string): void {
    if (this.#database.rows('SELECT 1 FROM collections WHERE name = ?', name).length === 0)
      throw new ReelinError('item_not_found', `There is no collection “${name}”.`);
  }

  #entries(where: string, ...values: unknown[]): Entry[] {
    return this.#database
      .rows<[string]>(`SELECT record FROM library WHERE ${where}`, ...values)
      .map(([record]) => JSON.parse(record));
  }
}
