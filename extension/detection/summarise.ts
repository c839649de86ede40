import { parseMpd } from '../../shared/manifests/dash/mpd.ts';
import { listSegments } from '../../shared/manifests/dash/segments.ts';
import { parsePlaylist } from '../../shared/manifests/hls/playlist.ts';
import { type Segment, shorterSide, type Track } from '../../shared/manifests/model.ts';
import { sniffText } from '../../shared/manifests/sniff.ts';
import { parseStationList } from '../../shared/manifests/station-list.ts';
import { chooseTracks } from '../../shared/planning/choose.ts';
import { originOf, shapeOf } from './addresses.ts';
import type { Kind, Summary } from './model.ts';
import { marksOf } from './segment-marks.ts';

const MAX_LISTED = 100;

/** What a text is, if it is a manifest. One that cannot be parsed has no summary: the engine will say why. */
export function summarise(text: string, url: string): { kind: Kind; format?: string; summary?: Summary } | undefined {
  const sniffed = sniffText(text.slice(0, 65_536));
  if (!sniffed || sniffed === 'html' || sniffed === 'subtitles') return undefined;
  const isHls = sniffed === 'hls' || (sniffed === 'm3u' && /\.(ts|m4s)\b/.test(text));
  const what = isHls
    ? { kind: 'hls' as const }
    : sniffed === 'dash'
      ? { kind: sniffed }
      : { kind: 'list' as const, format: sniffed };
  try {
    if (isHls) return { ...what, summary: ofPlaylist(text, url) };
    if (sniffed === 'dash') return { ...what, summary: ofMpd(text, url) };
    const entries = parseStationList(sniffed, text, url)
      .slice(0, MAX_LISTED)
      .map((station) => station.url);
    return {
      ...what,
      summary: {
        ...ofTracks([], []),
        origins: distinct(entries.map(originOf)),
        playlists: entries.length > 5 ? [] : entries,
      },
    };
  } catch {
    return what;
  }
}

function ofPlaylist(text: string, url: string): Summary {
  const playlist = parsePlaylist(text, url);
  if (playlist.type === 'media') {
    const { segments, isLive, durationSeconds, drm } = playlist;
    return { ...ofTracks([], segments), isLive, drm, [isLive ? 'windowSeconds' : 'durationSeconds']: durationSeconds };
  }
  const variants = playlist.tracks.flatMap((track) => (track.url && track.group === undefined ? [track.url] : []));
  const playlists = playlist.playlistUrls.slice(0, MAX_LISTED);
  return {
    ...ofTracks(playlist.tracks, []),
    playlists,
    variants: distinct(variants),
    origins: distinct(playlists.map(originOf)),
  };
}

function ofMpd(text: string, url: string): Summary {
  const mpd = parseMpd(text, url);
  const lengthOf = ({ startSeconds, endSeconds = 1e9 }: (typeof mpd.periods)[number]): number =>
    endSeconds - startSeconds;
  const periods = mpd.periods.toSorted((a, b) => lengthOf(b) - lengthOf(a));
  const segments = periods
    .flatMap((period) => period.representations.map((representation) => ({ period, representation })))
    .slice(0, 40)
    .flatMap(({ period, representation }) => listSegments(mpd, period, representation, Date.now()).slice(0, 2));
  const tracks = periods[0]?.representations.map(({ track }) => track) ?? [];
  // The engine needs a clear picture and clear sound in every period.
  const protection = periods.flatMap(({ representations }) =>
    ['video', 'audio'].map((kind) => {
      const offered = representations.filter(({ track }) => track.kind === kind);
      return offered.every(({ track }) => track.drm) ? offered[0]?.track.drm : undefined;
    }),
  );
  const soundRate = Math.max(0, ...tracks.map(({ kind, bitsPerSecond = 0 }) => (kind === 'audio' ? bitsPerSecond : 0)));
  const summary = ofTracks(
    tracks.filter((track) => !track.drm || protection.some(Boolean)),
    segments,
  );
  const qualities = summary.qualities.map((quality) => ({
    ...quality,
    bitsPerSecond: quality.bitsPerSecond + soundRate,
  }));
  return {
    ...summary,
    qualities,
    isLive: mpd.isLive,
    durationSeconds: mpd.durationSeconds,
    windowSeconds: mpd.isLive
      ? Math.min(mpd.timeShiftSeconds ?? 0, (Date.now() - (mpd.availabilityStartMs ?? 0)) / 1000)
      : undefined,
    drm: protection.find(Boolean),
  };
}

function ofTracks(tracks: Track[], segments: Segment[]): Summary {
  const rates = new Map<number, number>();
  for (const { kind, bitsPerSecond = 0, ...size } of tracks) {
    const height = shorterSide(size);
    if (kind === 'video' && height) rates.set(height, Math.max(bitsPerSecond, rates.get(height) ?? 0));
  }
  const languagesOf = (kind: Track['kind']): string[] =>
    distinct(tracks.flatMap((track) => (track.kind === kind && track.language ? [track.language.slice(0, 35)] : [])));
  // A sample is enough to learn the shapes, and a long playlist is parsed at every reload.
  const step = Math.ceil(segments.length / 300);
  const sample = segments.filter((_, index) => index % step === 0);
  const urls = sample.flatMap(({ url, mirrors = [], init }) => [url, ...mirrors, ...(init ? [init.url] : [])]);
  const keys = distinct(segments.flatMap(({ key }) => key?.url ?? []));
  return {
    playlists: [],
    variants: [],
    shapes: distinct(urls.map(shapeOf)),
    marks: marksOf(segments),
    origins: distinct([...urls, ...keys].map(originOf)),
    qualities: [...rates]
      .sort(([a], [b]) => b - a)
      .slice(0, 20)
      .map(([height, bitsPerSecond]) => ({ height, bitsPerSecond })),
    bitsPerSecond: tracks.reduce((most, { bitsPerSecond = 0 }) => Math.max(most, bitsPerSecond), 0) || undefined,
    audioLanguages: languagesOf('audio'),
    defaultAudio: languagesOf('audio').length > 1 ? defaultAudioOf(tracks) : undefined,
    subtitleLanguages: languagesOf('text'),
    isAudio: tracks.length > 0 && !tracks.some(({ kind }) => kind === 'video'),
    isLive: false,
  };
}

function distinct(texts: string[]): string[] {
  return [...new Set(texts)].slice(0, MAX_LISTED);
}

function defaultAudioOf(tracks: Track[]): string | undefined {
  try {
    return chooseTracks(tracks, {}).audio[0]?.language?.slice(0, 35);
  } catch {
    // Nothing of it can be saved, as its row will say.
    return undefined;
  }
}
