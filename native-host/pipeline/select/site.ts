import { delay } from '../../../shared/basics/concurrency.ts';
import { languageMatch } from '../../../shared/manifests/languages.ts';
import { chooseText } from '../../../shared/planning/choose.ts';
import { noSpare } from '../../../shared/planning/plan.ts';
import { planStream } from '../../../shared/planning/planned-stream.ts';
import { missingLanguages } from '../../../shared/planning/unmet-wishes.ts';
import { isSegmented } from '../../tools/yt-dlp/info.ts';
import type { TextTrack } from '../../tools/yt-dlp/tracks.ts';
import { playableFormats, textTracks } from '../../tools/yt-dlp/tracks.ts';
import type { SiteVideo } from '../resolve/index.ts';
import type { Uses } from '../task/services.ts';
import type { Task } from '../task/task.ts';
import { streamWishesOf, withMetadata } from '../task/task.ts';
import type { Selected, SiteSelection } from './selected.ts';
import type { ChosenFormats } from './site-choice.ts';
import { chooseOnSite } from './site-choice.ts';
import type { StreamAccess } from './site-stream.ts';
import { openSiteStream, streamAccessOf } from './site-stream.ts';

/** The longest that a site is waited for when it says that a format is not there yet. */
const MAX_WAIT_MS = 120_000;

type SiteSource = SiteVideo & { task: Task };

/**
 * The formats for a site's video, and the way by which the own fetcher can take them over, if it can. It gives nothing
 * when there is no media to choose, or none is left.
 */
export function chooseFormats({
  task,
  found,
  ruledOut,
}: SiteSource): { chosen: ChosenFormats; access?: StreamAccess } | undefined {
  const { choice, detour } = task;
  if (choice.convertTo === 'subtitles' && playableFormats(found.info).length === 0) return undefined;
  const chosen = chooseOnSite(found, choice, ruledOut);
  if (!chosen || (ruledOut?.silentIds.length && chosen.selection.audio.length === 0)) return undefined;
  return { chosen, access: detour?.mayStream === false ? undefined : streamAccessOf(found, chosen, choice) };
}

/**
 * A plain HLS or DASH stream goes to the own fetcher, which checks every segment and keeps tracks in step. yt-dlp
 * fetches the rest.
 */
export async function selectOnSite(
  source: SiteSource,
  services: Uses<'fetcher' | 'log' | 'signal'>,
): Promise<Selected> {
  const { found } = source;
  const asked = source.task.choice;
  const { chosen, access } = chooseFormats(source) ?? {};
  const hasManifest = access !== undefined && 'manifestUrl' in access;
  const texts = chooseText(asked.audioOnly || found.info.is_live ? [] : textTracks(found.info, asked), asked);
  const site = { found, asked, texts, textsToFetch: texts };
  if (asked.convertTo === 'subtitles' && !hasManifest) return { kind: 'site-subtitles', task: source.task, site };
  if (!chosen) throw noSpare();

  // Once the site has told the languages apart, the files' own tags, which are often wrong, have no say.
  const choice = chosen.knowsLanguages && !hasManifest ? { ...asked, audioLanguages: [] } : asked;
  const task = withMetadata({ ...source.task, choice }, { language: chosen.selection.audio[0]?.language });
  if (!access) return { kind: 'site-formats', task, site: { ...site, chosen } };

  services.log('yt-dlp found a stream, which the own fetcher takes over.');
  await untilAvailable(chosen, services.signal);
  const beside = texts.filter(({ file }) => !hasManifest || !isSegmented(file));
  const fromManifest = (asked.subtitleLanguages ?? []).filter(
    (tag) => hasManifest && !beside.some(({ language }) => languageMatch(tag, language)),
  );
  const { stream: whole, fetcher } = await openSiteStream(access, found, chosen, fromManifest, task, services);
  const isInStream = ({ language = 'und' }: TextTrack): boolean =>
    whole.plan.lanes.some(({ role, track }) => role === 'text' && languageMatch(language, track.language) === 2);
  const textsToFetch = beside.filter((text) => !isInStream(text));
  const stream = await planStream(whole, streamWishesOf(task), fetcher, services.signal);
  return { kind: 'stream', task, stream, site: { ...site, chosen, access, textsToFetch, fetcher } };
}

export async function untilAvailable({ picks }: ChosenFormats, signal: AbortSignal): Promise<void> {
  const waitMs = 1000 * Math.max(...picks.map(({ format }) => format.available_at ?? 0)) - Date.now();
  if (waitMs > 0) await delay(Math.min(MAX_WAIT_MS, waitMs), signal);
}

/** A notice for each wanted language that the site has no subtitles in. */
export function absentSubtitles({ asked, texts }: SiteSelection): string[] {
  const wanted = asked.audioOnly ? [] : (asked.subtitleLanguages ?? []);
  return missingLanguages(
    'subtitles',
    wanted,
    texts.map(({ language }) => language),
  );
}
