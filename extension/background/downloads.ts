import { hasCode } from '../../shared/basics/errors.ts';
import type { Job } from '../../shared/jobs/job.ts';
import { isWeb } from '../detection/addresses.ts';
import { preferredHeight } from '../detection/sizes.ts';
import type { Engine } from '../host/engine.ts';
import { fetchFiles } from '../host/remote-files.ts';
import { browser } from '../platform/browser.ts';
import { isHostless, LOCAL } from '../platform/engine-ids.ts';
import { choiceFor } from '../platform/picks.ts';
import { t } from '../platform/strings.ts';
import { needsHost } from '../saving/limits.ts';
import type { DownloadOptions, PageInputs } from './messages.ts';
import { withOneClick } from './one-click.ts';
import { checkMayFetch, sourceOfRow } from './row-source.ts';
import type { Services } from './services.ts';
import type { Subject } from './subject.ts';

/** Starts the download of a row: on its engine, or in the browser itself where there is no host. */
export async function startDownload(services: Services, subject: Subject, given: DownloadOptions = {}): Promise<void> {
  const { engines } = services;
  const { tabId, state } = subject;
  const oneClick = await services.oneClick(state.url);
  const options = subject.row.kind === 'subtitles' ? given : withOneClick(given, oneClick);
  const quality = options.choice?.quality ?? choiceFor(oneClick, options.preset).quality ?? 'best';
  const height = preferredHeight(subject.row, quality);
  const url = subject.row.qualities.find((size) => size.height === height)?.url ?? subject.row.url;
  const row = { ...subject.row, url, title: options.title?.trim() || subject.row.title };
  await checkMayFetch(services, { ...subject, row });
  // A server cannot reach into a page.
  const engine = await engines.get(row.kind === 'memory' ? LOCAL : options.server);
  const job = await addJob(services, engine, { ...subject, row }, options).catch((error) => {
    const isPlainFile = (row.kind === 'file' || row.kind === 'subtitles') && !row.isLive && !options.choice?.clip;
    if (!hasCode(error, 'engine_unavailable') || !(engine.server ? isPlainFile : isHostless(engine.link.state)))
      throw error;
    if (row.isLive || ['station', 'list', 'broadcast'].includes(row.kind)) throw needsHost('live');
    return addJob(services, engines.inBrowser, { ...subject, row }, options);
  });
  state.jobs[row.id] = job.id;
  services.detector.tabs.changed(tabId);
}

async function addJob(
  services: Services,
  engine: Engine,
  subject: Subject,
  { preset, choice, subtitles, title }: DownloadOptions,
): Promise<Job> {
  const { tab, row } = subject;
  // The host starts while the cookies are being read.
  engine.link.connect().catch(() => {});
  const { source, ticketFor } = await sourceOfRow(services, engine, subject);
  const job = await engine.link.call('jobs.add', {
    ...source,
    names: title?.trim() ? { title } : undefined,
    // One click should not queue a whole channel.
    list: 'first',
    pictureUrl: row.picture && isWeb(row.picture) ? row.picture : undefined,
    isPrivate: tab.incognito,
    preset,
    choice,
    subtitles,
  });
  await services.tickets.put(await ticketFor(job.id));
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
  if (action === 'file' || action === 'folder') {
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
