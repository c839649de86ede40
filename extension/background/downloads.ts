import { hasCode } from '../../shared/basics/errors.ts';
import type { Job } from '../../shared/jobs/job.ts';
import { isManifestFormat } from '../../shared/manifests/sniff.ts';
import { checkSite } from '../../shared/settings/site-rules.ts';
import { portableName } from '../../shared/templates/file-name.ts';
import { redactUrl } from '../../shared/text/redact.ts';
import { isWeb } from '../detection/addresses.ts';
import { preferredHeight } from '../detection/sizes.ts';
import { BrowserDownloads } from '../host/browser-downloads.ts';
import { fetchFiles } from '../host/remote-files.ts';
import { fingerprintOf } from '../host/renewal.ts';
import { allowedSession, LOCAL } from '../host/servers.ts';
import { browser } from '../platform/browser.ts';
import { t } from '../platform/strings.ts';
import { storeOf } from '../session/cookies.ts';
import { headersFor } from '../session/session.ts';
import type { DownloadOptions, PageInputs } from './messages.ts';
import type { Services } from './services.ts';
import { fileNameOf, type Subject } from './subject.ts';

/** Starts the download of a row: by the engine, or without one by the browser if that can save it whole. */
export async function startDownload(
  services: Services,
  subject: Subject,
  options: DownloadOptions = {},
): Promise<void> {
  const { tabId, state } = subject;
  const { choice } = options;
  const height = preferredHeight(subject.row, choice?.quality ?? (await services.memory.get()).quality);
  const url = subject.row.qualities.find((size) => size.height === height)?.url ?? subject.row.url;
  const row = { ...subject.row, url, title: options.title?.trim() || subject.row.title };
  checkSite(await services.preferences.get(), row.url, state.url);
  if (row.drm) throw new Error(t('protectedExplanation'));
  const isWhole =
    (row.kind === 'file' || row.kind === 'subtitles' || row.kind === 'memory') &&
    !row.isLive &&
    !row.audioUrl &&
    !choice?.clip &&
    !(choice?.audioOnly && !row.isAudio);
  const byBrowser = async (): Promise<Job> => {
    const name = row.format ? fileNameOf(row) : portableName(row.title);
    const session = await subject.session(row);
    return row.kind === 'memory'
      ? services.browserDownloads.startInPage(row, name, session.page ?? '', subject.tab)
      : services.browserDownloads.start(row, name, headersFor(session, row.url), subject.tab);
  };
  // A server cannot reach into a page.
  const server = row.kind === 'memory' ? LOCAL : options.server;
  const job = await addJob(services, { ...subject, row }, { ...options, server }).catch((error) => {
    if (!hasCode(error, 'engine_unavailable') || !isWhole || !browser.downloads) throw error;
    return byBrowser();
  });
  state.jobs[row.id] = job.id;
  services.detector.tabs.changed(tabId);
}

async function addJob(
  { engines, tickets }: Services,
  subject: Subject,
  { choice, subtitles, title, server }: DownloadOptions,
): Promise<Job> {
  const { tabId, tab, state, row } = subject;
  const engine = await engines.get(server);
  // The host starts while the cookies are being read.
  engine.link.connect().catch(() => {});
  const [session, storeId, browserId] = await Promise.all([subject.session(row), storeOf(tabId), engine.browserId()]);
  const job = await engine.link.call('jobs.add', {
    url: row.url,
    audioUrl: row.audioUrl,
    route: row.kind === 'page' ? 'site' : row.kind === 'link' ? 'auto' : undefined,
    title: row.title || undefined,
    names: title?.trim() ? { title } : undefined,
    // One click should not queue a whole channel.
    list: 'first',
    pictureUrl: row.picture && isWeb(row.picture) ? row.picture : undefined,
    pageUrl: state.url || undefined,
    durationSeconds: row.playerSeconds ?? (isManifestFormat(row.kind) ? row.durationSeconds : undefined),
    isPrivate: tab.incognito,
    session: await engines.sendable(engine, session),
    browserId: engine.server ? undefined : browserId,
    choice,
    subtitles,
  });
  await tickets.put({
    jobId: job.id,
    serverId: engine.server?.id ?? LOCAL,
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
  // A quick failure may have been reported before there was a ticket to go with it.
  engine.see(engine.jobs.get(job.id) ?? job);
  return job;
}

/** Does what a job's button says, on whichever engine has the job. */
export async function actOnJob(
  services: Services,
  { id, action, server: serverId }: PageInputs['job.act'],
): Promise<void> {
  const { link, server } = await (serverId === undefined ? services.engines.ofJob(id) : services.engines.get(serverId));
  if (BrowserDownloads.owns(id)) {
    await services.browserDownloads.act(id, action);
    services.engines.onChange();
  } else if (action === 'file' || action === 'folder') {
    await (server ? fetchFiles(server, link.call, id) : link.call('jobs.open', { id, target: action }));
  } else if (action === 'page') {
    const ticket = await services.tickets.find(id);
    if (!ticket || ticket.isPrivate) throw new Error(t('pageUnknown'));
    await browser.tabs.create({
      url: ticket.pageUrl,
      ...(ticket.storeId?.startsWith('firefox-') && { cookieStoreId: ticket.storeId }),
    });
  } else {
    await link.call(`jobs.${action}`, { id });
  }
}
