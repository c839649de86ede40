import { isManifestFormat } from '../../shared/manifests/sniff.ts';
import type { Headers, Row } from '../detection/model.ts';

export type Tool = 'yt-dlp' | 'ffmpeg' | 'curl';

export interface CommandFacts {
  row: Pick<Row, 'url' | 'kind'>;
  fileName: string;
  headers: Headers;
  /** Whether everything comes from one server. If not, yt-dlp and ffmpeg would show the others its credentials. */
  isOneServer: boolean;
  shell: 'posix' | 'powershell';
}

/** The tools that can save a row by themselves. */
export function toolsFor({ kind, url }: Pick<Row, 'kind' | 'url'>): Tool[] {
  if (url.startsWith('blob:')) return [];
  if (kind === 'page' || kind === 'list') return ['yt-dlp'];
  if (kind === 'broadcast') return ['ffmpeg'];
  return isManifestFormat(kind) ? ['yt-dlp', 'ffmpeg'] : ['yt-dlp', 'ffmpeg', 'curl'];
}

/** A command line in which the page's text can only ever be text. */
export function commandLine(tool: Tool, { row, fileName, headers, isOneServer, shell }: CommandFacts): string {
  const isWanted = (name: string): boolean =>
    !/^(accept|sec-|upgrade-|dnt)/.test(name) && (isOneServer || /^(referer|origin|user-agent)$/.test(name));
  const lines = Object.entries(row.kind === 'page' || row.kind === 'broadcast' ? {} : headers)
    .filter(([name]) => isWanted(name))
    .map(([name, value]) => `${name.replace(/\b[a-z]/g, (letter) => letter.toUpperCase())}: ${value}`);
  const each = (flag: string): string[] => lines.flatMap((line) => [flag, line]);
  // yt-dlp reads its output name as a template, and expands $NAME in it with no way to escape that.
  const template = `${fileName
    .replace(/\.\w+$/, '')
    .replaceAll('%', '%%')
    .replace(/[$~]/g, '')}.%(ext)s`;
  const words = {
    'yt-dlp': ['yt-dlp', ...each('--add-header'), '-o', template, '--', row.url],
    ffmpeg: [
      'ffmpeg',
      ...(lines.length > 0 ? ['-headers', `${lines.join('\r\n')}\r\n`] : []),
      '-i',
      row.url,
      '-c',
      'copy',
      `file:${fileName}`,
    ],
    // In Windows PowerShell, plain `curl` is another command.
    curl: [
      shell === 'posix' ? 'curl' : 'curl.exe',
      '--fail',
      '--location',
      '--globoff',
      ...each('-H'),
      '-o',
      fileName,
      '--url',
      row.url,
    ],
  }[tool];
  return words.map(shell === 'posix' ? posixWord : powershellWord).join(' ');
}

function posixWord(word: string): string {
  if (/^[\w.-]+$/.test(word)) return word;
  // A pasted carriage return would end the line. bash and zsh take it as an escape.
  if (word.includes('\r')) return `$'${word.replace(/[\\']/g, '\\$&').replaceAll('\r\n', '\\r\\n')}'`;
  return `'${word.replaceAll("'", String.raw`'\''`)}'`;
}

/** PowerShell takes curly quotes for quotes too. */
function powershellWord(word: string): string {
  if (/^[\w.-]+$/.test(word)) return word;
  if (word.includes('\r')) return `"${word.replace(/[`$"“”„]/g, '`$&').replaceAll('\r\n', '`r`n')}"`;
  return `'${word.replace(/['‘’‚‛]/g, '$&$&')}'`;
}
