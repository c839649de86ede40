import { ReelinError } from '../../shared/basics/errors.ts';
import { findProgram } from './locate.ts';
import { runTool } from './process.ts';

const TITLE = 'Where should Reelin save downloads?';
const PATIENCE_MS = 5 * 60_000;

/** Each prints the chosen folder, and nothing if the user cancels. */
function dialogs(platform: NodeJS.Platform, start: string): string[][] {
  if (platform === 'darwin') return [['osascript', '-e', `POSIX path of (choose folder with prompt "${TITLE}")`]];
  if (platform === 'win32') {
    const folder = `(New-Object -ComObject Shell.Application).BrowseForFolder(0, '${TITLE}', 0x41)`;
    const script = `[Console]::OutputEncoding = [Text.Encoding]::UTF8; ${folder}.Self.Path`;
    return [['powershell', '-NoProfile', '-Command', script]];
  }
  return [
    ['zenity', '--file-selection', '--directory', `--title=${TITLE}`, `--filename=${start}/`],
    ['kdialog', '--title', TITLE, '--getexistingdirectory', start],
  ];
}

/** Asks for a folder in the desktop's own dialog. */
export async function chooseFolder(start: string): Promise<string | undefined> {
  for (const [name = '', ...args] of dialogs(process.platform, start)) {
    const program = findProgram(name);
    if (!program) continue;
    const { stdout, stderr } = await runTool(program, args, { signal: AbortSignal.timeout(PATIENCE_MS) });
    if (stdout || !/open display|connect to display/i.test(stderr)) return stdout.replace(/\r?\n$/, '') || undefined;
  }
  throw new ReelinError(
    'tool_missing',
    'This system has no folder dialog that Reelin can open. In a terminal, run: reelin config set downloadDir FOLDER',
  );
}
