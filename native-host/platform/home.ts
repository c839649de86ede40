import { lstatSync, mkdirSync } from 'node:fs';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { ReelinError } from '../../shared/basics/errors.ts';
import { nodeCrypto } from './crypto.ts';

/** A Unix socket's path must fit in 104 bytes on macOS. */
const MAX_SOCKET_BYTES = 100;

/** The folder for settings, database and logs. One engine runs for each. */
export function homeFolder(env: NodeJS.ProcessEnv = process.env): string {
  if (env.REELIN_HOME) return resolve(env.REELIN_HOME);
  if (process.platform === 'win32') return join(env.LOCALAPPDATA ?? homedir(), 'Reelin');
  if (process.platform === 'darwin') return join(homedir(), 'Library', 'Application Support', 'Reelin');
  return join(env.XDG_DATA_HOME || join(homedir(), '.local', 'share'), 'reelin');
}

/** Makes a folder that only the user can read, and gives its path. */
export function privateFolder(...parts: string[]): string {
  const path = join(...parts);
  mkdirSync(path, { recursive: true, mode: 0o700 });
  return path;
}

export function socketPath(home: string): string {
  const inHome = join(home, 'run', 'engine.sock');
  if (process.platform !== 'win32' && Buffer.byteLength(inHome) <= MAX_SOCKET_BYTES) return inHome;
  const name = nodeCrypto().createHash('sha256').update(home).digest('hex').slice(0, 24);
  if (process.platform === 'win32') return String.raw`\\.\pipe\reelin-${name}`;
  // Not TMPDIR, which can differ between a browser and a shell.
  const folder = privateFolder(`/tmp/reelin-${process.getuid?.()}`);
  const stats = lstatSync(folder);
  if (!stats.isDirectory() || stats.uid !== process.getuid?.() || stats.mode & 0o077) {
    throw new ReelinError(
      'engine_unavailable',
      `${folder} is open to other users. Remove it, or choose a shorter REELIN_HOME.`,
    );
  }
  return join(folder, `${name}.sock`);
}
