import { browser, ignoreGone, WEB_URLS } from '../platform/browser.ts';
import type { Preferences } from '../platform/preferences.ts';

const PROBE = {
  id: 'probe',
  js: ['probe.js'],
  runAt: 'document_start',
  world: 'MAIN',
  allFrames: true,
  matchOriginAsFallback: true,
} as const;

let registering = Promise.resolve();

/** Registers the probe for every site but those where the user has switched it, or Reelin, off. */
export function registerProbe({ probeOffSites, siteMode, blockedSites }: Preferences): Promise<void> {
  const excludeMatches = [...probeOffSites, ...(siteMode === 'block' ? blockedSites : [])].flatMap(matchPatternOf);
  const register = async (): Promise<void> => {
    const [current] = await browser.scripting.getRegisteredContentScripts({ ids: [PROBE.id] });
    if (current && String(current.excludeMatches?.toSorted() ?? []) === String(excludeMatches.toSorted())) return;
    if (current) await browser.scripting.unregisterContentScripts({ ids: [PROBE.id] });
    await browser.scripting.registerContentScripts([
      { ...PROBE, js: [...PROBE.js], matches: WEB_URLS, ...(excludeMatches.length > 0 && { excludeMatches }) },
    ]);
  };
  registering = registering.then(register).catch(console.error);
  return registering;
}

/** The browser's patterns allow a star only at the start of a host, and no port. Other entries cannot be put to it. */
function matchPatternOf(site: string): string[] {
  const [, host, path = '/'] = /^(?:[a-z*]+:\/\/)?(?:\*?\.)?([^\s/:*]+)(?::\d+)?(\/.*)?$/i.exec(site.trim()) ?? [];
  if (!host || !URL.canParse(`http://${host}`)) return [];
  const { hostname } = new URL(`http://${host}`);
  return [`*://${/^[\d.]+$/.test(hostname) ? '' : '*.'}${hostname}${path.replace(/\*?$/, '*')}`];
}

/** Chrome leaves the pages that are already open without a newly installed content script. */
export async function watchOpenTabs(): Promise<void> {
  for (const { id: tabId = -1, discarded } of await browser.tabs.query({ url: WEB_URLS })) {
    if (!discarded)
      browser.scripting.executeScript({ target: { tabId, allFrames: true }, files: ['/watcher.js'] }).catch(ignoreGone);
  }
}
