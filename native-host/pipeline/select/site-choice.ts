import { drmError, ReelinError } from '../../../shared/basics/errors.ts';
import type { Choice } from '../../../shared/jobs/request.ts';
import type { Track } from '../../../shared/manifests/model.ts';
import type { Selection } from '../../../shared/planning/choose.ts';
import type { Lane } from '../../../shared/planning/plan.ts';
import { lanesOf } from '../../../shared/planning/plan.ts';
import { chooseSpares } from '../../../shared/planning/spares.ts';
import type { FoundVideo } from '../../tools/yt-dlp/find.ts';
import type { SiteFormat } from '../../tools/yt-dlp/info.ts';
import { mediaTracks, notesOf, playableFormats, SECOND_RATE } from '../../tools/yt-dlp/tracks.ts';
import type { RuledOut } from '../resolve/index.ts';

/** What is to be fetched from a site. */
export interface ChosenFormats {
  /** Each track's `url` is the id of the format that holds it. */
  selection: Selection;
  /** A format for each lane, the picture first. */
  picks: { lane: Lane; format: SiteFormat }[];
  /** Whether the site says what language any of its sound is in. */
  knowsLanguages: boolean;
  /** What the user should know of these formats, beyond the wishes that were not met. */
  caveats: string[];
  /** Why it would not be the whole thing. */
  fault?: string;
}

/** Chooses among a site's formats as among a manifest's tracks. Gives nothing if no spare is left for a dead one. */
export function chooseOnSite(found: FoundVideo, choice: Choice, ruledOut?: RuledOut): ChosenFormats | undefined {
  const { info } = found;
  const formats = playableFormats(info);
  const tracks = mediaTracks(info, choice, ruledOut?.silentIds);
  checkOffer(found, tracks, choice);
  const knowsLanguages = tracks.some(({ language }) => language);
  const formatIdOf = ({ id, pictureId = id }: Track): string => pictureId;
  const chosen = chooseSpares(
    tracks,
    (track) => Boolean(ruledOut?.deadIds.includes(formatIdOf(track))),
    { ...choice, subtitleLanguages: [], audioLanguages: knowsLanguages ? choice.audioLanguages : [] },
    true,
    'The site',
  );
  if (!chosen) return undefined;
  const located = (track: Track): Track => ({ ...track, url: formatIdOf(track) });
  const selection = { ...chosen, main: chosen.main && located(chosen.main), audio: chosen.audio.map(located) };
  const picks = lanesOf(selection, choice).flatMap(({ url, ...lane }) => {
    const format = formats.find(({ format_id }) => format_id === url);
    return format ? [{ lane: { ...lane, segments: [] }, format }] : [];
  });
  const isNoted = (note: RegExp): boolean => picks.some(({ format }) => note.test(notesOf(format)));
  const caveats = [
    ...found.notices,
    isNoted(SECOND_RATE.watermarked) && !choice.formatId && 'The site offers it only with its watermark.',
    isNoted(SECOND_RATE.damaged) && 'The site marks this format as damaged or unplayable.',
    (isNoted(SECOND_RATE.trailer) || info.media_type === 'trailer') && 'The site calls this a trailer.',
    Boolean(info._has_drm) && 'Some of its formats are protected by DRM, so the best unprotected one was saved.',
    info.live_status === 'post_live' && 'The site is still processing this broadcast, so parts of it may be missing.',
  ];
  const isPreview = found.isPreview || (isNoted(SECOND_RATE.preview) && !choice.formatId);
  return {
    selection,
    picks,
    knowsLanguages,
    caveats: caveats.filter((caveat) => caveat !== false),
    fault: isPreview
      ? 'The site offers only a preview. For the whole, sign in there with an account that may play it, and download it from its page.'
      : undefined,
  };
}

function checkOffer({ info }: FoundVideo, tracks: Track[], { formatId, audioOnly }: Choice): void {
  const has = (kind: Track['kind']): boolean => tracks.some((track) => track.kind === kind);
  const ids = tracks.flatMap(({ id, pictureId }) => (pictureId ? [] : [id]));
  if (formatId !== undefined && !ids.includes(formatId))
    throw new ReelinError(
      'no_such_track',
      `There is no format “${formatId}”. The ids on offer: ${ids.slice(0, 30).join(', ')}.`,
    );
  // What is left when the protected formats are gone may be a picture without its sound.
  if (info._has_drm && !has('audio')) throw drmError();
  if (tracks.length === 0) throw new ReelinError('not_media', 'yt-dlp found only pictures on this page.');
  if (audioOnly && !has('audio')) throw new ReelinError('no_such_track', 'This media has no sound to save.');
}
