import { Search, X } from 'lucide-preact';
import type { ComponentChildren, VNode } from 'preact';
import { useId, useLayoutEffect, useRef } from 'preact/hooks';
import { t } from '../../platform/strings.ts';
import { IconButton } from '../controls.tsx';
import { call, useLoaded } from '../engine.ts';

/** The small parts that the pages of the Downloads view share. */

export function Dialog({
  title,
  onClose,
  children,
}: {
  title: string;
  onClose(): void;
  children: ComponentChildren;
}): VNode {
  const element = useRef<HTMLDialogElement>(null);
  const id = useId();
  useLayoutEffect(() => {
    const opener = document.activeElement;
    element.current?.showModal();
    element.current?.querySelector<HTMLElement>('form.stack :is(input, select):enabled')?.focus();
    return () => opener instanceof HTMLElement && queueMicrotask(() => opener.focus({ preventScroll: true }));
  }, []);
  return (
    <dialog ref={element} aria-labelledby={id} onClose={onClose}>
      <div class="heading">
        <h2 id={id} dir="auto">
          {title}
        </h2>
        <IconButton label={t('close')} onClick={onClose}>
          <X />
        </IconButton>
      </div>
      {children}
    </dialog>
  );
}

export function SearchField({ value, onChange }: { value: string; onChange(value: string): void }): VNode {
  return (
    <span class="search">
      <Search />
      <input
        type="search"
        aria-label={t('search')}
        placeholder={t('search')}
        value={value}
        onInput={({ currentTarget }) => onChange(currentTarget.value)}
      />
    </span>
  );
}

interface SelectProps<Value> {
  label: string;
  value: Value;
  choices: (readonly [NoInfer<Value>, string])[];
  onChange(value: NoInfer<Value>): void;
}

export function Select<Value extends string>({ label, value, choices, onChange, ...more }: SelectProps<Value>): VNode {
  return (
    <select
      {...more}
      aria-label={label}
      title={label}
      value={value}
      onChange={({ currentTarget }) => onChange(choices[currentTarget.selectedIndex]?.[0] ?? value)}
    >
      {choices.map(([each, name]) => (
        <option key={each} value={each}>
          {name}
        </option>
      ))}
    </select>
  );
}

/** `none` names the empty choice. */
export function PresetSelect({
  none,
  ...props
}: Omit<SelectProps<string>, 'choices' | 'label'> & { none: string }): VNode {
  const { presets = [] } = useLoaded(() => call('presets.list', {})).value ?? {};
  const choices = presets.map(({ id, description }) => [id, description ? `${id} – ${description}` : id] as const);
  return <Select label={t('preset')} choices={[['', none], ...choices]} {...props} />;
}

export function Check({
  label,
  value,
  onChange,
}: {
  label: string;
  value: boolean;
  onChange(value: boolean): void;
}): VNode {
  return (
    <label class="check">
      <input type="checkbox" checked={value} onChange={() => onChange(!value)} />
      {label}
    </label>
  );
}

export function Empty({ icon, title, children }: { icon: VNode; title: string; children: ComponentChildren }): VNode {
  return (
    <div class="empty">
      {icon}
      <h2>{title}</h2>
      <p class="muted">{children}</p>
    </div>
  );
}
