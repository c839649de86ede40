import type { Job } from '../../shared/jobs/job.ts';
import { isActive } from '../../shared/jobs/job-states.ts';
import { browser, ignoreGone } from '../platform/browser.ts';
import { t } from '../platform/strings.ts';
import type { Services } from './services.ts';

const COLOURS = { count: '#4f46e5', progress: '#15803d' };

/** The badge counts what a tab has. While anything is downloading, it shows how far that has got. */
export async function paintBadge(services: Services, tabId: number): Promise<void> {
  const [rows, jobs] = await Promise.all([services.detector.rows(tabId), services.jobs()]);
  const count = rows.filter(({ minor }) => !minor).length;
  const active = jobs.filter(({ state }) => isActive(state));
  const isBusy = active.length > 0;
  const text = isBusy ? progressText(active) : count > 99 ? '99+' : count ? String(count) : '';
  const title = isBusy ? t('badgeDownloading', active.length) : count ? t('badgeFound', count) : 'Reelin';
  await Promise.all([
    browser.action.setBadgeText({ tabId, text }),
    browser.action.setTitle({ tabId, title }),
    text && browser.action.setBadgeBackgroundColor({ tabId, color: isBusy ? COLOURS.progress : COLOURS.count }),
    text && browser.action.setBadgeTextColor({ tabId, color: '#ffffff' }),
  ]).catch(ignoreGone);
}

function progressText(active: Job[]): string {
  const finite = active.filter(({ isLive }) => !isLive);
  if (finite.length === 0) return t('badgeRecording');
  const done = finite.reduce((sum, { progress }) => sum + (progress?.fraction ?? 0), 0);
  return `${Math.min(99, Math.floor((done / finite.length) * 100))}%`;
}
