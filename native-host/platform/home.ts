import { mkdirSync } from 'node:fs';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';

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

/** A shell expands `~` only at the start of an unquoted word. */
export function expandHome(path: string): string {
  return path.replace(/^~(?=$|[/\\])/, () => homedir());
}
