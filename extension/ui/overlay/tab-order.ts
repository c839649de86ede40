import { playerBox } from '../../page/seen.ts';

/** Makes the button the keyboard's next stop after its player. */

const STOPS =
  ':is(a[href], button, input, select, textarea, summary, [controls], [tabindex]):not(:disabled, [inert] *)';

/**
 * A popover follows its source in the tab order. That is the last of a player's controls, or else the last stop
 * before it. A media element cannot be one.
 */
export function sourceFor(player: HTMLElement): HTMLElement | undefined {
  const box = playerBox(player);
  const root = box.getRootNode() as Document | ShadowRoot;
  const isAhead = (each: Element): boolean =>
    box.contains(each) || Boolean(box.compareDocumentPosition(each) & Node.DOCUMENT_POSITION_PRECEDING);
  const stop = [...root.querySelectorAll<HTMLElement>(STOPS)].findLast(
    (each) => isAhead(each) && each.tabIndex >= 0 && each.checkVisibility({ visibilityProperty: true }),
  );
  return stop instanceof HTMLMediaElement ? undefined : stop;
}

/** Where the media element itself is the last stop, the focus is led through the button as it passes. */
export function leadFocus(player: HTMLElement, box: HTMLElement, signal: AbortSignal): void {
  const options = { capture: true, signal };
  /** The press of Tab that is moving the focus. */
  let tab: { isBack: boolean } | undefined;
  /** Where the focus was going, or had come from. */
  let after: HTMLElement | undefined;
  const buttons = (): HTMLElement[] => [...box.querySelectorAll<HTMLElement>('.pill button')];

  const onKey = (event: KeyboardEvent): void => {
    if (event.key !== 'Tab' || !event.isTrusted) return;
    const isInside = box.matches(':focus-within');
    tab = isInside ? undefined : { isBack: event.shiftKey };
    if (!isInside) after = undefined;
    if (
      !after ||
      !buttons()
        .at(event.shiftKey ? 0 : -1)
        ?.matches(':focus')
    )
      return;
    event.preventDefault();
    (event.shiftKey ? player : after).focus();
  };
  const onFocus = ({ target, relatedTarget }: FocusEvent): void => {
    if (!tab) return;
    const { isBack } = tab;
    tab = undefined;
    const [own, other] = isBack ? [target, relatedTarget] : [relatedTarget, target];
    if (own !== player || !(other instanceof HTMLElement)) return;
    if (other === globalThis.reelinOverlay?.host || sourceFor(player) || playerBox(player).contains(other)) return;
    after = other;
    buttons()
      .at(isBack ? -1 : 0)
      ?.focus();
  };
  addEventListener('keydown', onKey, options);
  const forget = (): void => {
    tab = undefined;
  };
  addEventListener('pointerdown', forget, options);
  addEventListener('focusin', onFocus, options);
}
