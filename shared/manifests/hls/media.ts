import { ReelinError } from '../../basics/errors.ts';
import { checkSegmentCount } from '../limits.ts';
import type { ByteRange, Resource, Segment } from '../model.ts';
import { resolveUrl } from '../urls.ts';
import { AdMarks } from './ad-marks.ts';
import { KeyState } from './keys.ts';
import { invalid, type Line, readAttributes } from './lines.ts';

export interface MediaPlaylist {
  type: 'media';
  segments: Segment[];
  isLive: boolean;
  targetSeconds: number;
  durationSeconds: number;
  /** The name of the DRM system that protects any of its segments. */
  drm?: string;
}

/** RFC 8216 §4.3.2 and §4.3.3. Partial segments are passed over: each is also inside a whole one. */
export function parseMedia(lines: Line[], url: string): MediaPlaylist {
  const playlist: MediaPlaylist = { type: 'media', segments: [], isLive: true, targetSeconds: 0, durationSeconds: 0 };
  const keys = new KeyState(url);
  const ads = new AdMarks();
  const usualSeconds = usualDuration(lines);
  let sequence = 0n;
  let discontinuity = 0;
  let init: Resource | undefined;
  let next: { info?: Line; range?: Line; isGap?: boolean } = {};

  const addSegment = (line: Line): void => {
    if (!next.info) throw invalid(line, 'the segment has no #EXTINF');
    const stated = Number.parseFloat(next.info.value);
    const isSensible = stated >= 0 && stated < Math.max(600, 50 * usualSeconds);
    const durationSeconds = isSensible ? stated : usualSeconds || playlist.targetSeconds;
    const segment: Segment = {
      url: resolveUrl(line.value, url),
      run: String(discontinuity),
      sequence: Number(BigInt.asUintN(52, sequence)),
      startSeconds: playlist.durationSeconds,
      durationSeconds,
    };
    if (!isSensible) segment.isDurationGuessed = true;
    if (next.range) segment.range = byteRange(next.range, next.range.value, endOf(playlist.segments.at(-1), segment));
    if (init) segment.init = init;
    if (next.isGap) segment.isGap = true;
    const key = keys.keyFor(sequence++);
    if (key) segment.key = key;
    playlist.drm ??= keys.drm;
    ads.add(segment);
    checkSegmentCount(playlist.segments.push(segment));
    playlist.durationSeconds += durationSeconds;
    next = {};
  };

  for (const line of lines) {
    switch (line.tag) {
      case '':
        addSegment(line);
        break;
      case 'EXTINF':
        if (next.info) throw invalid(next.info, 'the segment has no address');
        next.info = line;
        break;
      case 'EXT-X-BYTERANGE':
        next.range = line;
        break;
      case 'EXT-X-GAP':
        next.isGap = true;
        break;
      case 'EXT-X-DISCONTINUITY':
        discontinuity++;
        break;
      case 'EXT-X-DISCONTINUITY-SEQUENCE':
        discontinuity = Number(wholeNumber(line));
        break;
      case 'EXT-X-MEDIA-SEQUENCE':
        // Joined playlists repeat their headers. Only the one before the first segment counts.
        if (playlist.segments.length === 0) sequence = wholeNumber(line);
        break;
      case 'EXT-X-TARGETDURATION':
        playlist.targetSeconds = Number.parseFloat(line.value) || 0;
        break;
      case 'EXT-X-KEY':
        keys.read(line);
        break;
      case 'EXT-X-MAP':
        init = initSection(line, url, keys.keyFor(sequence));
        break;
      case 'EXT-X-PLAYLIST-TYPE':
        if (line.value === 'VOD') playlist.isLive = false;
        break;
      case 'EXT-X-ENDLIST':
        playlist.isLive = false;
        break;
      case 'EXT-X-SKIP':
        sequence += wholeNumber({ ...line, value: readAttributes(line)['SKIPPED-SEGMENTS'] ?? '' });
        break;
      case 'EXT-X-I-FRAMES-ONLY':
        throw new ReelinError('unsupported', 'This playlist holds only the still pictures used for seeking.');
      default:
        ads.read(line, playlist.durationSeconds);
    }
  }
  if (next.info && !playlist.isLive) throw invalid(next.info, 'the segment has no address, so the playlist is cut off');
  ads.markDateRanges();
  return playlist;
}

/** The median. It stands in where a packager's clock has jumped, and left a negative or enormous duration. */
function usualDuration(lines: Line[]): number {
  const stated = lines.flatMap(({ tag, value }) => (tag === 'EXTINF' ? Number.parseFloat(value) : []));
  const possible = Float64Array.from(stated.filter((seconds) => seconds > 0 && seconds < 1e7)).sort();
  return possible[possible.length >> 1] ?? 0;
}

function initSection(line: Line, url: string, key: Resource['key']): Resource {
  const { URI, BYTERANGE } = readAttributes(line);
  if (!URI) throw invalid(line, '#EXT-X-MAP has no URI');
  return { url: resolveUrl(URI, url), range: BYTERANGE ? byteRange(line, BYTERANGE, 0) : undefined, key };
}

/** Where a range without an offset starts: after the previous range of the same file, or else at its start. */
function endOf(previous: Segment | undefined, segment: Segment): number {
  return previous?.range && previous.url === segment.url ? previous.range.offset + previous.range.length : 0;
}

function byteRange(line: Line, text: string, defaultOffset: number): ByteRange {
  const match = /^0*([1-9]\d{0,14})(?:@(\d{1,15}))?$/.exec(text);
  if (!match) throw invalid(line, 'the byte range is not LENGTH or LENGTH@OFFSET');
  return { length: Number(match[1]), offset: match[2] ? Number(match[2]) : defaultOffset };
}

function wholeNumber(line: Line): bigint {
  if (!/^\d{1,20}$/.test(line.value)) throw invalid(line, `#${line.tag} needs a whole number`);
  return BigInt(line.value);
}
