import { drmError, ReelinError } from '../basics/errors.ts';
import type { Choice } from '../jobs/request.ts';
import { videoCodecFamily, videoPortability } from '../manifests/codecs.ts';
import { canonicalLanguage, languageMatch } from '../manifests/languages.ts';
import { shorterSide, type Track } from '../manifests/model.ts';

export interface Selection {
  /** The picture, or for sound alone the variant that carries it. Absent when `audio` is all there is. */
  main?: Track;
  /** An HLS rendition without a `url` is inside `main`. */
  audio: Track[];
  text: Track[];
  /** Wishes that could not be met. */
  notices: string[];
}

/** Picks tracks from what one period, one master playlist or one site offers. `source` names it in the notices. */
export function chooseTracks(tracks: Track[], choice: Choice, source = 'The stream'): Selection {
  const notices: string[] = [];
  const lack = (what: string): unknown => notices.push(`${source} has no ${what}.`);
  const named = tracks.find(({ id, kind, drm }) => id === choice.formatId && kind === 'audio' && !drm);
  // An HLS variant has a playlist and belongs to no group. A DASH representation has neither.
  const isVariant = (track: Track): boolean => track.url !== undefined && track.group === undefined;
  const soundVariants = tracks.filter((track) => track.kind === 'audio' && isVariant(track));
  const renditions = tracks.filter((track) => track.kind === 'audio' && !isVariant(track));
  // A sound track that is named goes only with the variants of its own group.
  const videos = prefer(
    tracks.filter((track) => track.kind === 'video'),
    (track) => !named || track.audioGroup === named.group,
  );
  const fitsSound = soundTest(renditions, choice);

  let main: Track | undefined;
  if (named && isVariant(named)) main = named;
  else if (videos.length > 0 && !choice.audioOnly) main = chooseVideo(videos, choice, fitsSound, lack, notices);
  else if (soundVariants.length > 0 && renditions.length === 0) main = chooseByBitrate(clear(soundVariants), choice);
  else if (videos.length + soundVariants.length > 0) {
    const { quality, formatId } = choice;
    main = chooseVideo(videos.length > 0 ? videos : soundVariants, { quality, formatId }, fitsSound, () => {}, []);
  }

  const audio = chooseAudio(
    renditions.filter((track) => track.group === main?.audioGroup),
    choice,
    choice.audioOnly && main?.id !== choice.formatId ? undefined : main,
    lack,
  );
  const texts = tracks.filter((track) => track.kind === 'text' && track.group === main?.textGroup && !track.drm);
  const text = choice.audioOnly ? [] : chooseText(texts, choice, lack);
  const isSoundSeparate = audio.length > 0 && audio.every((track) => track.url || track.group === undefined);
  if (isSoundSeparate && (choice.audioOnly || main?.kind === 'audio')) main = undefined;
  if (!main && audio.length === 0) throw new ReelinError('no_such_track', `${source} offers no video or audio.`);
  return { main, audio, text, notices };
}

export function isLargerThanWanted(picture: Pick<Track, 'width' | 'height'>, { quality }: Choice): boolean {
  return typeof quality === 'number' && (shorterSide(picture) ?? 0) > quality;
}

/** Whether a picture plays with the sound that is wanted most. Where each language has variants of its own, few do. */
function soundTest(renditions: Track[], choice: Choice): (video: Track) => boolean {
  const offered = renditions.filter(({ drm }) => !drm);
  const [wanted] = chooseAudio(offered, choice, undefined, () => {});
  const isAlike = (track: Track): boolean =>
    !track.language ||
    (languageMatch(track.language, wanted?.language ?? track.language) === 2 &&
      Boolean(track.isDescription) === Boolean(wanted?.isDescription));
  return (video) => {
    const own = offered.find(({ pictureId }) => pictureId === video.id);
    // A site's dubs may each be a cut of their own, so a picture goes with the sound that it comes with.
    if (own) return isAlike(own) && (own.isDefault || !wanted?.isDefault || !wanted.pictureId);
    const group = offered.filter(({ group }) => group === video.audioGroup);
    return group.length === 0 || group.some(isAlike);
  };
}

function chooseVideo(
  videos: Track[],
  choice: Choice,
  fitsSound: (video: Track) => boolean,
  lack: (what: string) => unknown,
  notices: string[],
): Track {
  const named = clear(videos).find(({ id }) => id === choice.formatId);
  if (named) return named;
  let pool = prefer(
    prefer(clear(videos), (track) => !track.isAlternate),
    fitsSound,
  );
  const wish = (test: (track: Track) => boolean, what: string): void => {
    if (!pool.some(test) && !choice.convertTo) lack(`${what}, so the nearest was saved`);
    pool = prefer(pool, test);
  };
  const { quality = 'best', videoCodec, hdr, maxBitsPerSecond = Number.POSITIVE_INFINITY } = choice;
  if (videoCodec) wish((track) => videoCodecFamily(track.codecs) === videoCodec, `${videoCodec} video`);
  if (hdr !== undefined) wish((track) => Boolean(track.isHdr) === hdr, hdr ? 'HDR video' : 'SDR video');

  const sideOf = (track: Track): number => shorterSide(track) ?? 0;
  const isLeanEnough = (track: Track): boolean => (track.bitsPerSecond ?? 0) <= maxBitsPerSecond;
  const fits = (track: Track): boolean => !isLargerThanWanted(track, choice) && isLeanEnough(track);
  const wantsSmallest = quality === 'worst' || !pool.some(fits);
  const sign = wantsSmallest ? -1 : 1;
  // At equal size, what looks right on every screen and opens in every player wins.
  const chosen = best(prefer(pool, fits), (track) => [
    wantsSmallest ? 0 : (track.preference ?? 0),
    sign * sideOf(track),
    track.isHdr ? 0 : 1,
    sign * Math.round(track.frameRate ?? 0),
    pool.some(fits) ? videoPortability(track.codecs) : 0,
    sign * (track.bitsPerSecond ?? 0),
    sign * (track.rank ?? 0),
  ]);
  if (isLargerThanWanted(chosen, choice) && !choice.convertTo)
    lack(`picture of ${quality}p or less, so the nearest was saved`);
  if (!isLeanEnough(chosen)) lack('video within that bitrate, so the nearest was saved');
  if (!wantsSmallest && videos.some((track) => track.drm && fits(track) && sideOf(track) > sideOf(chosen)))
    notices.push('Higher qualities are protected by DRM, so the best unprotected one was saved.');
  return chosen;
}

function chooseAudio(
  offered: Track[],
  choice: Choice,
  picture: Track | undefined,
  lack: (what: string) => unknown,
): Track[] {
  if (offered.length === 0) return [];
  const named = offered.find(({ id, drm }) => id === choice.formatId && !drm);
  if (named) return [named];
  const wantsDescription = Boolean(choice.audioDescription);
  const isOwn = (track: Track): boolean => picture !== undefined && track.pictureId === picture.id;
  // A picture that is named keeps its own sound, unless a language is asked for.
  const usual = picture?.id === choice.formatId ? prefer(offered, isOwn) : offered;
  const ofWantedKind = (tracks: Track[]): Track[] =>
    prefer(clear(tracks), (track) => Boolean(track.isDescription) === wantsDescription);
  const pick = (tracks: Track[]): Track => {
    let pool = prefer(tracks, (track) => !track.isAlternate);
    pool = prefer(pool, (track) => Boolean(track.isDefault));
    // Without a default, the first language listed is the main one, whatever the bitrates of the others.
    const language = pool[0]?.language;
    pool = pool.filter((track) => track.language === language || (isOwn(track) && !track.language));
    pool = prefer(prefer(pool, isOwn), (track) => !track.pictureId);
    // Not every player takes these in an MP4.
    if (picture && choice.container !== 'mkv')
      pool = prefer(pool, ({ codecs = '' }) => !/opus|vorbis|flac/i.test(codecs));
    return chooseByBitrate(pool, choice);
  };
  const chosen = byLanguage(offered, choice.audioLanguages, ofWantedKind, pick, (language) =>
    lack(`audio in “${language}”`),
  );
  if (chosen.length === 0) chosen.push(pick(ofWantedKind(usual)));
  if (wantsDescription && !chosen.some((track) => track.isDescription)) lack('audio description');
  return chosen;
}

/** The subtitle tracks in the wanted languages. */
export function chooseText<Text extends Track>(
  offered: Text[],
  choice: Choice,
  lack: (what: string) => unknown = () => {},
): Text[] {
  const ofWantedKind = (tracks: Track[]): Track[] => prefer(tracks, (track) => !track.isAlternate);
  const pick = (tracks: Track[]): Track => best(tracks, (track) => [track.isForced ? 0 : 1, track.isDefault ? 1 : 0]);
  const chosen = byLanguage(offered, choice.subtitleLanguages, ofWantedKind, pick, (language) =>
    lack(`subtitles in “${language}”`),
  );
  return chosen.flatMap((track) => offered.find((each) => each === track) ?? []);
}

/** The right kind of track in another region goes before the wrong kind in the very region. */
function byLanguage(
  offered: Track[],
  wanted: string[] = [],
  ofWantedKind: (tracks: Track[]) => Track[],
  pick: (tracks: Track[]) => Track,
  onMissing: (language: string) => void,
): Track[] {
  const languageOf = (track: Track): string => canonicalLanguage(track.language ?? 'und');
  const defaultFirst = offered.toSorted((a, b) => Number(b.isDefault ?? 0) - Number(a.isDefault ?? 0));
  const languages = wanted.flatMap((language) => (language === 'all' ? defaultFirst.map(languageOf) : [language]));
  const chosen = [...new Set(languages)].flatMap((language) => {
    const matches = offered.filter((track) => languageMatch(language, languageOf(track)) > 0);
    if (matches.length > 0)
      return [pick(prefer(ofWantedKind(matches), (track) => languageMatch(language, track.language) === 2))];
    onMissing(language);
    return [];
  });
  return [...new Set(chosen)];
}

function chooseByBitrate(tracks: Track[], { quality }: Choice): Track {
  const sign = quality === 'worst' ? -1 : 1;
  return best(tracks, ({ preference = 0, bitsPerSecond = 0, rank = 0 }) =>
    [preference, bitsPerSecond, rank].map((value) => sign * value),
  );
}

function clear(tracks: Track[]): Track[] {
  const unprotected = tracks.filter((track) => !track.drm);
  if (unprotected.length === 0) throw drmError(tracks[0]?.drm);
  return unprotected;
}

/** Those that pass the test, or all when none does. */
function prefer(tracks: Track[], test: (track: Track) => boolean): Track[] {
  return tracks.some(test) ? tracks.filter(test) : tracks;
}

/** The track with the highest score, compared field by field. The first wins a tie. */
function best(tracks: Track[], score: (track: Track) => number[]): Track {
  return tracks.reduce((leader, track) => {
    const lead = score(leader);
    const difference = score(track)
      .map((value, index) => value - (lead[index] ?? 0))
      .find((value) => value !== 0);
    return (difference ?? 0) > 0 ? track : leader;
  });
}
