import { setTimeout as sleep } from 'node:timers/promises';
import { languageMatch } from '../../shared/manifests/languages.ts';
import { hasCode, ReelinError } from '../../shared/protocol/errors.ts';
import { formatClock } from '../../shared/text/format.ts';
import { isMedia } from '../output/naming.ts';
import { lacking } from '../output/remarks.ts';
import { subtitlesBeside } from '../output/subtitles.ts';
import { endOf } from '../sources/plan.ts';
import { chooseOnSite, type Findings, type SiteChoice } from '../sources/site-choice.ts';
import { openSiteStream, type StreamRoute, streamRouteOf } from '../sources/site-stream.ts';
import { mediaTracks, playableFormats, type TextTrack } from '../sources/site-tracks.ts';
import { probe } from '../tools/ffprobe.ts';
import { type Found, findOnSite } from '../tools/yt-dlp.ts';
import type { DownloadFailure } from '../tools/yt-dlp-download.ts';
import { isSegmented } from '../tools/yt-dlp-info.ts';
import type { JobContext, Outcome } from './context.ts';
import { saveStream } from './save-stream.ts';
import { wholeOrClip } from './save-subtitles.ts';
import { type SilentFailure, saveSiteFiles } from './site-files.ts';
import { chooseSubtitles, fetchSubtitles } from './site-subtitles.ts';
import { differencesFrom } from './site-wishes.ts';

/** How often another format is tried in place of one that cannot be had. */
const MAX_SPARES = 3;

/** The longest that a site is waited for when it says that a format is not there yet. */
const MAX_WAIT_MS = 120_000;

/** Saves the video that yt-dlp finds behind an address, or gives the entries of the list that it finds. */
export async function saveSite(url: string, context: JobContext, isFallback = false): Promise<Outcome> {
  const find = () => findOnSite(url, context, isFallback ? 'first' : undefined);
  const found = await find();
  if ('items' in found) {
    if (found.items.length === 0) throw new ReelinError('not_media', 'The list has no entries that can be saved.');
    context.describe({ title: found.title });
    return { outputs: [], notices: found.notices, items: found.items };
  }
  let outcome: Outcome;
  try {
    outcome = await saveFound(found, !(isFallback && url === context.request.url), context);
  } catch (error) {
    if (!(error instanceof LeftToYtDlp)) throw error;
    context.log(`Leaving the stream to yt-dlp, as the own fetcher failed: ${error.message}`, 'warn');
    // Its links may have been good for one use.
    const again = await find();
    if ('items' in again) throw error.cause;
    outcome = await saveFound(again, false, context);
  }
  const { playlist_count = 1 } = context.request.item ? {} : found.info;
  if (playlist_count > 1) outcome.notices.push(`The page has ${playlist_count} videos. This is the first.`);
  return outcome;
}

class LeftToYtDlp extends Error {}

/** Chooses, and chooses again if a format turns out dead, or without the sound that it was taken for. */
async function saveFound(found: Found, mayStream: boolean, context: JobContext): Promise<Outcome> {
  const { choice } = context;
  if (choice.convertTo === 'subtitles' && playableFormats(found.info).length === 0)
    return saveTextAlone(found, context);
  const findings: Findings = { deadIds: [], silentIds: [] };
  let firstFailure: unknown;
  for (let spares = 0; spares <= MAX_SPARES; spares++) {
    const chosen = chooseOnSite(found, choice, findings);
    if (!chosen || (findings.silentIds.length > 0 && chosen.selection.audio.length === 0)) break;
    try {
      return await saveChosen(found, chosen, mayStream ? streamRouteOf(found, chosen, context) : undefined, context);
    } catch (error) {
      const { deadIds = [], silentIds = [] } = error as Partial<DownloadFailure & SilentFailure>;
      const isDead = deadIds.length > 0 && hasCode(error, 'not_found', 'access_denied', 'http_error', 'damaged', 'drm');
      if (!isDead && silentIds.length === 0) throw error;
      context.log(`Trying another format: ${(error as Error).message}`, 'warn');
      firstFailure ??= error;
      findings.deadIds.push(...deadIds);
      findings.silentIds.push(...silentIds);
    }
  }
  throw firstFailure;
}

/**
 * A plain HLS or DASH stream goes to the own fetcher, which checks every segment and keeps tracks in step. yt-dlp
 * fetches the rest, and whatever the own fetcher is turned away from.
 */
async function saveChosen(
  found: Found,
  chosen: SiteChoice,
  route: StreamRoute | undefined,
  outer: JobContext,
): Promise<Outcome> {
  const { choice } = outer;
  const hasManifest = route !== undefined && 'manifestUrl' in route;
  if (choice.convertTo === 'subtitles' && !hasManifest) return saveTextAlone(found, outer);
  const { fault, selection, parts } = chosen;
  if (fault && !outer.acceptsHoles && choice.convertTo !== 'subtitles') throw new ReelinError('incomplete', fault);
  outer.about.language = selection.audio[0]?.language;
  // Once the site has told the languages apart, the files' own tags, which are often wrong, have no say.
  const context =
    chosen.knowsLanguages && !hasManifest ? { ...outer, choice: { ...choice, audioLanguages: [] } } : outer;
  const texts = chooseSubtitles(found, choice);
  const outcome = route
    ? await saveAsStream(route, found, chosen, texts, context)
    : await saveAsFiles(found, chosen, texts, context);

  const media = outcome.outputs.find(isMedia);
  const probed = media && !hasManifest ? await probe(outer.tools, media.path, outer.signal) : undefined;
  const keepsAds = !route && choice.skipAds && parts.some(({ format }) => isSegmented(format));
  const notices = [
    ...outcome.notices,
    ...(media ? chosen.caveats : []),
    ...(probed ? differencesFrom(probed, chosen, choice) : []),
    ...(hasManifest ? [] : absentSubtitles(texts, outer)),
    ...(keepsAds ? ['Ads in this stream could not be left out.'] : []),
    ...(fault && media ? [fault] : []),
  ];
  return { ...outcome, notices, isIncomplete: outcome.isIncomplete || Boolean(fault && media) };
}

async function saveAsFiles(
  found: Found,
  chosen: SiteChoice,
  texts: TextTrack[],
  context: JobContext,
): Promise<Outcome> {
  const { subtitles, notices } = await fetchSubtitles(found, texts, context);
  const chosenIds = chosen.parts.map(({ format }) => format.format_id);
  const hasOtherSound = mediaTracks(found.info, {}).some(
    ({ kind, id, pictureId, isAlternate }) => kind === 'audio' && !pictureId && !isAlternate && !chosenIds.includes(id),
  );
  const outcome = await saveSiteFiles(found, chosen, subtitles, hasOtherSound, context);
  return { ...outcome, notices: [...chosen.selection.notices, ...outcome.notices, ...notices] };
}

async function saveAsStream(
  route: StreamRoute,
  found: Found,
  chosen: SiteChoice,
  texts: TextTrack[],
  outer: JobContext,
): Promise<Outcome> {
  outer.log('yt-dlp found a stream, which the own fetcher takes over.');
  const { subtitleLanguages = [], convertTo } = outer.choice;
  const hasManifest = 'manifestUrl' in route;
  const beside = texts.filter(({ file }) => !hasManifest || !isSegmented(file));
  const fromManifest = subtitleLanguages.filter(
    (tag) => hasManifest && !beside.some(({ language }) => languageMatch(tag, language)),
  );
  const readyAtMs = 1000 * Math.max(...chosen.parts.map(({ format }) => format.available_at ?? 0));
  if (readyAtMs > Date.now())
    await sleep(Math.min(MAX_WAIT_MS, readyAtMs - Date.now()), undefined, { signal: outer.signal });
  try {
    const { stream, context } = await openSiteStream(route, found, chosen, fromManifest, outer);
    const { plan } = stream;
    const isInStream = ({ language }: TextTrack): boolean =>
      plan.lanes.some(({ role, track }) => role === 'text' && languageMatch(language ?? 'und', track.language) === 2);
    const { subtitles, notices } = await fetchSubtitles(
      found,
      beside.filter((text) => !isInStream(text)),
      outer,
    );
    const outcome = await saveStream(stream, await context.savedPlan.load(), context, subtitles);
    const [last, promised = 0] = [plan.lanes[0]?.segments.at(-1), found.info.duration];
    if (
      last &&
      !plan.isLive &&
      convertTo !== 'subtitles' &&
      endOf(last) < promised * 0.98 - 2 - (plan.skippedAdSeconds ?? 0)
    )
      notices.push(`The site says ${formatClock(promised)}, but offers only ${formatClock(endOf(last))}.`);
    return { ...outcome, notices: [...outcome.notices, ...notices] };
  } catch (error) {
    if (hasCode(error, 'unsupported', 'bad_manifest', 'not_media', 'bad_key', 'access_denied', 'browser_only'))
      throw new LeftToYtDlp(error.message, { cause: error });
    // The picture is the likeliest to be dead, and the only one that there are many of.
    const deadIds = chosen.parts.slice(0, 1).map(({ format }) => format.format_id);
    throw hasCode(error, 'not_found', 'http_error', 'drm') ? Object.assign(error, { deadIds }) : error;
  }
}

async function saveTextAlone(found: Found, context: JobContext): Promise<Outcome> {
  const texts = chooseSubtitles(found, context.choice);
  const { subtitles, notices, failure } = await fetchSubtitles(found, texts, context);
  if (failure && subtitles.length === 0) throw failure;
  const outputs = await subtitlesBeside([wholeOrClip(context)], subtitles, 'alone', context);
  return { outputs, notices: [...absentSubtitles(texts, context), ...notices] };
}

function absentSubtitles(texts: TextTrack[], { choice }: JobContext): string[] {
  return lacking(
    'subtitles',
    choice.audioOnly ? [] : (choice.subtitleLanguages ?? []),
    texts.map(({ language }) => language),
  );
}
