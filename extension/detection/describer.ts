import { isManifestFormat } from '../../shared/manifests/sniff.ts';
import { MAX_TEXT_LENGTH } from '../page/findings.ts';
import { identityOf, isRequestFor, isWeb, shapeOf } from './addresses.ts';
import type { Detector } from './detector.ts';
import { factsOf, familiesOf } from './families.ts';
import type { Source, TabState } from './model.ts';
import { findSource, noteFinding } from './sightings.ts';

const RECHECK_MS = 400;
const PATIENCE_MS = 1100;
const SLOW_BYTES_PER_MS = 200;
const MAX_FETCHES_PER_PAGE = 40;
const SECOND_LOOKS = 6;

/** Fetches a text with the tab's own session. */
type FetchText = (
  tabId: number,
  tab: TabState,
  target: { url: string; frameId: number },
  maxBytes: number,
) => Promise<{ url: string; text: string; isWhole: boolean }>;

/**
 * Reads the manifests that the probe could not see: those that a worker or the browser's own player loaded.
 * An address that the page has not used may be good for one request, so it is left alone until the popup is opened.
 */
export class Describer {
  readonly #detector: Detector;
  readonly #fetchText: FetchText;
  readonly #tried = new WeakMap<TabState, Set<string>>();
  readonly #timers = new Set<number>();
  /** When each was first found to have no text. */
  readonly #missedAt = new WeakMap<Source, number>();

  constructor(detector: Detector, fetchText: FetchText) {
    this.#fetchText = fetchText;
    this.#detector = detector;
    detector.tabs.listeners.add((tabId) => this.#describeSoon(tabId));
  }

  async describe(tabId: number, isUserLooking: boolean): Promise<void> {
    const tab = this.#detector.tabs.find(tabId);
    const rows = await this.#detector.rows(tabId);
    if (!tab || rows.length === 0) return;
    const tried = this.#tried.get(tab) ?? new Set();
    this.#tried.set(tab, tried);
    const wanted = this.#unread(tabId, tab, isUserLooking);
    // A player that is fed from nowhere known may have got its playlist, in disguise, through a worker.
    if (rows.some(({ kind, playerId }) => kind === 'page' && playerId !== undefined))
      wanted.push(...this.#ambiguous(tabId, tab));
    const reads = wanted.map(async ({ url, frameId }) => {
      if (!isWeb(url) || tried.has(identityOf(url)) || tried.size >= MAX_FETCHES_PER_PAGE) return;
      tried.add(identityOf(url));
      const reply = await this.#fetchText(tabId, tab, { url, frameId }, MAX_TEXT_LENGTH).catch(() => undefined);
      if (this.#detector.tabs.find(tabId) !== tab) return;
      const known = findSource(tab, url);
      if (known && !reply) known.isUnreadable = true;
      if (!reply) return this.#detector.tabs.changed(tabId);
      const { loader, seenAt, requestedAt } = known ?? {};
      const request = this.#detector.recent(tabId).findLast((each) => each.url === url);
      if (known && reply.url !== url) known.finalUrl = reply.url;
      const source = noteFinding(
        tab,
        { type: 'manifest', url: reply.url, text: reply.text, isWhole: reply.isWhole },
        frameId,
        request,
      );
      // This request was not the page's.
      if (source && known) Object.assign(source, { url, loader, seenAt, requestedAt });
      else if (source && !request) source.loader = undefined;
      else if (known && isManifestFormat(known.kind)) Object.assign(known, { isConfirmed: true, isRuledOut: true });
      if (source) this.#detector.noteEarlySegments(tabId, source);
      this.#detector.tabs.changed(tabId);
    });
    await Promise.all(reads);
  }

  #describeSoon(tabId: number): void {
    if (this.#timers.has(tabId) || !this.#detector.tabs.find(tabId)?.frames[0]) return;
    this.#timers.add(tabId);
    setTimeout(() => this.#timers.delete(tabId) && this.describe(tabId, false), RECHECK_MS);
  }

  /** Whether the probe has had time to bring the text of a reply that has begun. */
  #isOverdue(tabId: number, source: Source): boolean {
    const missedAt = this.#missedAt.get(source) ?? Date.now();
    this.#missedAt.set(source, missedAt);
    const isOverdue = Date.now() - missedAt > PATIENCE_MS + (source.sizeBytes ?? 0) / SLOW_BYTES_PER_MS;
    if (!isOverdue) this.#describeSoon(tabId);
    return isOverdue;
  }

  #unread(tabId: number, tab: TabState, isUserLooking: boolean): Pick<Source, 'url' | 'frameId'>[] {
    return familiesOf(tab).flatMap((family) => {
      const { root, members } = family;
      const isManifest = ({ kind }: Source): boolean => isManifestFormat(kind) || kind === 'list';
      const unread = members.filter(
        (each) =>
          isManifest(each) &&
          !each.summary &&
          !(each.id in tab.texts) &&
          (each.loader ? this.#isOverdue(tabId, each) : isUserLooking),
      );
      const unopened = (root.summary?.variants ?? []).filter(
        (listed) => !members.some(({ url }) => isRequestFor(listed, url)),
      );
      const { drm, durationSeconds, isLive } = factsOf(family);
      // One protected variant does not make the others so.
      const isUnopened = members.length === 1 && !durationSeconds && !isLive;
      const count = drm ? 8 : isUserLooking && isUnopened && (!root.loader || this.#isOverdue(tabId, root)) ? 1 : 0;
      return [...unread, ...unopened.slice(0, count).map((url) => ({ url, frameId: root.frameId }))];
    });
  }

  #ambiguous(tabId: number, tab: TabState): Pick<Source, 'url' | 'frameId'>[] {
    const recent = this.#detector.recent(tabId).filter(({ type }) => !type.endsWith('_frame'));
    const shapes = Map.groupBy(recent, ({ url }) => shapeOf(url));
    return recent
      .filter(
        ({ url, status, mime, sizeBytes = 0 }) =>
          status === 200 &&
          sizeBytes < 1e6 &&
          /^$|octet-stream|text\/plain|xml|^image/.test(mime) &&
          !findSource(tab, url),
      )
      .filter(({ url }) => shapes.get(shapeOf(url))?.length === 1)
      .slice(-SECOND_LOOKS);
  }
}
