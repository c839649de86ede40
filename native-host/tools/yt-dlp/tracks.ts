import type { Choice } from '../../../shared/jobs/request.ts';
import { canonicalLanguage, languageMatch } from '../../../shared/manifests/languages.ts';
import { shorterSide, type Track } from '../../../shared/manifests/model.ts';
import { formatsOf, isSegmented, type SiteFormat, type SiteInfo, type SiteSubtitle } from './info.ts';

/** Turns what yt-dlp lists into the tracks that a manifest would give. The fields are those of its InfoExtractor. */

const PICTURES = /^(mhtml|jpe?g|png|webp|heic|avif)$/;
const SOUNDS = /^(m4a|mp3|aac|opus|oga|ogg|flac|wav|aiff?|mka|weba|wma)$/;

/** Copies that are not quite the thing itself, by the notes that extractors give them. */
export const SECOND_RATE = {
  preview: /preview|snippet/i,
  trailer: /trailer/i,
  watermarked: /watermark/i,
  damaged: /damaged|unplayable/i,
  altered: /AI-upscaled|\bDRC\b|music track/i,
};

/** The words in which an extractor says that a format is second-rate. */
export function notesOf({ format_id, format_note }: SiteFormat): string {
  // TikTok notes "no watermark" too.
  return `${format_id ?? ''} ${format_note ?? ''}`.replace(/(no|without|un)[ _-]?watermark/gi, '');
}

/** Storyboards and photos are listed among the formats too. */
export function playableFormats(info: SiteInfo): SiteFormat[] {
  return formatsOf(info).filter(
    ({ vcodec, acodec, ext = '' }) => (vcodec !== 'none' || acodec !== 'none') && !PICTURES.test(ext),
  );
}

export function isSoundAlone({ vcodec, ext = '', height }: SiteFormat): boolean {
  return vcodec === 'none' || (vcodec === undefined && !height && SOUNDS.test(ext));
}

/** A format with picture and sound gives a track of each. `silentIds` have turned out to have no sound after all. */
export function mediaTracks(info: SiteInfo, choice: Choice, silentIds: string[] = []): Track[] {
  const formats = playableFormats(info);
  const hasSound = (format: SiteFormat): boolean => {
    if (isSoundAlone(format)) return true;
    if (format.acodec === 'none' || silentIds.includes(format.format_id ?? '')) return false;
    // A master that names no codecs leaves it open, unless it has renditions of sound.
    const isBeside = (other: SiteFormat): boolean => isSoundAlone(other) && other.manifest_url === format.manifest_url;
    return format.acodec !== undefined || !format.manifest_url || !formats.some(isBeside);
  };
  const [sounds, silent] = [formats.filter(hasSound), formats.filter((format) => !hasSound(format))];
  const tracks = formats.flatMap((format, rank): Track[] => {
    const { format_id: id = String(rank) } = format;
    const common = { rank, ...meritOf(format), drm: format.has_drm === true ? 'DRM' : undefined };
    const sound = { ...common, ...soundOf(format, sounds) };
    if (isSoundAlone(format)) return [{ ...sound, id }];
    const picture = { ...common, ...pictureOf(format, formats), id };
    if (hasSound(format)) return [picture, { ...sound, id: `${id} sound`, pictureId: id }];
    // A picture alone may still be made for a language, with its subtitles burnt in.
    const wanted = choice.audioLanguages?.[0];
    const isForeign =
      wanted && format.language ? !languageMatch(wanted, format.language) : !isMostWanted(format, silent);
    return [isForeign ? { ...picture, preference: common.preference - 0.25 } : picture];
  });
  // Where no language is the default, the first listed counts as the main one, and yt-dlp lists the best last.
  return tracks.reverse();
}

function meritOf(format: SiteFormat): { preference: number; isAlternate: boolean } {
  const { preference = -1, has_drm, protocol = '', ext } = format;
  const notes = notesOf(format);
  const isDoubtful = has_drm === 'maybe' || /MISSING POT/.test(notes) || /^(rt[ms]p|mms|f4)/.test(protocol);
  return {
    preference: preference - (isDoubtful ? 0.5 : 0),
    isAlternate: preference < -1 || ext === 'gif' || Object.values(SECOND_RATE).some((note) => note.test(notes)),
  };
}

function pictureOf(format: SiteFormat, all: SiteFormat[]): Omit<Track, 'id'> {
  const { vcodec, ext, fps, vbr, tbr, dynamic_range = 'SDR' } = format;
  const sized = all.filter((other) => sizeOf(other).height && !isSoundAlone(other));
  // An original upload often has no size, and only its quality says that it is the best.
  const isAboveAll = sized.every(({ quality = -1 }) => quality < (format.quality ?? -1));
  const largest = Math.max(0, ...sized.map((other) => shorterSide(sizeOf(other)) ?? 0));
  return {
    kind: 'video',
    ...(sizeOf(format).height || !isAboveAll ? sizeOf(format) : { height: largest || undefined }),
    codecs: vcodec ?? { webm: 'vp8', ogv: 'theora' }[ext ?? ''],
    bitsPerSecond: 1000 * (vbr || tbr || 0) || undefined,
    frameRate: fps,
    isHdr: dynamic_range !== 'SDR',
  };
}

export function sizeOf(format: SiteFormat): Pick<Track, 'width' | 'height'> {
  const { width, height } = format;
  if (height) return { width, height };
  const named = Number(/(?<!\d)(\d{3,4})p/i.exec(notesOf(format))?.[1]);
  return { height: named || (width && Math.round((width * 9) / 16)) || undefined };
}

function soundOf(format: SiteFormat, sounds: SiteFormat[]): Omit<Track, 'id'> {
  const { acodec, ext, abr, tbr, language, format_note = '' } = format;
  const isDescription = /-desc$/.test(language ?? '') || /descripti|audiodesk|h(ö|oe)rfassung/i.test(format_note);
  return {
    kind: 'audio',
    codecs: acodec ?? (ext === 'webm' ? 'opus' : ext),
    bitsPerSecond: 1000 * (abr || (isSoundAlone(format) && tbr) || 0) || undefined,
    channels: format.audio_channels,
    language: language && languageOf(language.replace(/-desc$/, '')),
    isDescription,
    // The original has 10 at YouTube, and what its player would start with 5.
    isDefault: isMostWanted(format, sounds) && sounds.some((other) => !isMostWanted(other, sounds)),
  };
}

function isMostWanted({ language_preference = -1 }: SiteFormat, among: SiteFormat[]): boolean {
  return among.every((other) => (other.language_preference ?? -1) <= language_preference);
}

/** Sites put more than a language into its tag: `en-orig`, `ai-zh`, `en-x-autogen`, `de-nP7-2PuUl7o`. */
function languageOf(tag: string): string | undefined {
  const [language] =
    /^[a-z]{2,3}(?:[-_][A-Z][a-z]{3})?(?:[-_](?:[A-Z]{2}|\d{3}))?(?![a-zA-Z\d])/.exec(tag.replace(/^ai-/, '')) ?? [];
  const plain = language ?? /^[a-z]{2,3}\b/i.exec(tag)?.[0];
  return plain && plain !== 'und' ? canonicalLanguage(plain) : undefined;
}

/** The forms of subtitles that can be read, the best first. Comments and chats come as JSON or XML of their own. */
const SUBTITLE_FORMS = ['vtt', 'srt', 'ttml', 'dfxp', 'tt', 'ass', 'ssa', 'mp4', 'ismt'];

export interface TextTrack extends Track {
  file: SiteSubtitle;
  isTranslated: boolean;
}

/** Automatic subtitles count as alternates, so that written ones in the same language go first. */
export function textTracks(info: SiteInfo, { automaticSubtitles, subtitleLanguages = [] }: Choice): TextTrack[] {
  const tracksOf = (listed: SiteInfo['subtitles'], isAutomatic: boolean): TextTrack[] =>
    Object.entries(listed).flatMap(([key, files]) => {
      const [file] = SUBTITLE_FORMS.flatMap((form) =>
        files
          .filter(({ ext }) => ext === form)
          .reverse()
          .sort((a, b) => Number(isSegmented(a)) - Number(isSegmented(b))),
      );
      if (!file || /^(live_chat|rechat|danmaku|comments)$/.test(key)) return [];
      const isForced = /forced/i.test(`${key} ${file.name}`);
      const isAlternate = isAutomatic || /^ai-|autogen/.test(key);
      const isTranslated = isAutomatic && /[?&]tlang=/.test(file.url ?? '');
      return [{ id: key, kind: 'text', language: languageOf(key), isForced, isAlternate, isTranslated, file }];
    });
  const written = tracksOf(info.subtitles, false);
  const automatic = automaticSubtitles ? tracksOf(info.automatic_captions, true) : [];
  const own = [...written, ...automatic.filter(({ isTranslated }) => !isTranslated)];
  // A site may translate them into every language there is, so a translation has to be asked for by name.
  const isAsked = ({ language }: Track): boolean =>
    subtitleLanguages.some(
      (tag) => languageMatch(tag, language) && !own.some((other) => languageMatch(tag, other.language)),
    );
  return [...own, ...automatic.filter((track) => track.isTranslated && isAsked(track))];
}
