import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { dirname } from 'node:path';
import { ReelinError } from '../../shared/basics/errors.ts';

/** Opens a file in the user's player, or shows it in the file manager. */
export async function openWithDesktop(file: string, target: 'file' | 'folder'): Promise<void> {
  if (!existsSync(file)) throw new ReelinError('file_error', 'The file has been moved or deleted.');
  const [program = '', ...args] = openCommand(file, target);
  const child = spawn(program, args, { detached: true, stdio: 'ignore' });
  child.unref();
  await once(child, 'spawn').catch((cause) => {
    throw new ReelinError(
      'tool_missing',
      `${program} is not installed, so it cannot be opened from here. It is at ${file}`,
      { cause },
    );
  });
}

function openCommand(file: string, target: 'file' | 'folder'): string[] {
  if (process.platform === 'darwin') return target === 'file' ? ['open', file] : ['open', '-R', file];
  if (process.platform === 'win32')
    return target === 'file' ? ['explorer.exe', file] : ['explorer.exe', '/select,', file];
  return ['xdg-open', target === 'file' ? file : dirname(file)];
}
