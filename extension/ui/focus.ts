const CONTROLS = 'a[href], summary, :is(button, input, select, textarea):enabled';

/**
 * When the control that has the keyboard's focus goes or is disabled, the browser starts again at the top of the page.
 * This hands the focus to the control that now stands in its place.
 */
export function keepFocus(): void {
  const controls = (): HTMLElement[] =>
    [...(document.querySelector('dialog:modal') ?? document).querySelectorAll<HTMLElement>(CONTROLS)].filter((each) =>
      each.checkVisibility(),
    );
  let last: { element: HTMLElement; index: number } | undefined;
  const note = (): void => {
    const element = document.activeElement;
    if (element instanceof HTMLElement && element.matches(CONTROLS))
      last = { element, index: controls().indexOf(element) };
  };
  addEventListener('keydown', note, true);
  const forget = (): void => {
    last = undefined;
  };
  addEventListener('pointerdown', forget, true);
  const mend = (): void => {
    const { element, index = 0 } = last ?? {};
    const active = document.activeElement;
    if (!element || (active === element ? !element.matches(':disabled') : active !== document.body)) return;
    const all = controls();
    // One that has only been moved, or disabled, still has its place.
    const isAhead = (each: HTMLElement): boolean =>
      each === element || Boolean(each.compareDocumentPosition(element) & Node.DOCUMENT_POSITION_FOLLOWING);
    (element.isConnected ? all.findLast(isAhead) : (all[index] ?? all.at(-1)))?.focus({ preventScroll: true });
    note();
  };
  // A view that places the focus itself goes first.
  new MutationObserver(() => last && setTimeout(mend)).observe(document.body, {
    subtree: true,
    childList: true,
    attributeFilter: ['disabled'],
  });
}
