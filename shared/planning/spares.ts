import type { Choice } from '../jobs/request.ts';
import { shorterSide, type Track } from '../manifests/model.ts';
import { chooseTracks, type Selection } from './choose.ts';

/**
 * Chooses again without the tracks that cannot be had. The same quality from another server always will do, and
 * another quality if `mayBeLower`. Gives nothing rather than lose the picture, the sound or its language.
 */
export function chooseSpares(
  tracks: Track[],
  isDead: (track: Track) => boolean,
  choice: Choice,
  mayBeLower: boolean,
  source?: string,
): Selection | undefined {
  const first = chooseTracks(tracks, choice, source);
  if (![first.main, ...first.audio].some((track) => track && isDead(track))) return first;
  const alive = tracks.filter((track) => !isDead(track));
  const hasSound = (video: Track, among: Track[]): boolean =>
    among.some(({ kind, group }) => kind === 'audio' && group !== undefined && group === video.audioGroup);
  const playable = alive.filter((track) => hasSound(track, alive) || !hasSound(track, tracks));
  if (!playable.some(({ kind, drm }) => kind === (first.main ?? first.audio[0])?.kind && !drm)) return undefined;
  const spare = chooseTracks(playable, choice, source);
  const contentOf = ({ main, audio }: Selection): string =>
    JSON.stringify([main?.kind, main?.isAlternate, audio.map((track) => [track.language, track.isDescription])]);
  if (contentOf(spare) !== contentOf(first)) return undefined;

  const qualityOf = ({ main, audio }: Selection): string =>
    JSON.stringify([main, ...audio].map((track) => track && [track.height, track.codecs, track.bitsPerSecond]));
  if (qualityOf(spare) === qualityOf(first)) return spare;
  // A format that was named is the only one wanted.
  if (!mayBeLower || choice.formatId) return undefined;
  const [wanted, got] = [first, spare].map(({ main }) => main && shorterSide(main));
  const notice =
    wanted && got && wanted !== got
      ? `The ${wanted}p version could not be had from the server, so the ${got}p one was saved.`
      : 'The chosen quality could not be had from the server, so the next best was saved.';
  // The source does have the size that was asked for.
  const others = spare.notices.filter((each) => first.notices.includes(each) || !/picture of|bitrate/.test(each));
  return { ...spare, notices: [...others, notice] };
}
