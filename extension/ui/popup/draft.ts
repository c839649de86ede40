import type { Choice } from '../../../shared/jobs/request.ts';
import { formatClock } from '../../../shared/text/format.ts';
import { readTime } from '../../../shared/text/time.ts';
import type { DownloadOptions } from '../../background/messages.ts';
import type { PopupView, ServerChoice } from '../../background/views.ts';
import type { Row } from '../../detection/model.ts';
import { preferredHeight } from '../../detection/sizes.ts';
import type { OneClick } from '../../platform/picks.ts';
import { wishOf } from '../../platform/picks.ts';
import { t } from '../../platform/strings.ts';

/** What the user has changed about one row. Whatever is absent follows the settings. */
export interface Draft {
  title?: string;
  /** A server's id, or empty for this computer. */
  server?: string;
  /** One entry of the row's menu, or `video` for the picture in the preferred size. */
  pick?: string;
  audio?: string[];
  /** A side file's address, or a track's language. */
  subtitles?: string[];
  from?: string;
  /** For a live stream, how long to record. */
  to?: string;
  liveFrom?: Choice['liveFrom'];
}

/** A window shorter than this is hardly more than the player's own lag. */
const LONG_WINDOW_SECONDS = 120;

/** Where a recording would begin, if the stream reaches back far enough for that to matter. */
export function liveFromOf({ liveFrom, to = '' }: Draft, { windowSeconds = 0 }: Row): Choice['liveFrom'] {
  return windowSeconds < LONG_WINDOW_SECONDS ? undefined : (liveFrom ?? (readTime(to) ? 'now' : 'start'));
}

export function serverOf({ server }: Draft, { servers, preferences }: PopupView): ServerChoice | undefined {
  return servers.find(({ id }) => id === (server ?? preferences.defaultServer));
}

/** What is wrong with a draft's time range, if anything is. */
export function timeProblem({ from = '', to = '' }: Draft, row: Row): string | undefined {
  const unreadable = [from, to].find((text) => text.trim() && readTime(text) === undefined);
  if (unreadable) return t('notATime', unreadable);
  const [start = 0, end] = [readTime(from), readTime(to)];
  if (end !== undefined && end <= start) return t('rangeBackwards');
  return row.durationSeconds && start >= row.durationSeconds
    ? t('rangePastEnd', formatClock(row.durationSeconds))
    : undefined;
}

/** Throws if the time range cannot be read, rather than saving something else than was meant. */
export function optionsOf(draft: Draft, row: Row, oneClick: OneClick): DownloadOptions {
  const problem = timeProblem(draft, row);
  if (problem) throw new Error(problem);
  const [fromSeconds = 0, toSeconds] = [readTime(draft.from ?? ''), readTime(draft.to ?? '')];
  const subtitles =
    draft.subtitles && row.subtitles.filter(({ url, language }) => draft.subtitles?.includes(url ?? language));
  const wish = wishOf(draft.pick);
  const choice: Choice = {
    quality: draft.pick === 'video' ? oneClick.choice.quality : undefined,
    ...wish.choice,
    audioLanguages: draft.audio,
    subtitleLanguages: subtitles?.flatMap(({ url, language }) => (url ? [] : [language])),
    clip: !row.isLive && (fromSeconds || toSeconds) ? { fromSeconds, toSeconds } : undefined,
    recordSeconds: row.isLive ? toSeconds : undefined,
    liveFrom: liveFromOf(draft, row) && draft.liveFrom,
  };
  return {
    title: draft.title,
    server: draft.server,
    preset: wish.preset,
    // Firefox keeps undefined fields in a message, and they would blank out the settings.
    choice: Object.fromEntries(Object.entries(choice).filter(([, value]) => value !== undefined)),
    subtitles: subtitles?.flatMap(({ url, language }) => (url ? [{ url, language: language || undefined }] : [])),
  };
}

/** The entry of a row's menu that Download will save. */
export function pickOfRow({ pick }: Draft, row: Row, { oneClick, quality }: PopupView): string {
  if (pick) return pick;
  const isHeightless = oneClick.pick && !Number(oneClick.pick) && row.kind !== 'subtitles';
  if (isHeightless && !(row.isAudio && oneClick.pick === 'audio')) return oneClick.pick ?? '';
  const height = row.kind === 'page' && oneClick.isRemembered ? oneClick.pick : preferredHeight(row, quality);
  return String(height ?? 'video');
}
