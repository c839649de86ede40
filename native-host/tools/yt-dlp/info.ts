import * as z from 'zod';
import type { Chapter } from '../../../shared/manifests/model.ts';
import { type NameValues, withValues } from '../../../shared/templates/name-values.ts';

/** What yt-dlp says of a video. Extractors fill it in loosely, so a field that does not fit counts as absent. */

const text = z.string().optional().catch(undefined);
const number = z.number().optional().catch(undefined);

const formatSchema = z.object({
  format_id: text,
  ext: text,
  language: text,
  dynamic_range: text,
  format_note: text,
  width: number,
  height: number,
  fps: number,
  tbr: number,
  abr: number,
  vbr: number,
  audio_channels: number,
  preference: number,
  language_preference: number,
  quality: number,
  /** Seconds since the epoch. A site may withhold it for as long as its ads would play. */
  available_at: number,
  filesize: number,
  filesize_approx: number,
  has_drm: z.unknown().optional(),
  url: text,
  manifest_url: text,
  protocol: text,
  acodec: text,
  vcodec: text,
  http_headers: z.record(z.string(), z.string()).catch({}),
  // Ways in which an extractor changes what its manifest says.
  hls_aes: z.unknown().optional(),
  hls_media_playlist_data: z.unknown().optional(),
  extra_param_to_segment_url: z.unknown().optional(),
  extra_param_to_key_url: z.unknown().optional(),
  impersonate: z.unknown().optional(),
  request_data: z.unknown().optional(),
  stretched_ratio: number,
});

/** By language, the same subtitles in one file format or several, the best last. */
const subtitlesSchema = z
  .record(z.string(), z.array(z.looseObject({ url: text, ext: text, protocol: text, name: text })).catch([]))
  .catch({});

export const infoSchema = formatSchema.extend({
  title: text,
  id: text,
  uploader: text,
  channel: text,
  description: text,
  thumbnail: text,
  upload_date: text,
  release_date: text,
  release_year: number,
  series: text,
  season_number: number,
  episode_number: number,
  episode: text,
  artist: text,
  album: text,
  track: text,
  timestamp: number,
  release_timestamp: number,
  track_number: number,
  thumbnails: z.array(z.object({ url: text })).catch([]),
  formats: z.array(formatSchema).catch([]),
  subtitles: subtitlesSchema,
  automatic_captions: subtitlesSchema,
  extractor_key: text,
  duration: number,
  playlist_count: number,
  is_live: z.boolean().catch(false),
  live_status: text,
  media_type: text,
  /** yt-dlp has left out formats that are protected. */
  _has_drm: z.unknown().optional(),
  /** For a clip: the part of its formats that is meant. */
  section_start: number,
  section_end: number,
  chapters: z.array(z.object({ start_time: z.number(), title: z.string().catch('') })).catch([]),
});

export type SiteInfo = z.infer<typeof infoSchema>;
export type SiteFormat = z.infer<typeof formatSchema>;

export type SiteSubtitle = SiteInfo['subtitles'][string][number];

/** The worst first. A video with one format may describe that itself. */
export function formatsOf(info: SiteInfo): SiteFormat[] {
  return info.formats.length > 0 ? info.formats : info.url ? [info] : [];
}

/** Whether it comes in segments, rather than as one file. */
export function isSegmented({ protocol = '' }: Pick<SiteFormat, 'protocol'>): boolean {
  return /^(m3u8(_native)?|http_dash_segments)$/.test(protocol);
}

/** Whether its playlist or MPD alone says how to fetch it. */
export function isPlainStream(format: SiteFormat): boolean {
  const { hls_aes, hls_media_playlist_data, extra_param_to_segment_url, extra_param_to_key_url } = format;
  const isAltered = hls_aes || hls_media_playlist_data || extra_param_to_segment_url || extra_param_to_key_url;
  const needsYtDlp = isAltered || format.impersonate || format.request_data || (format.stretched_ratio ?? 1) !== 1;
  return isSegmented(format) && !needsYtDlp && /^https?:/.test(format.url ?? '');
}

/** Whether it is one file, which an ordinary request gets. */
export function isPlainFile({ protocol = '', impersonate, request_data }: SiteFormat): boolean {
  return /^https?$/.test(protocol) && !impersonate && !request_data;
}

/** Whether the address names only a stretch of a longer video. */
export function isSection({ section_start, section_end }: SiteInfo): boolean {
  return Boolean(section_start || section_end);
}

export function chaptersOf({ chapters, section_start = 0 }: SiteInfo): Chapter[] {
  return chapters.map(({ start_time, title }) => ({ startSeconds: start_time - section_start, title }));
}

/** Whether yt-dlp has no extractor for the site, and has only searched the page. */
export function isGeneric({ extractor_key = '' }: SiteInfo): boolean {
  return /^(Generic|HTML5MediaEmbed)$/.test(extractor_key);
}

export function namesOf(info: SiteInfo): NameValues {
  const { title, id, series, artist, album, track } = info;
  // A list's entries have only the timestamp that yt-dlp would later make their date from.
  const stamped = new Date(1000 * (info.release_timestamp ?? info.timestamp ?? Number.NaN)).toJSON();
  const date = /^(\d{4})-?(\d\d)-?(\d\d)/
    .exec(info.release_date ?? info.upload_date ?? stamped ?? '')
    ?.slice(1)
    .join('-');
  const [season, episode, year, index] = [
    info.season_number,
    info.episode_number,
    info.release_year,
    info.track_number,
  ].map((value) => value?.toString());
  // yt-dlp makes up “Episode 5” for one that has only a number.
  const episode_name = /^Episode \d+$/.test(info.episode ?? '') ? title : info.episode;
  const names = withValues({
    title,
    id,
    series,
    season,
    episode,
    episode_name,
    artist,
    album,
    track,
    date,
    index,
    uploader: info.uploader ?? info.channel,
    year: year ?? date?.slice(0, 4),
  });
  return Object.fromEntries(Object.entries(names).map(([name, value]) => [name, value.slice(0, 500)]));
}

export function pictureOf({ thumbnail, thumbnails }: SiteInfo): string | undefined {
  const url = thumbnail ?? thumbnails.at(-1)?.url;
  return url && /^https?:/.test(url) && URL.canParse(url) && url.length <= 4096 ? url : undefined;
}
