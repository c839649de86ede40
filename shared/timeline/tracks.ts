import { ReelinError } from '../basics/errors.ts';
import type { Choice } from '../jobs/request.ts';
import { languageMatch } from '../manifests/languages.ts';
import type { Lane, Plan } from '../planning/plan.ts';

/** Those of a lane's streams that go into the file. `hasOwnSound`: another lane of the run brings the sound. */
export function keptStreams<Stream extends { kind: string; language?: string; isDefault?: boolean }>(
  { role, keeps }: Lane,
  streams: Stream[],
  hasOwnSound: boolean,
  { audioLanguages = [] }: Choice,
): Stream[] {
  // The first sound becomes the file's default, and is the one that a conversion takes.
  const offered = streams
    .filter(({ kind }) => kind === 'audio')
    .sort((a, b) => Number(b.isDefault ?? 0) - Number(a.isDefault ?? 0));
  const wanted = audioLanguages.flatMap((tag) =>
    offered.filter(({ language }) => tag === 'all' || languageMatch(tag, language)),
  );
  const sounds = wanted.length > 0 ? [...new Set(wanted)] : offered;
  const picture = keeps?.video ? streams.filter(({ kind }) => kind === 'video').slice(0, 1) : [];
  const keepsSound = role === 'audio' || !hasOwnSound || keeps?.audioTrack !== undefined;
  const kept = [...picture, ...(keepsSound ? sounds : [])];
  if (kept.length === 0)
    throw new ReelinError(
      'no_such_track',
      role === 'audio' ? 'The audio track holds no sound.' : 'This media has no sound to save.',
    );
  return kept;
}

/** The picture, then the sounds in the order that the languages were asked for. */
export function inTrackOrder<Stream extends { kind: string; lane: Lane }>(streams: Stream[]): Stream[] {
  const rank = ({ kind, lane }: Stream): number => {
    if (kind === 'video') return -1;
    return lane.role === 'main' ? (lane.keeps?.audioPosition ?? 0) : Number(lane.id.slice('audio'.length));
  };
  return streams.toSorted((a, b) => rank(a) - rank(b));
}

/** What the manifest says of a sound stream. It describes one track, so several in the same segments keep their own labels. */
export function listedTrackOf<Stream extends { lane: Lane; language?: string }>(
  { lane, language }: Stream,
  sounds: Stream[],
): Lane['track'] | undefined {
  if (language && sounds.filter((other) => other.lane === lane).length > 1) return undefined;
  return lane.role === 'main' ? lane.keeps?.audioTrack : lane.track;
}

/** Where the manifest lists sound tracks, the choice among them has said what is missing. */
export function listsSound({ lanes }: Plan): boolean {
  return lanes.some(({ role, keeps }) => role === 'audio' || keeps?.audioTrack);
}
