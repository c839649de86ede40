import type { Tabs } from 'webextension-polyfill';
import { sourceUrlSchema } from '../../shared/jobs/request.ts';
import type { Session } from '../../shared/jobs/session.ts';
import { portableName } from '../../shared/templates/file-name.ts';
import { isWeb, signedIdentityOf } from '../detection/addresses.ts';
import { declaredFamily } from '../detection/binding.ts';
import { guessByAddress } from '../detection/classify.ts';
import { pageFamily } from '../detection/families.ts';
import type { Row, TabState } from '../detection/model.ts';
import { rowOf } from '../detection/rows.ts';
import { linkTitle, pageTitle } from '../detection/titles.ts';
import { browser } from '../platform/browser.ts';
import { t } from '../platform/strings.ts';
import { sessionFor } from '../session/session.ts';
import type { Services } from './services.ts';

/** A row that the user has chosen to do something with. */
export interface Subject {
  tabId: number;
  tab: Tabs.Tab;
  state: TabState;
  row: Row;
  /** For the row, or for another of its sizes. */
  session(target?: Row): Promise<Session>;
}

export type Pick = (rows: Row[], state: TabState, tab: Tabs.Tab) => Row | undefined;

/** The row of a tab that `pick` finds, with what it takes to act on it. It throws if the row is gone. */
export async function subjectOf({ detector }: Services, tabId: number, pick: Pick): Promise<Subject> {
  const [tab, rows] = await Promise.all([browser.tabs.get(tabId), detector.rows(tabId)]);
  const state = detector.tabs.open(tabId);
  state.url ||= tab.url ?? '';
  const row = pick(rows, state, tab);
  if (!row) throw new Error(t('rowGone'));
  return { tabId, tab, state, row, session: (target = row) => sessionFor(tabId, state, target) };
}

/** Picks a row by its id. With a `frameId`, only one that plays in that frame. */
export function byId(rowId: string, frameId?: number): Pick {
  const isInFrame = (row: Row): boolean =>
    frameId === undefined || [row, ...row.players].some((each) => each.frameId === frameId);
  return (rows) => rows.find((row) => row.id === rowId && isInFrame(row));
}

/** The page itself, for yt-dlp. */
export const wholePage: Pick = (_, state, tab) => {
  if (!isWeb(state.url)) throw new Error(t('notWeb'));
  const title = pageTitle(state.frames[0]?.page ?? { title: tab.title }, state.url);
  return { ...rowOf(state, { family: pageFamily(state.url, 0) }, true), title };
};

/** An address from a link or a selection, whether or not it is listed. */
export function byAddress(text: string, label: string, frameId: number): Pick {
  return (rows, state) => {
    const written = text.trim().replace(/^[<("']+|[>)"'.,]+$/g, '');
    const checked = sourceUrlSchema.safeParse(
      /^[\w-]+(\.[\w-]+)+\//.test(written) ? `https://${written}` : written,
    ).data;
    if (!checked || /\s/.test(checked)) throw new Error(t('notAnAddress'));
    const url = new URL(checked).href;
    const listed = rows.find((row) => signedIdentityOf(row.url) === signedIdentityOf(url));
    if (listed) return listed;
    const row = rowOf(state, { family: declaredFamily(url, frameId), label }, false);
    return guessByAddress(url) ? row : { ...row, kind: 'link', title: linkTitle(label) };
  };
}

export function fileNameOf({ title, format, kind, isAudio }: Row): string {
  const extension = (kind === 'file' || kind === 'memory' || kind === 'subtitles') && format;
  return `${portableName(title) || 'download'}.${extension || (isAudio ? 'm4a' : 'mp4')}`;
}
