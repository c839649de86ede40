import type { Choice } from '../../../shared/jobs/request.ts';
import { videoCodecFamily } from '../../../shared/manifests/codecs.ts';
import { shorterSide, type Track } from '../../../shared/manifests/model.ts';
import { isLargerThanWanted } from '../../../shared/planning/choose.ts';
import type { Plan } from '../../../shared/planning/plan.ts';
import { endOf } from '../../../shared/planning/plan.ts';
import { formatClock } from '../../../shared/text/format.ts';
import type { Probe } from '../../tools/ffmpeg/ffprobe.ts';
import { probe } from '../../tools/ffmpeg/ffprobe.ts';
import { isSegmented } from '../../tools/yt-dlp/info.ts';
import type { ChosenFormats, SiteSelection } from '../select/index.ts';
import { absentSubtitles } from '../select/index.ts';
import type { Outcome } from '../task/outputs.ts';
import { isMedia } from '../task/outputs.ts';
import type { Uses } from '../task/services.ts';

/** What the user should know of a site's video, once its file is there to hold against what the site said. */
export async function siteNotices(
  site: SiteSelection,
  { task, outputs }: Outcome,
  listed: Plan | undefined,
  { tools, signal }: Uses<'tools' | 'signal'>,
): Promise<string[]> {
  const { found, asked, chosen, access } = site;
  const notices: string[] = [];
  const { duration = 0, playlist_count = 1 } = found.info;
  const last = listed?.isLive || asked.convertTo === 'subtitles' ? undefined : listed?.lanes[0]?.segments.at(-1);
  if (last && endOf(last) < duration * 0.98 - 2 - (listed?.skippedAdSeconds ?? 0))
    notices.push(`The site says ${formatClock(duration)}, but offers only ${formatClock(endOf(last))}.`);

  // A manifest speaks for itself, and the choice among its tracks has said what is missing.
  const hasManifest = access !== undefined && 'manifestUrl' in access;
  const media = outputs.find(isMedia);
  if (media && chosen) notices.push(...chosen.caveats);
  if (media && chosen && !hasManifest)
    notices.push(...differencesFrom(await probe(tools, media.path, signal), chosen, asked));
  if (chosen && !hasManifest) notices.push(...absentSubtitles(site));
  if (!access && asked.skipAds && chosen?.picks.some(({ format }) => isSegmented(format)))
    notices.push('Ads in this stream could not be left out.');
  if (media && chosen?.fault) notices.push(chosen.fault);
  if (playlist_count > 1 && !task.request.item)
    notices.push(`The page has ${playlist_count} videos. This is the first.`);
  return notices;
}

/** Where a saved file is not what the site said it would be, so that a wish which seemed met is not. */
function differencesFrom({ streams }: Probe, { selection, knowsLanguages }: ChosenFormats, choice: Choice): string[] {
  const [picture, sound] = ['video', 'audio'].map((kind) => streams.find((stream) => stream.kind === kind));
  const languages = choice.audioLanguages?.filter((tag) => tag !== 'all') ?? [];
  const isUnlabelled = sound && !sound.language && !knowsLanguages && languages.length > 0;
  const notices = isUnlabelled
    ? [`The site does not say what language the sound is in, so it may not be “${languages[0]}”.`]
    : [];
  const chosen = selection.main;
  if (!picture || !chosen) return notices;

  const [side, stated] = [shorterSide(picture) ?? 0, shorterSide(chosen)];
  // Sites round their sizes, and name a wide film after the screen that it fills.
  const sides = [picture.width ?? 0, picture.height ?? 0, (Math.max(picture.width ?? 0, side) * 9) / 16];
  const isAsStated = !stated || sides.some((each) => Math.abs(each - stated) <= stated / 10);
  const isTooLarge = (size: Pick<Track, 'width' | 'height'>): boolean => isLargerThanWanted(size, choice);
  if (!isAsStated && side < stated) notices.push(`The site calls this ${stated}p, but the picture is ${side}p.`);
  if (choice.convertTo) return notices;
  if (isTooLarge({ height: side / 1.05 }) && !isTooLarge(chosen))
    notices.push(`The picture turned out to be ${side}p, more than the ${choice.quality}p that was asked for.`);
  const { videoCodec, hdr } = choice;
  if (videoCodec && videoCodecFamily(chosen.codecs) === videoCodec && picture.codec_name !== videoCodec)
    notices.push(`The site calls this ${videoCodec}, but it is ${picture.codec_name}.`);
  if (hdr === false && !chosen.isHdr && picture.isHdr) notices.push('The picture turned out to be HDR.');
  return notices;
}
