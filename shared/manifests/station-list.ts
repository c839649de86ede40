import { ReelinError } from '../basics/errors.ts';
import { resolveUrl } from './urls.ts';

export interface Station {
  url: string;
  title?: string;
}

/** The entries of an M3U, PLS or ASX list. ASX is read by pattern, as such files are seldom well-formed XML. */
export function parseStationList(kind: 'm3u' | 'pls' | 'asx', text: string, baseUrl: string): Station[] {
  const stations = { m3u: m3uEntries, pls: plsEntries, asx: asxEntries }[kind](text);
  if (stations.length === 0) throw new ReelinError('bad_manifest', 'The playlist has no entries.');
  return stations.map(({ url, title }) => ({
    url: /^(rtmp|rtsp)s?:\/\//i.test(url) ? url : resolveUrl(url, baseUrl),
    title: title?.trim() || undefined,
  }));
}

function m3uEntries(text: string): Station[] {
  const stations: Station[] = [];
  let title: string | undefined;
  for (const line of text.split(/[\r\n]+/).map((raw) => raw.trim())) {
    if (line.startsWith('#EXTINF:')) title = /,([^"]*)$/.exec(line)?.[1];
    if (!line || line.startsWith('#')) continue;
    stations.push({ url: line, title });
    title = undefined;
  }
  return stations;
}

function plsEntries(text: string): Station[] {
  const numbered = (name: string): [string, string][] =>
    [...text.matchAll(new RegExp(`^[^\\S\\r\\n]*${name}(\\d+)[^\\S\\r\\n]*=(.+)`, 'gim'))].map((match) => [
      match[1] ?? '',
      match[2]?.trim() ?? '',
    ]);
  const titles = new Map(numbered('Title'));
  return numbered('File').map(([number, url]) => ({ url, title: titles.get(number) }));
}

function asxEntries(text: string): Station[] {
  const title = /<title>([^<]*)</i.exec(text)?.[1]?.replaceAll('&amp;', '&');
  return [...text.matchAll(/<(?:entry)?ref\s+href\s*=\s*(?:"([^"]+)"|'([^']+)')/gi)].map((match) => ({
    url: (match[1] ?? match[2] ?? '').trim().replaceAll('&amp;', '&'),
    title,
  }));
}
