import { ancestorsOf, playerBox, stackAt } from '../../page/seen.ts';

/** Finds a place on a player where the button covers none of the page's own controls. */

const MARGIN = 10;
const STEP = 44;
const MAX_ELEMENTS = 3000;

const CONTROL =
  'button, a[href], input, select, summary, [onclick], [tabindex="0"], :is([role=button], [role=link], [role=slider], [role=switch], [role=checkbox], [role=menuitem])';

/** The corner of the button that stays put: its top left or its top right. */
export interface Spot {
  x: number;
  y: number;
  isLeft: boolean;
}

/** In the order in which they are tried: the corners and then down the sides, or around a player that is too flat to hold the button. */
export function spotsOn(area: DOMRect, height: number): Spot[] {
  const isFlat = area.height < 80;
  const margin = isFlat ? 0 : MARGIN;
  const rows = Math.max(1, Math.floor((area.height - 2 * MARGIN - height) / STEP));
  const tops = isFlat
    ? [area.top - height - 6, area.bottom + 6].filter((top) => top >= 0)
    : Array.from({ length: Math.min(6, rows) }, (_, row) => area.top + MARGIN + row * STEP);
  const [first, ...others] = tops.flatMap((y) => [
    { x: area.right - margin, y, isLeft: false },
    { x: area.left + margin, y, isLeft: true },
  ]);
  if (!first) return [];
  // Just beside the controls in a corner is still that corner.
  const beside = [1, 2, 3, 4, 5].map((steps) => ({ ...first, x: first.x - steps * STEP }));
  return [first, ...beside.filter(({ x }) => x > area.left + area.width / 2), ...others];
}

/** Tells whether a spot is free. A control that is hidden for now counts, as it comes back with the pointer. */
export function freeTest(
  player: Element,
  { width, height }: Pick<DOMRect, 'width' | 'height'>,
): (spot: Spot) => boolean {
  const own = player.getBoundingClientRect();
  // A layer that is as large as the player is its surface.
  const isSmall = (rect: DOMRect): boolean => rect.width * rect.height < Math.max(20_000, 0.3 * own.width * own.height);
  const box = playerBox(player);
  const inPlayer = box === player ? [] : elementsIn(box).filter((element) => element.matches(CONTROL));
  const controls = inPlayer.map((control) => control.getBoundingClientRect()).filter(isSmall);
  const isControl = (element: Element): boolean =>
    (element.matches(CONTROL) || getComputedStyle(element).cursor === 'pointer') &&
    isSmall(element.getBoundingClientRect());
  const outermost = ancestorsOf(player).at(-1) ?? player;
  return ({ x, y, isLeft }) => {
    const left = isLeft ? x : x - width;
    const overlaps = (rect: DOMRect): boolean =>
      rect.width > 0 && rect.left < left + width && rect.right > left && rect.top < y + height && rect.bottom > y;
    if (controls.some(overlaps)) return false;
    // Others lie over the player from outside it, as a lightbox's close button does.
    for (let at = left + 2; at < left + width + 12; at += 16) {
      for (const top of [y + 6, y + height - 6]) {
        const stack = stackAt(outermost, Math.min(at, left + width - 1), top);
        const above = stack.find((element) => element !== globalThis.reelinOverlay?.host);
        if (above && [above, ...ancestorsOf(above).slice(0, 2)].some(isControl)) return false;
      }
    }
    return true;
  };
}

function elementsIn(root: Element): Element[] {
  const all = [root];
  for (const { children, shadowRoot } of all) {
    if (all.length > MAX_ELEMENTS) break;
    all.push(...children, ...(shadowRoot?.children ?? []));
  }
  return all;
}
