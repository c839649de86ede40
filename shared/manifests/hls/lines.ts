import { ReelinError } from '../../basics/errors.ts';
import { checkManifestSize } from '../limits.ts';

export type Variables = ReadonlyMap<string, string>;

/** A tag with what follows its colon, or an address (`tag` is empty). */
export interface Line {
  number: number;
  tag: string;
  value: string;
}

export function invalid(line: Line, reason: string): ReelinError {
  return new ReelinError('bad_manifest', `The playlist is not valid at line ${line.number}: ${reason}.`);
}

/** Splits a playlist into lines, drops comments, and substitutes variables (second edition §4.3). */
export function readLines(text: string, url: string, imported?: Variables): { lines: Line[]; variables: Variables } {
  checkManifestSize(text.length);
  if (!text.trimStart().startsWith('#EXTM3U')) {
    throw new ReelinError('bad_manifest', 'The playlist does not begin with #EXTM3U.');
  }
  const variables = new Map<string, string>();
  const lines: Line[] = [];
  let totalLength = 0;
  for (const [index, raw] of text.split(/\r\n?|\n/).entries()) {
    const content = raw.trim();
    const tag = /^#(EXT[^:\s]*)\s*:?/.exec(content);
    if (!tag && (content === '' || content.startsWith('#'))) continue;
    const line = { number: index + 1, tag: tag?.[1] ?? '', value: content.slice(tag?.[0].length).trim() };
    if (line.tag === 'EXT-X-DEFINE') define(line, variables, url, imported);
    else if (line.tag !== 'EXTINF') {
      line.value = line.value.replace(/\{\$([\w-]+)\}/g, (_, name: string) => {
        const value = variables.get(name);
        if (value === undefined) throw invalid(line, `the variable ${name} is not defined`);
        totalLength += value.length;
        checkManifestSize(totalLength);
        return value;
      });
    }
    lines.push(line);
  }
  return { lines, variables };
}

function define(line: Line, variables: Map<string, string>, url: string, imported: Variables | undefined): void {
  const { NAME, VALUE, IMPORT, QUERYPARAM } = readAttributes(line);
  const name = NAME ?? IMPORT ?? QUERYPARAM ?? '';
  const fromQuery = new URL(url).searchParams.get(name) ?? undefined;
  const value = NAME ? VALUE : IMPORT ? imported?.get(name) : fromQuery;
  if (value === undefined) throw invalid(line, `the variable ${name} has no value`);
  variables.set(name, value);
}

export function isMaster(lines: Line[]): boolean {
  return lines.some(({ tag }) => /^EXT-X-((I-FRAME-)?STREAM-INF|MEDIA)$/.test(tag));
}

/** RFC 8216 §4.2: a name, and a value with or without quotes. */
export const ATTRIBUTE = /(?<![A-Z0-9-])([A-Z0-9-]+)\s*=\s*(?:"([^"]*)"|([^,]*))/g;

export function readAttributes(line: Line): Record<string, string | undefined> {
  const pairs = line.value.matchAll(ATTRIBUTE);
  return Object.fromEntries([...pairs].map(([, name, quoted, plain]) => [name, quoted ?? plain?.trim()]));
}
