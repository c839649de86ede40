/** False for an element that the page has faded out or hidden, as a carousel does with all but one slide. */
export function isSeen(element: Element): boolean {
  return element.checkVisibility({ opacityProperty: true, visibilityProperty: true });
}

/** The elements at a point of the viewport, topmost first, as seen from the tree that `element` is in. */
export function stackAt(element: Element, x: number, y: number): Element[] {
  return (element.getRootNode() as Partial<DocumentOrShadowRoot>).elementsFromPoint?.(x, y) ?? [];
}

/** The player that shows at a point, even from under the controls that a site lays over it. */
export function playerAt(players: HTMLMediaElement[], x: number, y: number): HTMLMediaElement | undefined {
  const there = players.filter((player) => {
    const { left, right, top, bottom } = player.getBoundingClientRect();
    return x >= left && x < right && y >= top && y < bottom && isSeen(player);
  });
  const stack = there[0] ? stackAt(there[0], x, y) : [];
  return stack.flatMap((element) => there.filter((player) => player === element))[0] ?? there.at(-1);
}

/** From the parent upward, through shadow roots. */
export function ancestorsOf(element: Element): Element[] {
  const parent = element.parentElement ?? (element.getRootNode() as Partial<ShadowRoot>).host;
  return parent ? [parent, ...ancestorsOf(parent)] : [];
}

/** The outermost element that is hardly larger than a player, and so holds it and its controls. */
export function playerBox(player: Element): Element {
  const own = player.getBoundingClientRect();
  let box = player;
  for (const parent of ancestorsOf(player)) {
    const { width, height } = parent.getBoundingClientRect();
    if (parent === document.body || width > own.width + 24 || height > own.height + 24) break;
    box = parent;
  }
  return box;
}
