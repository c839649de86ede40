import { join } from 'node:path';
import type { Log } from '../../shared/jobs/log.ts';
import type { CommandInput, CommandOutput } from '../../shared/protocol/commands.ts';
import { LOG_LEVELS, type LogEntry } from '../../shared/protocol/logs.ts';
import { redactText } from '../../shared/text/redact.ts';
import { privateFolder } from '../platform/home.ts';
import { type LogText, logFile, logInMemory } from './log-file.ts';

const APP_BYTES = 1024 * 1024;
const JOB_BYTES = 256 * 1024;
const MAX_LINE_CHARACTERS = 1000;
const MAX_ENTRIES = 2000;
/** Leaves room in a frame. */
const REPLY_BYTES = 700_000;

/** The engine's log and one for each job, with their secrets removed. A private window's job is logged in memory only. */
export class Logs {
  readonly app: Log;
  readonly #folder: string;
  readonly #inMemory = new Map<string, LogText>();

  constructor(home: string) {
    this.#folder = privateFolder(home, 'logs');
    this.app = writerTo(this.#textOf(undefined), () => []);
  }

  /** `secrets` is asked at each line, since a job can be given new ones while it runs. */
  writer({ id, isPrivate }: { id: string; isPrivate: boolean }, secrets: () => readonly string[]): Log {
    if (isPrivate && !this.#inMemory.has(id)) this.#inMemory.set(id, logInMemory(JOB_BYTES));
    return writerTo(this.#textOf(id), secrets);
  }

  /** `id` must be that of a job. */
  read({ id, level = 'debug', search = '', cursor }: CommandInput<'logs.read'>): CommandOutput<'logs.read'> {
    const { text, cursor: next } = this.#textOf(id).read(cursor);
    const words = search.toLowerCase().split(/\s+/);
    const entries = text
      .split('\n')
      .flatMap((line): LogEntry[] => {
        const [, at = '', word = '', message = ''] = /^(\S+) (\w+) +(.*)/s.exec(line) ?? [];
        const own = LOG_LEVELS.find((each) => each === word.toLowerCase());
        const isWanted = own && LOG_LEVELS.indexOf(own) >= LOG_LEVELS.indexOf(level);
        return isWanted && words.every((each) => message.toLowerCase().includes(each))
          ? [{ at, level: own, message }]
          : [];
      })
      .slice(-MAX_ENTRIES);
    let bytes = 0;
    const tooOld = entries.findLastIndex((entry) => {
      bytes += Buffer.byteLength(JSON.stringify(entry));
      return bytes > REPLY_BYTES;
    });
    return { entries: entries.slice(tooOld + 1), cursor: next };
  }

  erase(id: string): void {
    this.#textOf(id).erase();
    this.#inMemory.delete(id);
  }

  #textOf(id: string | undefined): LogText {
    if (id === undefined) return logFile(join(this.#folder, 'app.log'), APP_BYTES, 3);
    return this.#inMemory.get(id) ?? logFile(join(this.#folder, `job-${id}.log`), JOB_BYTES, 1);
  }
}

function writerTo(target: LogText, secrets: () => readonly string[]): Log {
  return (message, level = 'info') => {
    const start = `${new Date().toISOString()} ${level.toUpperCase().padEnd(5)}`;
    const lines = redactText(message, secrets()).split(/[\r\n]+/);
    try {
      target.append(lines.map((line) => `${start} ${line.slice(0, MAX_LINE_CHARACTERS)}\n`).join(''));
    } catch {
      // A full disk is the job's to report. It should not fail for want of a log.
    }
  };
}
