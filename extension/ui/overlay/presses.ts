/** Takes the pointer's events on the overlay before the page can see them, and hands the clicks to its buttons. */
export function claimPresses(host: Element, root: ShadowRoot): (event: MouseEvent) => void {
  const passed = new WeakSet<Event>();
  // Only a person's own input counts.
  root.addEventListener(
    'click',
    (event) => event.isTrusted || passed.has(event) || event.stopImmediatePropagation(),
    true,
  );

  addEventListener('pointermove', shielding(root), { capture: true, passive: true });

  return (event) => {
    if (!event.isTrusted || !host.isConnected) return;
    const { clientX: x, clientY: y } = event;
    const isKey = event.type === 'click' && event.detail === 0;
    // Over a modal dialog the overlay shows but is inert, so the event goes to whatever lies beneath.
    const isOverModal = event.target !== host && !isKey && isOnInert(root, event);
    if (event.target !== host && !isOverModal) return;
    event.stopImmediatePropagation();
    if (isOverModal) event.preventDefault();
    if (event.type !== 'click') return;
    const buttons = [...root.querySelectorAll(':popover-open button')];
    const pointed = isOverModal ? buttons.findLast((button) => isUnder(button, event)) : root.elementFromPoint(x, y);
    // It is not composed, so it stays inside the shadow root.
    const click = new MouseEvent('click', { bubbles: true, cancelable: true, detail: event.detail });
    passed.add(click);
    (isKey ? root.activeElement : pointed)?.dispatchEvent(click);
  };
}

function isUnder(element: Element, { clientX: x, clientY: y }: MouseEvent): boolean {
  const { left, right, top, bottom } = element.getBoundingClientRect();
  return x >= left && x < right && y >= top && y < bottom;
}

function isOnInert(root: ShadowRoot, event: MouseEvent): boolean {
  return [...root.querySelectorAll('[data-over-modal]:popover-open > *')].some((part) => isUnder(part, event));
}

/** Firefox keeps presses on a video's own controls to itself. So while the pointer is on an inert button, a clear layer takes them. */
function shielding(root: ShadowRoot): (event: PointerEvent) => void {
  const shield = Object.assign(document.createElement('div'), { popover: 'manual' });
  shield.style.cssText = 'all:initial;position:fixed;inset:0;cursor:pointer';
  return (event) => {
    if (!isOnInert(root, event)) return shield.remove();
    const dialog = event.composedPath().find((each) => each instanceof HTMLDialogElement);
    if (!shield.isConnected) dialog?.appendChild(shield).showPopover();
  };
}
