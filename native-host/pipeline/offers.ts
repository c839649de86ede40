import type { Format, Inspection } from '../../shared/jobs/inspection.ts';
import { choiceSchema } from '../../shared/jobs/request.ts';
import { codecName } from '../../shared/manifests/codecs.ts';
import { shorterSide, type Track } from '../../shared/manifests/model.ts';
import type { SiteInfo } from '../tools/yt-dlp/info.ts';
import { isSoundAlone, playableFormats, sizeOf, textTracks } from '../tools/yt-dlp/tracks.ts';

/** What a source offers, in the one form that people choose from. */

type Offer = Pick<Inspection, 'formats' | 'subtitles'>;

const MAX_FORMATS = 200;
const MAX_SUBTITLES = 400;

/** The formats and subtitles among a manifest's tracks. */
export function offerOfStream(tracks: Track[], seconds: number | undefined): Offer {
  const clear = tracks.filter(({ drm }) => !drm);
  const formats = clear.flatMap((track): Format[] => {
    const { id, kind, frameRate, isHdr, codecs, language, bitsPerSecond } = track;
    const height = shorterSide(track);
    if (kind === 'text') return [];
    const sizeBytes = bitsPerSecond && seconds ? Math.round((bitsPerSecond * seconds) / 8) : undefined;
    const codec = codecs && codecName(codecs);
    return [{ id, kind, height, frameRate, isHdr, codec, language, bitsPerSecond, sizeBytes, isSizeEstimate: true }];
  });
  // An HLS variant's bandwidth counts its sound already.
  const areApart = clear.every(({ url }) => !url);
  const languages = new Set(clear.filter(({ kind }) => kind === 'text').map(({ language = 'und' }) => language));
  return {
    formats: bestFirst(areApart ? withSound(formats, () => true) : formats),
    subtitles: [...languages].slice(0, MAX_SUBTITLES).map((language) => ({ language, isAutomatic: false })),
  };
}

/** The formats and subtitles that yt-dlp has listed. */
export function offerOfSite(info: SiteInfo): Offer {
  const all = playableFormats(info).filter(({ has_drm }) => has_drm !== true);
  const formats = all.map((format): Format => {
    const { format_id = '0', vcodec, acodec, filesize, filesize_approx, tbr, dynamic_range = 'SDR' } = format;
    const codec = isSoundAlone(format) ? acodec : vcodec;
    const estimate = filesize_approx ?? (tbr && info.duration ? (tbr * 1000 * info.duration) / 8 : undefined);
    return {
      id: format_id,
      kind: isSoundAlone(format) ? 'audio' : 'video',
      height: shorterSide(sizeOf(format)),
      frameRate: format.fps,
      isHdr: dynamic_range !== 'SDR',
      codec: codec && codecName(codec),
      container: format.ext,
      language: format.language,
      bitsPerSecond: tbr && tbr * 1000,
      sizeBytes: filesize ?? estimate,
      isSizeEstimate: filesize === undefined,
    };
  });
  const written = [...new Set(textTracks(info, {}).map(({ id, language = id }) => language))];
  const automatic = Object.keys(info.automatic_captions).filter((language) => !written.includes(language));
  return {
    // yt-dlp lists the worst first.
    formats: bestFirst(withSound(formats, (index) => all[index]?.acodec === 'none').reverse()),
    subtitles: [...written, ...automatic]
      .slice(0, MAX_SUBTITLES)
      .map((language) => ({ language, isAutomatic: !written.includes(language) })),
  };
}

function withSound(formats: Format[], isSilent: (index: number) => boolean): Format[] {
  const soundBytes = Math.max(
    0,
    ...formats.filter(({ kind }) => kind === 'audio').map(({ sizeBytes = 0 }) => sizeBytes),
  );
  return formats.map((format, index) =>
    format.kind === 'video' && format.sizeBytes && isSilent(index)
      ? { ...format, sizeBytes: format.sizeBytes + soundBytes }
      : format,
  );
}

function bestFirst(formats: Format[]): Format[] {
  return formats
    .filter(({ id }) => choiceSchema.safeParse({ formatId: id }).success)
    .sort(
      (a, b) =>
        b.kind.localeCompare(a.kind) ||
        (b.height ?? 0) - (a.height ?? 0) ||
        (b.bitsPerSecond ?? 0) - (a.bitsPerSecond ?? 0),
    )
    .slice(0, MAX_FORMATS);
}
