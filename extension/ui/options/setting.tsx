import type { ComponentChildren, VNode } from 'preact';
import { useId, useRef, useState } from 'preact/hooks';
import { t } from '../../platform/strings.ts';
import { usePassing } from '../ask.ts';

interface Common<Value> {
  label: string;
  help?: ComponentChildren;
  value: Value;
  save(value: Value): Promise<unknown>;
}

/** The state of a control that saves at once. */
function useSaving<Value>(save: Common<Value>['save']) {
  const id = useId();
  const [problem, setProblem] = useState<string>();
  const [isSaved, setSaved] = usePassing<boolean>(1500);
  const attempt = async (read: () => Value): Promise<void> => {
    try {
      const value = read();
      setProblem(undefined);
      await save(value);
      setSaved(true);
    } catch (error) {
      setSaved(undefined);
      setProblem((error as Error).message);
    }
  };
  return { id, problem, isSaved, attempt };
}

interface FrameProps {
  id?: string;
  label: string;
  help?: ComponentChildren;
  problem?: string;
  isSaved?: boolean;
  shape?: 'short' | 'tall' | 'stacked';
  children: ComponentChildren;
}

export function SettingFrame({ id, label, help, problem, isSaved, shape, children }: FrameProps): VNode {
  return (
    <div class={`setting ${shape ?? ''}`}>
      <div>
        <label for={id}>{label}</label>
        <span class="saved" role="status">
          {isSaved && t('saved')}
        </span>
        {help && <p class="help">{help}</p>}
      </div>
      <div class="control">{children}</div>
      {problem && (
        <p class="problem" role="alert">
          {problem}
        </p>
      )}
    </div>
  );
}

export function SwitchSetting({ value, save, ...frame }: Common<boolean>): VNode {
  const { attempt, ...state } = useSaving(save);
  return (
    <SettingFrame {...frame} {...state} shape="short">
      <input
        id={state.id}
        type="checkbox"
        class="switch"
        checked={value}
        onChange={({ currentTarget: { checked } }) => attempt(() => checked)}
      />
    </SettingFrame>
  );
}

export function ChoiceSetting<Value extends string | number>({
  value,
  save,
  choices,
  ...frame
}: Common<Value> & { choices: [Value, string][] }): VNode {
  const { attempt, ...state } = useSaving(save);
  // The command line can set a value that is not among the usual ones.
  const all: [Value, string][] = choices.some(([each]) => each === value)
    ? choices
    : [...choices, [value, String(value)]];
  return (
    <SettingFrame {...frame} {...state}>
      <select
        id={state.id}
        value={value}
        onChange={({ currentTarget: { selectedIndex } }) => attempt(() => all[selectedIndex]?.[0] ?? value)}
      >
        {all.map(([each, name]) => (
          <option key={each} value={each}>
            {name}
          </option>
        ))}
      </select>
    </SettingFrame>
  );
}

interface TextProps<Value> extends Omit<Common<Value>, 'help'> {
  help?: ComponentChildren | ((text: string) => ComponentChildren);
  write(value: Value): string;
  /** Throws a sentence when the text will not do. */
  read(text: string): Value;
  form?: 'number' | 'lines' | 'template';
  placeholder?: string;
}

/** Checked at each key, and saved whenever it is valid. */
export function TextSetting<Value>({
  label,
  help,
  value,
  save,
  write,
  read,
  form,
  placeholder,
}: TextProps<Value>): VNode {
  const { attempt, ...state } = useSaving(save);
  const [typed, setTyped] = useState<string>();
  const before = useRef(value);
  const text = typed ?? write(value);
  const field = {
    id: state.id,
    value: text,
    placeholder,
    spellcheck: false,
    'aria-invalid': Boolean(state.problem),
    onInput: ({ currentTarget }: { currentTarget: { value: string } }) => {
      if (typed === undefined) before.current = value;
      setTyped(currentTarget.value);
      void attempt(() => {
        try {
          return read(currentTarget.value);
        } catch (error) {
          // On the way to a refused “99”, “9” was saved, and nobody meant that.
          if (form !== 'lines') save(before.current).catch(() => {});
          throw error;
        }
      });
    },
    onBlur: () => !state.problem && setTyped(undefined),
  };
  return (
    <SettingFrame
      label={label}
      help={typeof help === 'function' ? help(text) : help}
      {...state}
      shape={form && ({ lines: 'tall', number: 'short', template: 'stacked' } as const)[form]}
    >
      {form === 'lines' ? (
        <textarea class="mono" rows={3} {...field} />
      ) : (
        <input
          class={form === 'template' ? 'mono' : undefined}
          inputMode={form === 'number' ? 'decimal' : undefined}
          {...field}
        />
      )}
    </SettingFrame>
  );
}
