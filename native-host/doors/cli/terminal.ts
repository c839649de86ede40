import type { Call } from '../../../shared/protocol/caller.ts';
import { nameNotFound } from '../../../shared/text/suggest.ts';
import { homeFolder } from '../../platform/home.ts';
import { type Connection, reachEngine } from '../client.ts';

export const EXIT = { failed: 1, usage: 2, interrupted: 130 } as const;

/** Titles and messages come from servers, and must not be able to drive the terminal. */
export function printable(text: string): string {
  return text.replace(/[^\P{Cc}\n]/gu, ' ');
}

export function say(text: string): void {
  process.stdout.write(`${printable(text)}\n`);
}

export function sayJson(value: unknown): void {
  process.stdout.write(`${JSON.stringify(value)}\n`);
}

/** A command's result: as JSON with `--json`, and otherwise in words, if it needs any. */
export function tell(value: unknown, words?: string): void {
  if (process.argv.includes('--json')) sayJson(value);
  else if (words) say(words);
}

export function warn(text: string): void {
  process.stderr.write(`${printable(text)}\n`);
}

/** Columns as wide as their longest cells. The last is not padded. */
export function sayTable(rows: string[][]): void {
  const widths = rows.reduce<number[]>(
    (most, cells) => cells.map(({ length }, index) => Math.max(most[index] ?? 0, length)),
    [],
  );
  for (const cells of rows)
    say(
      cells
        .flatMap((cell, index) => (widths[index] ? [cell.replaceAll('\n', ' ').padEnd(widths[index])] : []))
        .join('  ')
        .trimEnd(),
    );
}

/** In local time, to the minute. */
export function shortTime(at: number): string {
  return new Date(at).toLocaleString('sv').slice(0, 16);
}

/** The item with this id, or else an error that suggests the nearest. */
export function withId<Item extends { id: string }>(items: Item[], id: string, noun: string): Item {
  const item = items.find((each) => each.id === id);
  if (item) return item;
  throw nameNotFound(
    noun,
    id,
    items.map((each) => each.id),
  );
}

let hasWarned = false;

/** The first connection also tells of a damaged file that the engine has set aside. */
export async function connect(): Promise<Connection> {
  const connection = await reachEngine(homeFolder(), 'cli');
  if (!hasWarned) for (const warning of connection.engine.warnings ?? []) warn(`Warning: ${warning}`);
  hasWarned = true;
  return connection;
}

/** One command, on a connection of its own. */
export const call: Call = (command, input) => withEngine(({ client }) => client.call(command, input));

/** Runs a command's work on a connection to the engine, which is started if need be. */
export async function withEngine<Result>(use: (connection: Connection) => Promise<Result>): Promise<Result> {
  const connection = await connect();
  return use(connection).finally(() => connection.client.close());
}

/** Aborts at the first Ctrl-C, so that the work can be ended in order. The second exits at once. */
export function onCtrlC(): AbortSignal {
  const controller = new AbortController();
  process.on('SIGINT', () => (controller.signal.aborted ? process.exit(EXIT.interrupted) : controller.abort()));
  return controller.signal;
}
