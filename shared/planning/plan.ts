import { ReelinError } from '../basics/errors.ts';
import type { Choice, Clip } from '../jobs/request.ts';
import type { Chapter, Segment, Slot, Track } from '../manifests/model.ts';
import type { ManifestFormat } from '../manifests/sniff.ts';
import type { Selection } from './choose.ts';

/** One chosen track, followed through every run of the stream. */
export interface Lane {
  /** `main` carries the picture, or the only sound. The others are `audio0`, `text0` and so on. */
  id: string;
  role: 'main' | 'audio' | 'text';
  track: Omit<Track, 'url'>;
  /** `main` only: which of the streams inside it go into the file, and what is known of its own sound. */
  keeps?: { video: boolean; audio: boolean; audioTrack?: Omit<Track, 'url'>; audioPosition?: number };
  segments: Segment[];
  /** For a clip: the segments just before it, which may hold the keyframe that it needs. */
  leadIn?: Segment[];
}

export interface Plan {
  protocol: ManifestFormat | 'file';
  isLive: boolean;
  /** Live: how long to wait before asking for the manifest again. */
  reloadSeconds?: number;
  lanes: Lane[];
  chapters: Chapter[];
  /** Whole periods of ads, which are in no lane. */
  skippedAdSeconds?: number;
  /** The ads that are left out of the first lane. Both this and the clip are in the same time as the segments. */
  adBreaks?: [fromSeconds: number, toSeconds: number][];
  clip?: Clip;
  notices: string[];
}

/** A stream whose tracks are chosen. */
export interface StreamSource {
  plan: Plan;
  /** All that there was to choose from. */
  offered?: Track[];
  /** The same tracks, read again: for a live stream's new segments, or for addresses with fresh signatures. */
  reload(signal: AbortSignal): Promise<Plan>;
  /** The same stream without these lanes' tracks, whose segments cannot be had. It throws if nothing can stand in. */
  without?(laneIds: string[], mayBeLower: boolean, signal: AbortSignal): Promise<StreamSource>;
}

/** The error for a dead track that nothing can stand in for. */
export function noSpare(): ReelinError {
  return new ReelinError('not_found', 'The stream offers nothing in place of what could not be had.');
}

/** A segment's key in the spool, which stays the same when its address changes. */
export function slotKey(laneId: string, { run, sequence }: Slot): string {
  return `${laneId} ${run} ${sequence}`;
}

export function endOf(slot: Slot): number {
  return slot.startSeconds + slot.durationSeconds;
}

function withoutUrl({ url: _, ...track }: Track): Omit<Track, 'url'> {
  return track;
}

/** A segment's place, without its address. */
export function slotOf({ run, sequence, startSeconds, durationSeconds, isDurationGuessed, period }: Slot): Slot {
  return { run, sequence, startSeconds, durationSeconds, isDurationGuessed, period };
}

/** A lane before its playlist is read. */
export type ChosenLane = Omit<Lane, 'segments'> & { url: string };

/** The lanes that the chosen tracks make. Sound that lies in the picture's own segments needs none. */
export function lanesOf({ main, audio, text }: Selection, choice: Choice): ChosenLane[] {
  const lanes: ChosenLane[] = [];
  if (main?.url) {
    const audioPosition = audio.findIndex((track) => !track.url || track.url === main.url);
    const audioTrack = audio[audioPosition];
    const keeps = {
      video: !choice.audioOnly,
      audio: audio.length === 0 || audioTrack !== undefined,
      audioTrack: audioTrack && withoutUrl(audioTrack),
      audioPosition: Math.max(0, audioPosition),
    };
    lanes.push({ id: 'main', role: 'main', url: main.url, track: withoutUrl(main), keeps });
  }
  for (const [role, list] of [
    ['audio', audio],
    ['text', text],
  ] as const) {
    for (const [index, track] of list.entries()) {
      if (!track.url || track.url === main?.url) continue;
      lanes.push({ id: `${role}${index}`, role, url: track.url, track: withoutUrl(track) });
    }
  }
  return lanes;
}

/** The lanes of a picture and its sound that come as two files. */
export const PICTURE_LANE: Lane = {
  id: 'main',
  role: 'main',
  track: { id: 'picture', kind: 'video' },
  keeps: { video: true, audio: false },
  segments: [],
};

export const SOUND_LANE: Lane = { id: 'audio0', role: 'audio', track: { id: 'sound', kind: 'audio' }, segments: [] };

/** The lane of a file that holds all its tracks. */
export function wholeFileLane({ audioOnly }: Choice): Lane {
  return {
    id: 'main',
    role: 'main',
    track: { id: '', kind: 'video' },
    keeps: { video: !audioOnly, audio: true },
    segments: [],
  };
}
