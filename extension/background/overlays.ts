import { KeyedLock } from '../../shared/basics/concurrency.ts';
import { matchesSite } from '../../shared/settings/site-rules.ts';
import { browser, ignoreGone } from '../platform/browser.ts';
import { isHostless } from '../platform/engine-ids.ts';
import type { Services } from './services.ts';
import { choiceOf, type OverlayButton, type OverlayView } from './views.ts';

/** Puts the floating button into the frames that have a player for it, and keeps it current. */
export class Overlays {
  readonly #services: Services;
  /** By tab and frame, what each was last sent. */
  readonly #sent = new WeakMap<object, Map<number, string>>();
  readonly #tabLocks = new KeyedLock<number>();

  constructor(services: Services) {
    this.#services = services;
  }

  /** One tab's updates go in order, so that an older view cannot overtake a newer one while the script loads. */
  refresh(tabId: number): void {
    this.#tabLocks.run(tabId, () => this.#refresh(tabId)).catch(console.error);
  }

  async #refresh(tabId: number): Promise<void> {
    const { detector, endpoints } = this.#services;
    const [rows, preferences, oneClick, offered, jobs] = await Promise.all([
      detector.rows(tabId),
      this.#services.preferences.get(),
      this.#services.oneClick(detector.tabs.find(tabId)?.url ?? ''),
      endpoints.offered(),
      this.#services.jobs(),
    ]);
    const tab = detector.tabs.find(tabId);
    if (!tab) return;
    const isOn = preferences.showsButton && !matchesSite(preferences.buttonOffSites, tab.url);
    const sent = this.#sent.get(tab) ?? new Map<number, string>();
    this.#sent.set(tab, sent);
    for (const frameId of sent.keys()) if (!tab.frames[frameId]) sent.delete(frameId);
    for (const [frame, { url: frameUrl, players }] of Object.entries(tab.frames)) {
      const frameId = Number(frame);
      const buttons = rows.flatMap(({ id, url, audioUrl, kind, qualities, isAudio, isLive, ...rest }) => {
        const job = jobs.find((each) => each.id === tab.jobs[id]);
        const shown = job && {
          state: job.state,
          progress: job.progress,
          error: job.error,
          actions: job.actions,
          isLive: job.isLive,
        };
        const row = { id, url, audioUrl, kind, qualities, isAudio, isLive };
        return rest.players
          .filter((player) => isOn && !rest.drm && player.button && player.frameId === frameId)
          .map(({ playerId, src, button }): OverlayButton => {
            const opensList = button === 'list';
            return { row, playerId, src, opensList, job: opensList ? undefined : shown };
          });
      });
      // Rows change places as players start and stop. The buttons should keep theirs, in the tab order too.
      buttons.sort((a, b) => a.playerId - b.playerId);
      const view: OverlayView = {
        buttons,
        oneClick,
        endpoints: buttons.length > 0 ? offered.map(choiceOf) : [],
        canRestream: !isHostless(this.#services.engines.local.link.state),
      };
      const text = JSON.stringify([view, frameUrl, players.map(({ loadedAt }) => loadedAt)]);
      if (sent.get(frameId) === text) continue;
      sent.set(frameId, text);
      await show(tabId, frameId, view);
    }
  }
}

async function show(tabId: number, frameId: number, view: OverlayView): Promise<void> {
  const send = (): Promise<unknown> =>
    browser.tabs.sendMessage(tabId, { to: 'overlay', view }, { frameId }).catch(ignoreGone);
  if ((await send()) || view.buttons.length === 0) return;
  await browser.scripting
    .executeScript({ target: { tabId, frameIds: [frameId] }, files: ['/overlay.js'], injectImmediately: true })
    .then(send, ignoreGone);
}
