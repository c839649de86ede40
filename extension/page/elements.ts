import { browser } from 'wxt/browser';

const MAX_PLAYERS = 100;

/** Of a long feed, those that are nearest to what shows. They stay in their order. */
export function nearestView(all: HTMLMediaElement[]): HTMLMediaElement[] {
  if (all.length <= MAX_PLAYERS) return all;
  const distances = all.map((element) => {
    const { top, height } = element.getBoundingClientRect();
    return height ? Math.abs(top) : Number.MAX_VALUE;
  });
  const farthest = distances.toSorted((a, b) => a - b)[MAX_PLAYERS - 1] ?? 0;
  return all.filter((_, index) => (distances[index] ?? 0) <= farthest).slice(0, MAX_PLAYERS);
}

/** Asking for a closed root is slow, so only the elements that commonly have one are asked. */
export function shadowRootOf(element: Element & { openOrClosedShadowRoot?: ShadowRoot | null }): ShadowRoot | null {
  const { shadowRoot, localName, firstElementChild } = element;
  const mayHaveOne = localName.includes('-') || (!firstElementChild && /^(div|section|article)$/.test(localName));
  if (shadowRoot || !mayHaveOne || element === globalThis.reelinOverlay?.host) return shadowRoot;
  if (element.openOrClosedShadowRoot !== undefined) return element.openOrClosedShadowRoot;
  return element instanceof HTMLElement ? browser.dom.openOrClosedShadowRoot(element) : null;
}
