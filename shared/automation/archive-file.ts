import { ReelinError } from '../basics/errors.ts';

export const MAX_ARCHIVE_LINE = 1000;
/** So many lines fit in a frame, however long they are. */
export const ARCHIVE_BATCH = 250;

/** A line of yt-dlp's `--download-archive`: the extractor's name in small letters, a space, and the item's id. */
export function archiveLine(text: string): string | undefined {
  const [, site, id] = /^(\w+)\s+(\S.*)$/s.exec(text.trim()) ?? [];
  return site && id
    ? `${site.toLowerCase()} ${id.replace(/[\s\p{Cc}]+/gu, ' ')}`.slice(0, MAX_ARCHIVE_LINE)
    : undefined;
}

/** Refuses the whole file at a line that does not fit, since an item that was left out would be fetched again. */
export function readArchive(text: string): string[] {
  if (text.replace(/\0+$/, '').match(/[\0\ufffd]/))
    throw new ReelinError('bad_request', 'This is not a text file in UTF-8 or UTF-16.');
  const lines = text.split(/\r\n?|\n/).flatMap((raw, index) => {
    // Files that were joined have a byte order mark in the middle, and a spreadsheet quotes its cells.
    const written = raw
      .replace(/[\ufeff\u200b]|[^\P{Cc}\t]/gu, '')
      .trim()
      .replace(/^"(.*)"$/, '$1');
    if (written === '' || written.startsWith('#')) return [];
    const line = archiveLine(written);
    if (line) return [line];
    throw new ReelinError('bad_request', `Line ${index + 1} is not a site and an id, such as “youtube dQw4w9WgXcQ”.`);
  });
  return [...new Set(lines)];
}
