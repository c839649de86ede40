import { drmError } from '../../basics/errors.ts';
import type { Named, Rename, Rewritten } from '../renaming.ts';
import { placeOf } from '../renaming.ts';
import { resolvePlaylistUrl, resolveUrl } from '../urls.ts';
import { mapExtension, segmentExtension } from './extensions.ts';
import { KeyState } from './keys.ts';
import type { Line, Variables } from './lines.ts';
import { ATTRIBUTE, isMaster, readAttributes, readLines } from './lines.ts';

/**
 * The tags that name no address and that playing needs. All others are left out, as they may hold a token or lead a
 * player elsewhere. Without its parts, a low-latency stream plays as an ordinary one.
 */
const KEPT_TAGS = new Set([
  'EXTM3U',
  ...`VERSION INDEPENDENT-SEGMENTS START TARGETDURATION MEDIA-SEQUENCE DISCONTINUITY-SEQUENCE DISCONTINUITY ENDLIST
      PLAYLIST-TYPE I-FRAMES-ONLY BYTERANGE PROGRAM-DATE-TIME GAP BITRATE`
    .split(/\s+/)
    .map((name) => `EXT-X-${name}`),
]);

/** What tells a master's playlists apart, whatever their order. */
const TELLING_ATTRIBUTES = ['TYPE', 'GROUP-ID', 'NAME', 'LANGUAGE', 'RESOLUTION', 'CODECS', 'AUDIO', 'DATA-ID'];

interface Context {
  /** Where the playlist came from, after redirects. */
  url: string;
  imported?: Variables;
  /** A page has built it in memory, so it can never grow. */
  isFixed: boolean;
  /** Its master names it as subtitles. */
  isText: boolean;
}

/** The same playlist with other names for all that it names. It throws if that is protected. */
export function rewritePlaylist(text: string, context: Context, rename: Rename): Rewritten {
  const { url, imported, isFixed } = context;
  const { lines, variables } = readLines(text, url, imported);
  if (isMaster(lines)) return { text: joined(masterLines(lines, url, rename)), isLive: false, variables };
  const hasEnd = lines.some(({ tag }) => tag === 'EXT-X-ENDLIST');
  const isEnded = hasEnd || isFixed || lines.some(({ tag, value }) => tag === 'EXT-X-PLAYLIST-TYPE' && value === 'VOD');
  const ending = isEnded && !hasEnd ? ['#EXT-X-ENDLIST'] : [];
  return { text: joined([...mediaLines(lines, context, rename), ...ending]), isLive: !isEnded };
}

function* masterLines(lines: Line[], url: string, rename: Rename): Generator<string> {
  const counts = new Map<string, number>();
  const nameFor = (line: Line, reference: string, role: Named['role'], extension: string): string => {
    const attributes = readAttributes(line);
    const kind = placeOf('v', [line.tag, ...TELLING_ATTRIBUTES.map((name) => attributes[name])]);
    const count = counts.get(kind) ?? 0;
    counts.set(kind, count + 1);
    const named = { url: resolvePlaylistUrl(reference, url), place: `${kind}n${count}`, role, extension };
    return `${rename({ ...named, isText: attributes.TYPE === 'SUBTITLES' })}.${extension}`;
  };
  let variant: Line | undefined;
  for (const line of lines) {
    const { URI } = readAttributes(line);
    if (line.tag === 'EXT-X-STREAM-INF') variant = line;
    else if (line.tag === '' && variant) {
      yield* [written(variant), nameFor(variant, line.value, 'playlist', 'm3u8')];
      variant = undefined;
    } else if (line.tag === 'EXT-X-MEDIA' || line.tag === 'EXT-X-I-FRAME-STREAM-INF')
      yield written(line, URI && nameFor(line, URI, 'playlist', 'm3u8'));
    else if (line.tag === 'EXT-X-SESSION-DATA' && URI) yield written(line, nameFor(line, URI, 'other', 'json'));
    else if (KEPT_TAGS.has(line.tag)) yield written(line);
  }
}

function* mediaLines(lines: Line[], { url, isText }: Context, rename: Rename): Generator<string> {
  const keys = new KeyState(url);
  const nameFor = (address: string, letter: string, role: Named['role'], extension: string): string =>
    `${rename({ url: address, place: `${letter}${sequence}`, role, extension })}.${extension}`;
  let sequence = BigInt(/^\d+/.exec(lines.find(({ tag }) => tag === 'EXT-X-MEDIA-SEQUENCE')?.value ?? '')?.[0] ?? 0);
  let extensionOfMap: string | undefined;
  // A few packagers leave this out, and not every player does without it.
  const lacksTarget = !lines.some(({ tag }) => tag === 'EXT-X-TARGETDURATION');
  for (const line of lines) {
    const { tag, value } = line;
    if (tag === '') {
      if (keys.drm) throw drmError(keys.drm);
      const address = resolveUrl(value, url);
      yield nameFor(address, 's', 'segment', segmentExtension(address, extensionOfMap, isText));
      sequence++;
    } else if (tag === 'EXT-X-KEY') {
      keys.read(line);
      const { METHOD, KEYFORMAT = 'identity' } = readAttributes(line);
      const key = KEYFORMAT === 'identity' ? keys.keyFor(sequence) : undefined;
      // Not every player reads a data: address, so such a key is served as well.
      if (key) yield written(line, nameFor(key.url, 'k', 'other', 'key'));
      else if (METHOD === 'NONE') yield '#EXT-X-KEY:METHOD=NONE';
    } else if (tag === 'EXT-X-MAP') {
      const address = resolveUrl(readAttributes(line).URI ?? '', url);
      extensionOfMap = mapExtension(address);
      yield written(line, nameFor(address, 'i', 'segment', extensionOfMap));
    } else if (tag === 'EXTINF') yield `#EXTINF:${/^[\d.]*/.exec(value)?.[0] || 0},`;
    else if (KEPT_TAGS.has(tag)) yield written(line);
    if (line === lines[0] && lacksTarget) yield `#EXT-X-TARGETDURATION:${longestSeconds(lines)}`;
  }
}

function longestSeconds(lines: Line[]): number {
  const stated = lines.map(({ tag, value }) => (tag === 'EXTINF' && Number.parseFloat(value)) || 1);
  return Math.ceil(stated.reduce((longest, seconds) => Math.max(longest, seconds)));
}

function written({ tag, value }: Line, uri?: string): string {
  const attributes = value.replace(ATTRIBUTE, (whole, name) => (name === 'URI' ? `URI="${uri ?? ''}"` : whole));
  return value ? `#${tag}:${attributes}` : `#${tag}`;
}

function joined(lines: Iterable<string>): string {
  return `${[...lines].join('\n')}\n`;
}
