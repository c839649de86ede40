import { isAdPlayer, isInAdBreak } from '../../page/ads.ts';
import { ancestorsOf, isSeen, stackAt } from '../../page/seen.ts';
import { freeTest, spotsOn } from './spots.ts';
import { leadFocus, sourceFor } from './tab-order.ts';

const MIN_WIDTH = 160;
/** Layout can move a player without any event. */
const POLL_MS = 400;
/** While it plays, the button fades with the player's own controls. */
const REST_MS = 3500;
/** Through a layer that is fainter than this, the player is still in use. */
const MIN_COVER_ALPHA = 0.2;

export interface Anchoring {
  player: HTMLMediaElement;
  box: HTMLElement;
  /** Puts the overlay back if the page has taken it out. */
  attach(): void;
  /** Whether the player still has the source that the button was made for. */
  isCurrent(): boolean;
  signal: AbortSignal;
}

/** Holds a box in a free corner of whatever part of the player can be seen, the top right one if it can. */
export function anchor({ player, box, attach, isCurrent, signal }: Anchoring): void {
  let pointedAt = performance.now();
  let isQueued = false;
  let shownOver: Element | undefined;
  let stop: HTMLElement | undefined;
  let chosen = { index: 0, at: Number.NEGATIVE_INFINITY };
  const place = (): void => {
    isQueued = false;
    if (signal.aborted) return;
    attach();
    const area = visibleArea(player);
    const ancestors = ancestorsOf(player);
    const isInModal = ancestors.some((each) => each.matches('dialog:modal'));
    const isCovered =
      document.fullscreenElement !== null || (document.querySelector('dialog:modal') !== null && !isInModal);
    const isShown = area !== undefined && isCurrent() && !isCovered && !liesUnder(player, area);
    // What has entered the top layer last is drawn over the rest of it.
    const layer = ancestors.find((each) => each.matches('dialog:modal, :popover-open'));
    const isDue = performance.now() - chosen.at > POLL_MS / 2 && !box.matches(':hover, :focus-within, :has(.menu)');
    const stopBefore = stop;
    if (isShown && isDue) stop = sourceFor(player);
    if (box.matches(':popover-open') && (!isShown || layer !== shownOver || stop !== stopBefore)) box.hidePopover();
    if (isShown && box.isConnected && !box.matches(':popover-open')) box.showPopover({ source: stop });
    shownOver = layer;
    box.toggleAttribute('data-over-modal', isInModal);
    const size = box.firstElementChild?.getBoundingClientRect();
    if (!area || !isShown || !size) return;

    const spots = spotsOn(area, size.height);
    if (isDue) {
      const isFree = freeTest(player, size);
      const present = spots[chosen.index];
      chosen = {
        index: present && isFree(present) ? chosen.index : Math.max(0, spots.findIndex(isFree)),
        at: performance.now(),
      };
    }
    const { x, y: top, isLeft } = spots[chosen.index] ?? spots[0] ?? { x: 0, y: 0, isLeft: true };
    box.classList.toggle('left', isLeft);
    box.style.translate = `calc(${Math.round(x)}px - ${isLeft ? 0 : 100}%) ${Math.round(top)}px`;
    box.style.setProperty('--room', `${Math.max(90, innerHeight - top - 48)}px`);
    box.classList.toggle('resting', !player.paused && !box.dataset.busy && performance.now() - pointedAt > REST_MS);
  };
  const placeSoon = (): void => {
    if (!isQueued) requestAnimationFrame(place);
    isQueued = true;
  };
  const onPointer = ({ clientX, clientY }: PointerEvent): void => {
    const { left, right, top, bottom } = player.getBoundingClientRect();
    if (clientX < left || clientX > right || clientY < top - 40 || clientY > bottom + 40) return;
    pointedAt = performance.now();
    box.classList.remove('resting');
  };

  const options = { capture: true, passive: true, signal };
  for (const type of ['scroll', 'resize', 'fullscreenchange', 'pause', 'emptied'])
    addEventListener(type, placeSoon, options);
  for (const type of ['pointermove', 'pointerdown'] as const) addEventListener(type, onPointer, options);
  leadFocus(player, box, signal);
  const timer = setInterval(placeSoon, POLL_MS);
  signal.addEventListener('abort', () => clearInterval(timer));
  place();
}

/** Whether another video hides the player, or a painted layer that is fixed over the page, as a sign-in form is. */
function liesUnder(player: HTMLElement, area: DOMRect): boolean {
  const stack = stackAt(player, area.left + area.width / 2, area.top + area.height / 2);
  const at = stack.findIndex((element) => element.contains(player));
  const isApart = (element: Element | null): boolean =>
    element !== null &&
    !element.contains(player) &&
    (getComputedStyle(element).position === 'fixed' || isApart(element.parentElement));
  return stack.slice(0, Math.max(0, at)).some((element) => {
    if (!isSeen(element)) return false;
    // An ad that is laid over the programme leaves it its button.
    if (element instanceof HTMLVideoElement)
      return (
        stack[at] === player &&
        element.readyState > 0 &&
        !element.ended &&
        !isAdPlayer(element) &&
        !isInAdBreak(element)
      );
    return alphaOf(element) >= MIN_COVER_ALPHA && isApart(element);
  });
}

function alphaOf(element: Element): number {
  const [, alpha = '1'] = /(?:^rgba\(.*,|\/) ([\d.]+)\)$/.exec(getComputedStyle(element).backgroundColor) ?? [];
  return [element, ...ancestorsOf(element)].reduce(
    (all, each) => all * Number(getComputedStyle(each).opacity),
    Number(alpha),
  );
}

function visibleArea(player: HTMLElement): DOMRect | undefined {
  if (!isSeen(player)) return undefined;
  const own = player.getBoundingClientRect();
  let [left, top] = [Math.max(0, own.left), Math.max(0, own.top)];
  let [right, bottom] = [Math.min(own.right, document.documentElement.clientWidth), Math.min(own.bottom, innerHeight)];
  for (let box: Element | null = player; box && getComputedStyle(box).position !== 'fixed'; ) {
    box = box.parentElement ?? (box.getRootNode() as Partial<ShadowRoot>).host ?? null;
    if (!box || box === document.body) break;
    const clip = getComputedStyle(box).overflow === 'visible' ? undefined : box.getBoundingClientRect();
    if (clip?.height)
      [left, top, right, bottom] = [
        Math.max(left, clip.left),
        Math.max(top, clip.top),
        Math.min(right, clip.right),
        Math.min(bottom, clip.bottom),
      ];
  }
  const isEnough = right - left >= MIN_WIDTH && bottom - top >= Math.max(20, Math.min(80, own.height - 1));
  return isEnough ? new DOMRect(left, top, right - left, bottom - top) : undefined;
}
