import { archiveLine } from '../../../shared/automation/archive-file.ts';
import { ReelinError } from '../../../shared/basics/errors.ts';
import type { CommandInput, CommandOutput } from '../../../shared/protocol/commands.ts';
import { folded } from '../../../shared/text/folded.ts';
import { type Database, matching } from '../../storage/database.ts';

const PAGE_ROWS = 200;

/**
 * `line` is yt-dlp's name for an item. A feed's own ids can be as plain as “1”, so for its items `key` is a digest that
 * covers the feed too. Elsewhere, and for a line that was imported, the two are the same.
 */
export interface Named {
  key: string;
  line: string;
  title: string;
}

/** The items that subscriptions have saved, and will not fetch again. */
export class Archive {
  readonly #database: Database;

  constructor(database: Database) {
    this.#database = database;
  }

  has({ key, line }: Named): boolean {
    return this.#database.rows('SELECT 1 FROM archive WHERE key IN (?, ?)', key, line).length > 0;
  }

  add({ key, line, title }: Named, subscription: string | null): void {
    this.#database.run(
      'INSERT OR IGNORE INTO archive (key, line, title, words, subscription, at) VALUES (?, ?, ?, ?, ?, ?)',
      ...[key, line, title, folded(`${title} ${line}`), subscription, Date.now()],
    );
  }

  import(texts: string[]): number {
    const lines = [...new Set(texts.map(checkedLine))].filter((line) => this.#count('line = ?', line) === 0);
    this.#database.transaction(() => {
      for (const line of lines) this.add({ key: line, line, title: '' }, null);
    });
    return lines.length;
  }

  remove({ lines, subscription = '' }: CommandInput<'archive.remove'>): number {
    const where = "line = ? AND ? IN ('', subscription)";
    const present = lines.map(checkedLine).filter((line) => this.#count(where, line, subscription) > 0);
    for (const line of present) this.#database.run(`DELETE FROM archive WHERE ${where}`, line, subscription);
    return present.length;
  }

  page({ subscription = '', search, offset = 0 }: CommandInput<'archive.list'>): CommandOutput<'archive.list'> {
    const { conditions, values } = matching(search);
    const where = [...conditions, "? IN ('', subscription)"].join(' AND ');
    const rows = this.#database.rows<[string, string, number, string | null]>(
      `SELECT line, title, at, subscription FROM archive WHERE ${where} ORDER BY position DESC LIMIT ? OFFSET ?`,
      ...[...values, subscription, PAGE_ROWS, offset],
    );
    return {
      entries: rows.map(([line, title, at, own]) => ({ line, title, at, subscription: own ?? undefined })),
      total: this.#count(where, ...values, subscription),
    };
  }

  countOf(subscription: string): number {
    return this.#count('subscription = ?', subscription);
  }

  #count(where: string, ...values: string[]): number {
    return this.#database.rows<[number]>(`SELECT count(*) FROM archive WHERE ${where}`, ...values)[0]?.[0] ?? 0;
  }
}

function checkedLine(text: string): string {
  const line = archiveLine(text);
  if (!line) throw new ReelinError('bad_request', `“${text}” is not a site and an id, such as “youtube dQw4w9WgXcQ”.`);
  return line;
}
