import type { Downloads, Tabs } from 'webextension-polyfill';
import type { Job } from '../../shared/jobs/job.ts';
import { redactUrl } from '../../shared/text/redact.ts';
import type { Headers, Row } from '../detection/model.ts';
import { browser, IS_FIREFOX, ignoreGone } from '../platform/browser.ts';
import { Stored } from '../platform/stored.ts';
import { t } from '../platform/strings.ts';
import { askPage } from '../session/page-reads.ts';

const PREFIX = 'browser-';
const POLL_MS = 500;
const START_MS = 10_000;

/** Without a host, the browser's own downloads save direct files. They are shown as jobs like any other. */
export class BrowserDownloads {
  /** Only this class writes the key, and session storage does not outlive an update. */
  readonly #jobs = new Stored('session', 'browserDownloads', (stored) => (stored ?? []) as Job[]);
  readonly #onJob: (job: Job) => void;
  #timer: ReturnType<typeof setTimeout> | undefined;

  constructor(onJob: (job: Job) => void) {
    this.#onJob = onJob;
    browser.downloads?.onChanged.addListener(() => void this.#poll());
  }

  static owns(jobId: string): boolean {
    return jobId.startsWith(PREFIX);
  }

  all(): Promise<Job[]> {
    return this.#jobs.get();
  }

  async start(row: Row, filename: string, headers: Headers, tab: Tabs.Tab): Promise<Job> {
    // Of the headers that a page cannot set, the downloads API takes only Referer, and only in Firefox.
    const isAllowed = (name: string): boolean =>
      name === 'referer' ? IS_FIREFOX : !/^(cookie|origin|user-agent|dnt|sec-|accept)/.test(name);
    const id = await browser.downloads.download({
      url: row.url,
      filename,
      headers: Object.entries(headers).flatMap(([name, value]) => (isAllowed(name) ? [{ name, value }] : [])),
      ...(IS_FIREFOX && { incognito: tab.incognito, cookieStoreId: tab.cookieStoreId }),
    });
    return this.#follow(id, row, tab);
  }

  /** Only the page that made a Blob can have the browser save it, and the browser may refuse without a word. */
  async startInPage(row: Row, filename: string, page: string, tab: Tabs.Tab): Promise<Job> {
    const { url } = (await askPage(page, { to: 'link', url: row.url }).catch(ignoreGone)) ?? {};
    if (!url) throw new Error(t('memoryGone'));
    const startedAfter = new Date(Date.now() - 1000).toISOString();
    await browser.tabs.sendMessage(tab.id ?? -1, { to: 'save', url, name: filename }, { frameId: row.frameId });
    for (let waitedMs = 0; waitedMs < START_MS; waitedMs += POLL_MS / 5) {
      const item = (await browser.downloads.search({ startedAfter })).find((each) => each.url === url);
      if (item) return this.#follow(item.id, row, tab);
      await new Promise((resolve) => setTimeout(resolve, POLL_MS / 5));
    }
    throw new Error(t('memoryNotStarted'));
  }

  async #follow(id: number, row: Row, tab: Tabs.Tab): Promise<Job> {
    const job: Job = {
      id: PREFIX + id,
      state: 'running',
      url: redactUrl(row.url),
      title: row.title,
      isLive: false,
      isPrivate: tab.incognito,
      createdAt: Date.now(),
      files: [],
      notices: [],
      actions: ['cancel'],
    };
    await this.#jobs.update((jobs) => [...jobs.slice(-19), job]);
    await this.#poll();
    return job;
  }

  async act(jobId: string, action: string): Promise<void> {
    const id = Number(jobId.slice(PREFIX.length));
    if (action === 'cancel') await browser.downloads.cancel(id);
    else if (action === 'remove') await this.#jobs.update((jobs) => jobs.filter((job) => job.id !== jobId));
    else await browser.downloads.show(id);
  }

  async #poll(): Promise<void> {
    const running = (await this.all()).filter(({ state }) => state === 'running');
    for (const before of running) {
      const id = Number(before.id.slice(PREFIX.length));
      const [item] = await browser.downloads.search({ id });
      const job: Job = { ...before, ...changeOf(item) };
      if (job.error?.code === 'not_media') await browser.downloads.removeFile(id).catch(ignoreGone);
      let isNews = false;
      await this.#jobs.update((jobs) => {
        isNews = jobs.some((each) => each.id === job.id && each.state === 'running');
        return isNews ? jobs.map((each) => (each.id === job.id ? job : each)) : jobs;
      });
      if (isNews) this.#onJob(job);
    }
    clearTimeout(this.#timer);
    if (running.length > 0) this.#timer = setTimeout(() => this.#poll(), POLL_MS);
  }
}

function changeOf(item: Downloads.DownloadItem | undefined): Partial<Job> {
  const ended: Partial<Job> = { finishedAt: Date.now(), progress: undefined, actions: ['remove'] };
  if (!item || item.error === 'USER_CANCELED') return { ...ended, state: 'cancelled' };
  const { state, mime = '', error = '', bytesReceived: bytes, totalBytes } = item;
  if (state === 'in_progress' || item.paused)
    return { progress: { stage: 'fetch', bytes, fraction: totalBytes > 0 ? bytes / totalBytes : undefined } };
  if (state === 'interrupted')
    return { ...ended, state: 'failed', error: { code: 'network', message: t('browserDownloadFailed', error ?? '') } };
  if (/html|json/.test(mime))
    return { ...ended, state: 'failed', error: { code: 'not_media', message: t('browserDownloadNotMedia') } };
  return {
    ...ended,
    state: 'done',
    files: [item.filename],
    sizeBytes: item.fileSize,
    notices: [t('browserDownloadUnchecked')],
  };
}
