import { ReelinError } from '../../basics/errors.ts';
import { isDolbyVision, kindsOfCodecs } from '../codecs.ts';
import type { Track } from '../model.ts';
import { resolvePlaylistUrl, resolveUrl } from '../urls.ts';
import { invalid, type Line, readAttributes, type Variables } from './lines.ts';

export interface MasterPlaylist {
  type: 'master';
  /** Variants, then renditions. */
  tracks: Track[];
  /** Every playlist it names, also those that are not offered (trick play, other angles). */
  playlistUrls: string[];
  chaptersUrl?: string;
  variables: Variables;
}

/** RFC 8216 §4.3.4. */
export function parseMaster(lines: Line[], url: string, variables: Variables): MasterPlaylist {
  const variants: Track[] = [];
  const renditions: Track[] = [];
  const playlistUrls: string[] = [];
  let chaptersUrl: string | undefined;
  let open: Line | undefined;
  for (const line of lines) {
    if (line.tag === 'EXTINF') throw invalid(line, 'it lists both variants and segments');
    if (line.tag === 'EXT-X-STREAM-INF') {
      if (open) break;
      open = line;
    } else if (line.tag === '' && open) {
      const variantUrl = resolvePlaylistUrl(line.value, url);
      variants.push(variant(open, variantUrl));
      playlistUrls.push(variantUrl);
      open = undefined;
    } else if (line.tag === 'EXT-X-MEDIA' || line.tag === 'EXT-X-I-FRAME-STREAM-INF') {
      const { URI, TYPE } = readAttributes(line);
      const playlistUrl = URI ? resolvePlaylistUrl(URI, url) : undefined;
      if (playlistUrl) playlistUrls.push(playlistUrl);
      if (TYPE === 'AUDIO' || (TYPE === 'SUBTITLES' && URI)) renditions.push(rendition(line, playlistUrl));
    } else if (line.tag === 'EXT-X-SESSION-DATA') {
      const { URI, 'DATA-ID': dataId } = readAttributes(line);
      if (dataId === 'com.apple.hls.chapters' && URI) chaptersUrl = resolveUrl(URI, url);
    }
  }
  if (open) throw invalid(open, 'the variant has no address');
  if (variants.length === 0) throw new ReelinError('bad_manifest', 'The playlist lists no variant to play.');
  return { type: 'master', tracks: [...variants, ...renditions], playlistUrls, chaptersUrl, variables };
}

function variant(line: Line, url: string): Track {
  const attributes = readAttributes(line);
  const size = /^(\d+)x(\d+)$/i.exec(attributes.RESOLUTION ?? '');
  const kinds = kindsOfCodecs(attributes.CODECS);
  return {
    id: String(line.number),
    kind: !size && kinds.includes('audio') && !kinds.includes('video') ? 'audio' : 'video',
    url,
    codecs: attributes.CODECS,
    bitsPerSecond: Number(attributes['AVERAGE-BANDWIDTH'] ?? attributes.BANDWIDTH) || undefined,
    width: Number(size?.[1]) || undefined,
    height: Number(size?.[2]) || undefined,
    frameRate: Number(attributes['FRAME-RATE']) || undefined,
    isHdr: /^(PQ|HLG)$/.test(attributes['VIDEO-RANGE'] ?? '') || isDolbyVision(attributes.CODECS),
    audioGroup: attributes.AUDIO,
    textGroup: attributes.SUBTITLES,
  };
}

function rendition(line: Line, url: string | undefined): Track {
  const attributes = readAttributes(line);
  return {
    id: String(line.number),
    kind: attributes.TYPE === 'AUDIO' ? 'audio' : 'text',
    url,
    group: attributes['GROUP-ID'] ?? '',
    language: attributes.LANGUAGE,
    label: attributes.NAME,
    channels: Number.parseInt(attributes.CHANNELS ?? '', 10) || undefined,
    isDefault: attributes.DEFAULT === 'YES',
    isForced: attributes.FORCED === 'YES',
    isDescription: attributes.CHARACTERISTICS?.includes('describes-video'),
  };
}
