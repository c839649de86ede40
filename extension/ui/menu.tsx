import { Send } from 'lucide-preact';
import type { ComponentChildren, VNode } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import type { EndpointChoice } from '../background/views.ts';
import { t } from '../platform/strings.ts';

interface MenuProps {
  label: string;
  onClose(): void;
  children: ComponentChildren;
}

/** The ARIA menu pattern: arrows, Home and End move, Escape closes, and focus goes back to where it came from. */
export function Menu({ label, onClose, children }: MenuProps): VNode {
  const element = useRef<HTMLDivElement>(null);
  const items = (): HTMLElement[] => [...(element.current?.querySelectorAll<HTMLElement>('[role^=menuitem]') ?? [])];
  const focused = (): Element | null =>
    (element.current?.getRootNode() as Document | ShadowRoot | undefined)?.activeElement ?? null;

  useLayoutEffect(() => {
    const opener = focused();
    items()[0]?.focus({ preventScroll: true });
    // The floating button's menu is in a shadow root, and must not move the page.
    if (element.current?.getRootNode() === document) element.current.scrollIntoView({ block: 'nearest' });
    return () => opener instanceof HTMLElement && opener.focus({ preventScroll: true });
  }, []);

  const onKeyDown = (event: KeyboardEvent): void => {
    const all = items();
    const at = all.indexOf(focused() as HTMLElement);
    const target = { ArrowDown: (at + 1) % all.length, ArrowUp: at - 1, Home: 0, End: -1 }[event.key];
    if (target !== undefined) all.at(target)?.focus();
    else if (event.key === 'Escape' || event.key === 'Tab') onClose();
    else return;
    event.preventDefault();
    event.stopPropagation();
  };
  return (
    <div class="menu" role="menu" aria-label={label} ref={element} onKeyDown={onKeyDown}>
      {children}
    </div>
  );
}

interface ItemProps {
  icon?: VNode;
  hint?: string;
  title?: string;
  /** Makes it a checkbox. */
  isChecked?: boolean;
  onChoose(event: MouseEvent): void;
  children: ComponentChildren;
}

export function MenuItem({ icon, hint, title, isChecked, onChoose, children }: ItemProps): VNode {
  const role =
    isChecked === undefined
      ? ({ role: 'menuitem' } as const)
      : ({ role: 'menuitemcheckbox', 'aria-checked': isChecked } as const);
  return (
    <button type="button" {...role} tabIndex={-1} title={title} onClick={onChoose}>
      {icon}
      <span class="label" dir="auto">
        {children}
      </span>
      {hint && <span class="hint">{hint}</span>}
    </button>
  );
}

interface EndpointItemsProps {
  endpoints: EndpointChoice[];
  labelOf(name: string): string;
  onChoose(id: string, name: string): void;
}

export function EndpointItems({ endpoints, labelOf, onChoose }: EndpointItemsProps): VNode {
  return (
    <>
      {endpoints.map(({ id, name, description, sendsCredentials }) => (
        <MenuItem
          key={id}
          icon={<Send />}
          title={description}
          hint={sendsCredentials ? t('sendsCredentials') : undefined}
          onChoose={() => onChoose(id, name)}
        >
          {labelOf(name)}
        </MenuItem>
      ))}
    </>
  );
}
