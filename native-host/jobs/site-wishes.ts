import { isLargerThanWanted } from '../../shared/manifests/choose.ts';
import { videoCodecFamily } from '../../shared/manifests/codecs.ts';
import { shorterSide, type Track } from '../../shared/manifests/model.ts';
import type { Choice } from '../../shared/protocol/request.ts';
import type { SiteChoice } from '../sources/site-choice.ts';
import type { Probe } from '../tools/ffprobe.ts';

/** Where a saved file is not what the site said it would be, so that a wish which seemed met is not. */
export function differencesFrom(
  { streams }: Probe,
  { selection, knowsLanguages }: SiteChoice,
  choice: Choice,
): string[] {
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
