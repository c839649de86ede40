import { existsSync, readFileSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import type * as z from 'zod';
import { ReelinError } from '../../shared/basics/errors.ts';
import { describeIssue } from '../../shared/basics/issues.ts';
import { decodeText } from '../../shared/text/decode.ts';
import { readJsonText } from '../../shared/text/json-file.ts';
import { replaceFile } from '../platform/files.ts';
import { privateFolder } from '../platform/home.ts';
import { setAside } from './damage.ts';

const FORMAT_VERSION = 1;

/**
 * A user-only JSON file that people may edit, and that is read again when they do. One that is no longer JSON is set
 * aside, and its last good version takes its place: the defaults could send a download to the wrong place or past a proxy.
 */
export class JsonFile<Value> {
  readonly #path: string;
  readonly #goodPath: string;
  readonly #schema: z.ZodType<Value>;
  #cache: { stamp: string; value: Value } | undefined;

  constructor(home: string, name: string, schema: z.ZodType<Value>) {
    this.#path = join(home, name);
    this.#goodPath = join(privateFolder(home, 'last-good'), name);
    this.#schema = schema;
  }

  /** Throws if a value in it is wrong. */
  read(): Value {
    if (this.#cache?.stamp === this.#stamp()) return this.#cache.value;
    const stored = this.#load();
    const stamp = this.#stamp();
    const { data, error } = this.#schema.safeParse(stored);
    if (error)
      throw new ReelinError(
        'file_error',
        `${this.#path} cannot be used (${describeIssue(error)}). Correct that value${this.#path.endsWith('settings.json') ? ', with “reelin config set” or in the file' : ''}.`,
      );
    this.#remember();
    this.#cache = { stamp, value: data };
    return data;
  }

  /** Keys that a newer version wrote are kept. */
  write(changes: Record<string, unknown>): void {
    const whole = { formatVersion: FORMAT_VERSION, ...this.#load(), ...changes };
    replaceFile(this.#path, `${JSON.stringify(whole, undefined, 2)}\n`);
    this.#cache = undefined;
  }

  #stamp(): string {
    const stats = statSync(this.#path, { throwIfNoEntry: false });
    return `${stats?.mtimeMs} ${stats?.size} ${stats?.ino}`;
  }

  #load(): object {
    if (!existsSync(this.#path)) return {};
    const bytes = readFileSync(this.#path);
    // An empty file is what a power cut leaves.
    const stored = bytes.length === 0 && existsSync(this.#goodPath) ? undefined : objectIn(bytes);
    if (stored) return stored;
    setAside(this.#path);
    const good = existsSync(this.#goodPath) ? readFileSync(this.#goodPath) : undefined;
    const earlier = good && objectIn(good);
    if (earlier) replaceFile(this.#path, good);
    return earlier ?? {};
  }

  #remember(): void {
    try {
      const bytes = existsSync(this.#path) ? readFileSync(this.#path) : Buffer.alloc(0);
      if (bytes.length === 0) rmSync(this.#goodPath, { force: true });
      else if (!existsSync(this.#goodPath) || !readFileSync(this.#goodPath).equals(bytes))
        replaceFile(this.#goodPath, bytes);
    } catch {
      // A full disk should not keep the file itself from being read.
    }
  }
}

function objectIn(bytes: Buffer): object | undefined {
  const { value = {}, fault } = readJsonText(decodeText(bytes));
  return !fault && typeof value === 'object' && value !== null && !Array.isArray(value) ? value : undefined;
}
