import type { JobRequest } from '../../shared/jobs/request.ts';
import { isManifestFormat } from '../../shared/manifests/sniff.ts';
import { checkSite } from '../../shared/settings/site-rules.ts';
import { redactUrl } from '../../shared/text/redact.ts';
import type { Engine } from '../host/engine.ts';
import { fingerprintOf } from '../host/renewal.ts';
import { allowedSession } from '../host/servers.ts';
import type { Ticket } from '../host/tickets.ts';
import { browser } from '../platform/browser.ts';
import { checkNotWithheld, IS_STORE_BUILD } from '../platform/store-build.ts';
import { t } from '../platform/strings.ts';
import { storeOf } from '../session/cookies.ts';
import type { Services } from './services.ts';
import type { Subject } from './subject.ts';

/** Throws unless Reelin may fetch a row. */
export async function checkMayFetch({ preferences }: Services, { tabId, tab, state, row }: Subject): Promise<void> {
  checkSite(await preferences.get(), row.url, state.url);
  // yt-dlp would find the video in any frame of a page.
  const frames = row.kind === 'page' && IS_STORE_BUILD ? await browser.webNavigation.getAllFrames({ tabId }) : [];
  checkNotWithheld(row.url, state.url, tab.url, ...(frames ?? []).map((frame) => frame.url));
  if (row.drm) throw new Error(t('protectedExplanation'));
}

/** What an engine is told of a row, and what the browser keeps in order to find the row again for a renewal. */
export async function sourceOfRow({ engines }: Services, engine: Engine, subject: Subject) {
  const { tabId, tab, state, row } = subject;
  const [session, storeId, browserId] = await Promise.all([subject.session(row), storeOf(tabId), engine.browserId()]);
  const source = {
    url: row.url,
    audioUrl: row.audioUrl,
    route: row.kind === 'page' ? 'site' : row.kind === 'link' ? 'auto' : undefined,
    title: row.title || undefined,
    pageUrl: state.url || undefined,
    durationSeconds: row.playerSeconds ?? (isManifestFormat(row.kind) ? row.durationSeconds : undefined),
    session: await engines.sendable(engine, session),
    browserId: engine.server ? undefined : browserId,
  } satisfies JobRequest;
  const ticketFor = async (jobId: string): Promise<Ticket> => ({
    jobId,
    serverId: engine.id,
    pageUrl: state.url,
    storeId,
    isPrivate: tab.incognito,
    rowId: row.id,
    looseUrl: redactUrl(row.url),
    seconds: row.durationSeconds,
    fingerprint: await fingerprintOf(row.url, allowedSession(engine.server, session)),
    suppliedAt: Date.now(),
    bytes: 0,
    fruitless: 0,
    isWaiting: false,
  });
  return { source, ticketFor };
}
