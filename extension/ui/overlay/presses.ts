/** Takes the pointer's events on the overlay before the page can see them, and hands the clicks to its buttons. */
export function claimPresses(host: Element, root: ShadowRoot): (event: MouseEvent) => void {
  const passed = new WeakSet<Event>();
  // Only a person's own input counts.
  root.addEventListener(
    'click',
    (event) => event.isTrusted || passed.has(event) || event.stopImmediatePropagation(),
    true,
  );

  return (event) => {
    if (!event.isTrusted || !host.isConnected) return;
    const { clientX: x, clientY: y } = event;
    const isUnder = (element: Element): boolean => {
      const { left, right, top, bottom } = element.getBoundingClientRect();
      return x >= left && x < right && y >= top && y < bottom;
    };
    const isKey = event.type === 'click' && event.detail === 0;
    // Over a modal dialog the overlay shows but is inert, so the event goes to whatever lies beneath.
    const isOverModal =
      event.target !== host && !isKey && [...root.querySelectorAll('[data-over-modal]:popover-open > *')].some(isUnder);
    if (event.target !== host && !isOverModal) return;
    event.stopImmediatePropagation();
    if (isOverModal) event.preventDefault();
    if (event.type !== 'click') return;
    const buttons = [...root.querySelectorAll(':popover-open button')];
    const pointed = isOverModal ? buttons.findLast(isUnder) : root.elementFromPoint(x, y);
    // It is not composed, so it stays inside the shadow root.
    const click = new MouseEvent('click', { bubbles: true, cancelable: true, detail: event.detail });
    passed.add(click);
    (isKey ? root.activeElement : pointed)?.dispatchEvent(click);
  };
}
