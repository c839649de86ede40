import { isMaster, readLines, type Variables } from './lines.ts';
import { type MasterPlaylist, parseMaster } from './master.ts';
import { type MediaPlaylist, parseMedia } from './media.ts';

/** Parses either kind of playlist. `url` is where it came from after redirects. */
export function parsePlaylist(text: string, url: string, imported?: Variables): MasterPlaylist | MediaPlaylist {
  const { lines, variables } = readLines(text, url, imported);
  return isMaster(lines) ? parseMaster(lines, url, variables) : parseMedia(lines, url);
}
