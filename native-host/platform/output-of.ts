import { execFile } from 'node:child_process';
import { findProgram } from './locate.ts';

/** What a program of the system prints. Empty if it is not there or fails. */
export function outputOf(name: string, args: string[], input = ''): Promise<string> {
  const program = findProgram(name);
  if (!program) return Promise.resolve('');
  return new Promise((resolve) => {
    const options = { timeout: 15_000, windowsHide: true, maxBuffer: 16 * 1024 * 1024 };
    const child = execFile(program, args, options, (error, stdout) => resolve(error ? '' : stdout));
    child.stdin?.on('error', () => {}).end(input);
  });
}
