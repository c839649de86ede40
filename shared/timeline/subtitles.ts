import { concatBytes } from '../basics/bytes.ts';
import { ReelinError } from '../basics/errors.ts';
import { unwrap } from '../containers/facts.ts';
import type { Fetcher } from '../fetching/fetcher.ts';
import type { Spool } from '../fetching/spool.ts';
import type { JobRequest } from '../jobs/request.ts';
import { canonicalLanguage } from '../manifests/languages.ts';
import type { Slot } from '../manifests/model.ts';
import { sniffText } from '../manifests/sniff.ts';
import type { Lane } from '../planning/plan.ts';
import { endOf } from '../planning/plan.ts';
import type { Cue } from '../subtitles/cues.ts';
import { mergeCues } from '../subtitles/cues.ts';
import { readCues } from '../subtitles/read.ts';
import type { Placement, StoredLane } from './runs.ts';

export interface SubtitleTrack {
  track: Lane['track'];
  /** In presentation time. */
  cues: Cue[];
}

/** A run's place in the presentation. Added to a time on its media's own clock, `shiftSeconds` gives presentation time. */
export interface RunClock extends Pick<Placement, 'originSeconds' | 'lengthSeconds'> {
  shiftSeconds: number;
}

/** Reads subtitle lanes onto the presentation's timeline. One that cannot be read costs a notice, not the video. */
export async function readSubtitles(
  lanes: StoredLane[],
  pieces: RunClock[],
  spool: Spool,
  notices: string[],
): Promise<SubtitleTrack[]> {
  const tracks: SubtitleTrack[] = [];
  for (const { lane, segments } of lanes) {
    const cues: Cue[] = [];
    let isDamaged = false;
    for (const stored of segments) {
      const data = concatBytes(
        await Promise.all([stored.init, stored].flatMap((bytes) => (bytes ? [spool.readWhole(bytes)] : []))),
      );
      try {
        const read = readCues(data, endOf(stored.slot) - (stored.slot.period?.shiftSeconds ?? 0));
        for (const cue of read.cues) {
          const shift = shiftOf(cue, read.toMediaSeconds, stored.slot, pieces);
          cues.push({ ...cue, startSeconds: cue.startSeconds + shift, endSeconds: cue.endSeconds + shift });
        }
      } catch {
        isDamaged = true;
      }
    }
    const name = lane.track.label ?? lane.track.language ?? 'unnamed';
    if (isDamaged) notices.push(`Some of the “${name}” subtitles could not be read.`);
    else if (cues.length === 0) notices.push(`The “${name}” subtitles hold no text.`);
    tracks.push({ track: lane.track, cues });
  }
  return tracks;
}

/** What to add to a cue's times to get presentation time. Of the readings that could be meant, one near its segment wins. */
function shiftOf(cue: Cue, toMediaSeconds: number | undefined, slot: Slot, pieces: RunClock[]): number {
  if (slot.period) return slot.period.shiftSeconds;
  const distance = (shift: number): number =>
    Math.max(0, slot.startSeconds - (cue.endSeconds + shift), cue.startSeconds + shift - endOf(slot));
  // A cue that runs on past its segment touches the next one too. It belongs where it starts.
  const startDistance = (shift: number): number =>
    Math.max(0, slot.startSeconds - (cue.startSeconds + shift), cue.startSeconds + shift - endOf(slot));
  // After a discontinuity the media's clock starts anew, so one timestamp can lie in several runs.
  const byClock = pieces
    .map((piece) => {
      const intoPiece = unwrap(cue.startSeconds + (toMediaSeconds ?? 0) + piece.shiftSeconds - piece.originSeconds);
      const isInside = intoPiece + cue.endSeconds - cue.startSeconds > 0 && intoPiece < piece.lengthSeconds;
      return { isInside, shift: piece.originSeconds + intoPiece - cue.startSeconds };
    })
    .sort(
      (a, b) =>
        Number(b.isInside) - Number(a.isInside) ||
        distance(a.shift) - distance(b.shift) ||
        startDistance(a.shift) - startDistance(b.shift),
    );
  const [likeliest] = byClock;
  if (toMediaSeconds !== undefined && likeliest?.isInside) return likeliest.shift;
  const clocked = byClock.map(({ shift }) => shift);
  // Without a map, packagers count from the start of the programme, or of the run.
  const unclocked = [0, ...pieces.map(({ originSeconds }) => originSeconds)];
  const readings = toMediaSeconds === undefined ? [...unclocked, ...clocked] : [...clocked, ...unclocked];
  return readings.find((shift) => distance(shift) < 1) ?? readings[0] ?? 0;
}

/** The cues that fall within a file, on that file's own timeline. */
export function placeCues(cues: Cue[], placements: Placement[]): Cue[] {
  const placed = placements.flatMap(({ originSeconds, offsetSeconds, lengthSeconds }) =>
    cues.flatMap((cue) => {
      const start = Math.max(0, cue.startSeconds - originSeconds);
      const end = Math.min(lengthSeconds, cue.endSeconds - originSeconds);
      // Runs overlap by a frame or two, which must not repeat the edge of a cue.
      const isSliver = end - start < Math.min(0.15, cue.endSeconds - cue.startSeconds - 0.001);
      return isSliver ? [] : [{ ...cue, startSeconds: offsetSeconds + start, endSeconds: offsetSeconds + end }];
    }),
  );
  return mergeCues(placed);
}

/** What follows a video's name in that of its subtitle file. */
export function subtitleEnding({ language = 'und' }: Lane['track'], format: 'srt' | 'vtt'): string {
  const tag = canonicalLanguage(language)
    .replace(/[^\w-]/g, '')
    .slice(0, 16);
  return `.${tag || 'und'}.${format}`;
}

/** Reads a subtitle file that came by itself. It throws if that holds none. */
export function subtitleTrackOf(text: string, language?: string): SubtitleTrack {
  const isSubtitles = sniffText(text.slice(0, 65_536)) === 'subtitles';
  const cues = isSubtitles ? readCues(new TextEncoder().encode(text), 86_400).cues : [];
  if (cues.length === 0) throw new ReelinError('not_media', 'The file holds no subtitles.');
  return { track: { id: '', kind: 'text', language }, cues };
}

/** Fetches the subtitle files that a page loaded beside its media. One that cannot be had costs a notice. */
export async function fetchPageSubtitles(
  { subtitles = [] }: JobRequest,
  fetcher: Fetcher,
  signal: AbortSignal,
): Promise<{ tracks: SubtitleTrack[]; notices: string[] }> {
  const tracks: SubtitleTrack[] = [];
  const notices: string[] = [];
  for (const { url, language = 'und' } of subtitles) {
    try {
      tracks.push(subtitleTrackOf((await fetcher.manifest(url, signal)).text, language));
    } catch (error) {
      if (!(error instanceof ReelinError)) throw error;
      notices.push(`The “${language}” subtitles were not saved. ${error.message}`);
    }
  }
  return { tracks, notices };
}
