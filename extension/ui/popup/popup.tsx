import { Settings, SquareArrowOutUpRight } from 'lucide-preact';
import { render, type VNode } from 'preact';
import { browser } from 'wxt/browser';
import type { PopupView, TabFacts } from '../../background/views.ts';
import { openPopupWindow } from '../../background/windows.ts';
import { t } from '../../platform/strings.ts';
import { follow } from '../ask.ts';
import baseStyles from '../base.css?inline';
import { IconButton, Note } from '../controls.tsx';
import { HostLine, HostNotice } from '../host-notice.tsx';
import { JobList } from './job-list.tsx';
import { MediaList } from './media-list.tsx';
import popupStyles from './popup.css?inline';

/** `?tab=ID` shows that tab, `?job=ID` one job alone, and neither the tab that the toolbar belongs to. */
export async function showPopup(): Promise<void> {
  const query = new URLSearchParams(location.search);
  const jobId = query.get('job') ?? undefined;
  const isWindow = query.size > 0;
  // The styles are read while the browser looks for the tab.
  const tabs = isWindow ? [] : browser.tabs.query({ active: true, currentWindow: true });
  document.head.append(Object.assign(document.createElement('style'), { textContent: baseStyles + popupStyles }));
  const [tab] = await tabs;
  document.body.classList.toggle('fluid', isWindow || /Android/.test(navigator.userAgent));
  document.body.classList.toggle('alone', jobId !== undefined);
  const draw = (view: PopupView): void =>
    render(<Popup view={view} isWindow={isWindow} jobId={jobId} />, document.body);
  const first = tab && location.protocol === 'moz-extension:' && (await viewAtHand(tab));
  if (first) draw(first);
  follow(`popup ${tab?.id ?? query.get('tab') ?? -1}`, draw);
}

/** Messages pass through the browser's main process, which is busy with showing the popup. Firefox has a way round. */
async function viewAtHand(tab: TabFacts): Promise<PopupView | undefined> {
  try {
    const background = browser.extension.getBackgroundPage() as typeof globalThis | null;
    return structuredClone(await background?.reelinPopupView?.(tab));
  } catch {
    // The background has just gone to sleep. The port wakes it.
    return undefined;
  }
}

function Popup({ view, isWindow, jobId }: { view: PopupView; isWindow: boolean; jobId?: string }): VNode {
  const jobs = jobId ? view.jobs.filter(({ id }) => id === jobId) : view.jobs;
  const isOptional = view.host.state === 'missing' || view.host.state === 'absent';
  const popOut = (): Promise<void> => openPopupWindow(`tab=${view.tab.id}`).then(() => window.close());
  return (
    <>
      <header>
        <h1 class="brand">
          <img src="/icons/48.png" width="20" height="20" alt="" />
          Reelin
        </h1>
        {!isWindow && browser.windows && (
          <IconButton label={t('popOut')} onClick={popOut}>
            <SquareArrowOutUpRight />
          </IconButton>
        )}
        <IconButton label={t('options')} onClick={() => browser.runtime.openOptionsPage()}>
          <Settings />
        </IconButton>
      </header>
      <main>
        {!isOptional && <HostNotice host={view.host} />}
        {jobId ? <JobList jobs={jobs} servers={view.servers} /> : <MediaList view={view} />}
        {jobId && jobs.length === 0 && view.host.state === 'ready' && <Note tone="plain">{t('jobGone')}</Note>}
      </main>
      {!jobId && <JobList jobs={jobs} servers={view.servers} />}
      {isOptional && (
        <footer>
          <HostLine state={view.host.state} />
        </footer>
      )}
    </>
  );
}
