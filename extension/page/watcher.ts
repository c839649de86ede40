import { browser } from 'wxt/browser';
import { askProbe } from './asking.ts';
import { nearestView, shadowRootOf } from './elements.ts';
import { MAX_TEXT_LENGTH, MEDIA_ADDRESS, PROBE_EVENT, withOrigin } from './findings.ts';
import { findInline } from './inline.ts';
import { Metadata } from './metadata.ts';
import { Players } from './players.ts';
import { playerAt } from './seen.ts';
import type { Finding, FrameReport, FromWatcher, ToWatcher } from './signals.ts';

declare global {
  /** Shared with the overlay, which runs in the same isolated world. */
  var reelinPlayers: Players | undefined;
  var reelinOverlay: { host: Element; claim(event: MouseEvent): void } | undefined;
}

const MEDIA_EVENTS =
  'loadstart loadedmetadata loadeddata durationchange playing pause ended emptied error encrypted resize timeupdate';
const POINTER_EVENTS = 'pointerdown pointerup mousedown mouseup click dblclick';
const KEPT_FINDINGS = 60;
const MAX_LINKS = 200;

/** A page can forge findings, so it gets only so many characters a second, each finding counting for a few thousand. */
const BUDGET = { most: 3 * MAX_TEXT_LENGTH, perMs: 200, perFinding: 4000 };

/** Runs in every frame. It passes on the probe's findings and reports the frame's players and links, if it has any. */
export function watchFrame(): void {
  if (globalThis.reelinPlayers) return;
  const players = new Players();
  globalThis.reelinPlayers = players;
  const metadata = new Metadata();
  const stopper = new AbortController();
  const roots = new Set<Document | ShadowRoot>();
  const kept = new Map<string, Finding>();
  const searched = new WeakSet<Element>();
  /** Tells this document from the next one in the same frame. */
  const documentKey = Math.random().toString(36).slice(2);
  let blobsInUse = '';
  let links: FrameReport['links'] = [];
  let pointedId: number | undefined;
  let lastReport = '';
  let isWanted = false;

  const send = (message: FromWatcher): void => {
    try {
      browser.runtime.sendMessage(message).catch(() => {});
    } catch {
      // The extension was updated or removed, and this copy is an orphan.
      stopper.abort();
      observer.disconnect();
    }
  };

  const elements = (): HTMLMediaElement[] =>
    nearestView([...roots].flatMap((root) => [...root.querySelectorAll<HTMLMediaElement>('video, audio')]));
  const report = (): void => {
    const described = elements()
      .map((element) => players.describe(element))
      .filter(({ src }) => src);
    const urls = described.map(({ src }) => src).filter((src) => src.startsWith('blob:'));
    if (urls.join() !== blobsInUse) void askProbe({ to: 'keep', urls });
    blobsInUse = urls.join();
    if (blobsInUse) searchScripts();
    isWanted ||= described.length + links.length > 0;
    if (!isWanted) return;
    const page = metadata.read(`${location.href} ${players.loads}`);
    const input = { players: described, links, pointedId, page, documentKey, hasServiceWorker: hasServiceWorker() };
    const text = JSON.stringify(input) + location.href;
    if (text !== lastReport) send({ command: 'frame.report', input });
    lastReport = text;
  };
  const searchScripts = (): void => {
    for (const script of document.querySelectorAll('script:not([src])')) {
      // The parser may not be done with the last one.
      if (searched.has(script) || (document.readyState === 'loading' && !script.nextSibling)) continue;
      searched.add(script);
      findInline(script.textContent, undefined, pass);
    }
  };
  const reportSoon = throttled(report, 30);

  const scan = (): void => {
    const found: FrameReport['links'] = [];
    for (const root of roots) {
      if (!root.isConnected) roots.delete(root);
      // A set is walked to its end even as it grows, so roots inside roots are reached too.
      const walker = document.createTreeWalker(root, NodeFilter.SHOW_ELEMENT);
      for (let node = walker.nextNode(); node; node = walker.nextNode()) {
        const shadowRoot = shadowRootOf(node as Element);
        if (shadowRoot) watch(shadowRoot);
      }
      for (const link of root.querySelectorAll('a')) {
        if (found.length < MAX_LINKS && MEDIA_ADDRESS.test(link.href))
          found.push({ url: link.href, label: link.textContent.slice(0, 300) });
      }
    }
    links = found;
    report();
  };
  const scanSoon = throttled(scan, 250);
  const observer = new MutationObserver(scanSoon);

  const onMediaEvent = ({ target, type }: Event): void => {
    if (!(target instanceof HTMLMediaElement)) return;
    const { timeUpdates } = players.notice(target, type);
    // No event tells of a new title or of an ad break. Both mostly come soon after a start.
    if (type !== 'timeupdate' || timeUpdates < 12 || timeUpdates % 8 === 0) reportSoon();
  };
  function watch(root: Document | ShadowRoot): void {
    if (roots.has(root)) return;
    roots.add(root);
    // Media events do not bubble, and do not leave a shadow root.
    for (const type of MEDIA_EVENTS.split(' '))
      root.addEventListener(type, onMediaEvent, { capture: true, signal: stopper.signal });
    const observe = (): void =>
      observer.observe(root, { subtree: true, childList: true, attributeFilter: ['src', 'href', 'poster', 'content'] });
    // While a page is being parsed, every element would be a change.
    if (document.readyState !== 'loading') observe();
    else document.addEventListener('DOMContentLoaded', () => [observe(), scanSoon()]);
  }

  const onContextMenu = ({ isTrusted, clientX, clientY }: MouseEvent): void => {
    if (!isTrusted) return;
    const pointed = playerAt(elements(), clientX, clientY);
    pointedId = pointed && players.notice(pointed).id;
    report();
  };
  addEventListener('contextmenu', onContextMenu, { capture: true, signal: stopper.signal });

  // Added before any of the page's own, so that a press on the button never reaches those.
  for (const type of POINTER_EVENTS.split(' '))
    addEventListener(type, (event) => globalThis.reelinOverlay?.claim(event as MouseEvent), {
      capture: true,
      signal: stopper.signal,
    });

  function pass(given: Finding): void {
    // A playlist in a data: address has no address of its own.
    const isData = given.type === 'manifest' && given.url.startsWith('data:');
    const finding: Finding = isData ? { type: 'inline', text: given.text } : given;
    if (finding.type !== 'reply') {
      const key = JSON.stringify({ ...finding, text: finding.type === 'inline' ? finding.text.length : 0 });
      kept.delete(key);
      kept.set(key, finding);
      const textLength = (): number =>
        [...kept.values()].reduce((sum, each) => sum + ('text' in each ? each.text.length : 0), 0);
      for (const old of kept.keys()) if (kept.size > KEPT_FINDINGS || textLength() > MAX_TEXT_LENGTH) kept.delete(old);
    }
    // Its player may be in a shadow root that has come without a change to the document.
    if (finding.type === 'mediaSource' || finding.type === 'blob' || finding.type === 'length') scanSoon();
    send({ command: 'frame.finding', input: finding });
  }

  let budget = { left: BUDGET.most, at: Date.now() };
  const onFinding = ({ detail }: CustomEvent): void => {
    if (typeof detail !== 'string') return;
    const left =
      Math.min(BUDGET.most, budget.left + (Date.now() - budget.at) * BUDGET.perMs) - detail.length - BUDGET.perFinding;
    if (left < 0) return;
    budget = { left, at: Date.now() };
    try {
      pass(JSON.parse(withOrigin(detail)));
    } catch {
      // Not from the probe.
    }
  };
  document.addEventListener(PROBE_EVENT, (event) => onFinding(event as CustomEvent), { signal: stopper.signal });

  // A page that was prerendered, or comes back from the back-forward cache, makes no requests as it appears.
  const tellAgain = (): void => {
    for (const input of kept.values()) send({ command: 'frame.finding', input });
    lastReport = '';
    report();
  };
  // The background has to hear of the navigation first, as it clears the tab's list.
  addEventListener('pageshow', ({ persisted }) => persisted && setTimeout(tellAgain, 300));
  document.addEventListener('prerenderingchange', () => setTimeout(tellAgain, 300));
  browser.runtime.onMessage.addListener((message: ToWatcher, _, reply) => {
    if (message.to === 'probe' && message.documentKey === documentKey) {
      void askProbe(message.ask).then(reply);
      return true;
    }
    if (message.to !== 'watcher') return undefined;
    isWanted = true;
    lastReport = '';
    reportSoon();
    scanSoon();
    return undefined;
  });
  watch(document);
  if (document.readyState !== 'loading') scanSoon();
}

/** Runs `work` a little later, once for many calls. On a page where it is slow it runs seldom: at most 1% of the time. */
function throttled(work: () => void, delayMs: number): () => void {
  let isDue = false;
  let restUntil = 0;
  const run = (): void => {
    isDue = false;
    const start = performance.now();
    work();
    restUntil = start + Math.min(40 * delayMs, 100 * (performance.now() - start));
  };
  return () => {
    if (!isDue) setTimeout(run, Math.max(delayMs, restUntil - performance.now()));
    isDue = true;
  };
}

function hasServiceWorker(): boolean {
  try {
    return Boolean(navigator.serviceWorker?.controller);
  } catch {
    // A sandboxed frame may not ask.
    return false;
  }
}
