import { LoaderCircle } from 'lucide-preact';
import type { ComponentChildren, VNode } from 'preact';
import { useId, useState } from 'preact/hooks';
import { t } from '../../../platform/strings.ts';
import { ErrorNote, Note } from '../../controls.tsx';
import { call, shown, useAttempt, useLoaded } from '../../engine.ts';
import { Check, Dialog, Select } from '../widgets.tsx';

/** The forms of subscriptions, rules, destinations and webhooks. A draft holds what was typed, and is read on Save. */

export interface Bound<Value = string> {
  value: Value;
  onChange(value: Value): void;
}

export function useDraft<Draft extends object>(start: Draft) {
  const [draft, setDraft] = useState(start);
  const change = (fields: Partial<Draft>): void => setDraft((earlier) => ({ ...earlier, ...fields }));
  const bind = <Key extends keyof Draft>(key: Key): Bound<Draft[Key]> => ({
    value: draft[key],
    onChange: (value) => setDraft((earlier) => ({ ...earlier, [key]: value })),
  });
  return { draft, change, bind };
}

interface FormProps {
  title: string;
  saveLabel?: string;
  save(): Promise<unknown>;
  /** Gives a sentence if all is well. */
  test?(): Promise<string>;
  onClose(): void;
  children: ComponentChildren;
}

export function FormDialog({ title, saveLabel = t('save'), save, test, onClose, children }: FormProps): VNode {
  const { error, isBusy, attempt } = useAttempt();
  const [verdict, setVerdict] = useState<string>();
  const run = (work: () => Promise<unknown>): void => {
    setVerdict(undefined);
    if (!isBusy) void attempt(work);
  };
  return (
    <Dialog title={title} onClose={onClose}>
      <form
        class="stack"
        spellcheck={false}
        onSubmit={(event) => [event.preventDefault(), run(() => save().then(onClose))]}
      >
        {children}
        <div class="stack closing">
          <ErrorNote error={error} />
          {verdict && <Note tone="good">{verdict}</Note>}
          <div class="buttons">
            <button type="submit" class="primary">
              {saveLabel}
            </button>
            {test && (
              <button type="button" onClick={() => run(() => test().then(setVerdict))}>
                {t('test')}
              </button>
            )}
            <button type="button" onClick={onClose}>
              {t('action_cancel')}
            </button>
            {isBusy && <LoaderCircle class="spin" role="img" aria-label={t('working')} />}
          </div>
        </div>
      </form>
    </Dialog>
  );
}

interface FieldProps {
  label: string;
  help?: string;
  isWide?: boolean;
}

function Field({ label, help, isWide, control }: FieldProps & { control(own: object): VNode }): VNode {
  const id = useId();
  return (
    <div class={`field ${isWide ? 'wide' : ''}`}>
      <label for={id}>{label}</label>
      {control({ id, 'aria-describedby': help && `${id}-help` })}
      {help && (
        <p class="help" id={`${id}-help`}>
          {help}
        </p>
      )}
    </div>
  );
}

interface TextProps extends FieldProps, Bound {
  placeholder?: string;
  isSecret?: boolean;
  isFixed?: boolean;
  isRequired?: boolean;
  /** A button after the field. */
  beside?: ComponentChildren;
}

export function TextField({
  value,
  onChange,
  placeholder,
  isSecret,
  isFixed,
  isRequired,
  beside,
  ...field
}: TextProps): VNode {
  const control = (own: object): VNode => (
    <div class="beside">
      <input
        {...own}
        value={value}
        placeholder={placeholder}
        {...(isSecret ? { type: 'password', autocomplete: 'new-password' } : { dir: 'auto' })}
        disabled={isFixed}
        required={isRequired}
        onInput={({ currentTarget }) => onChange(currentTarget.value)}
      />
      {beside}
    </div>
  );
  return <Field {...field} control={control} />;
}

interface MenuProps<Value> extends FieldProps, Bound<Value> {
  choices: (readonly [NoInfer<Value>, string])[];
}

export function MenuField<Value extends string>({ value, onChange, choices, ...field }: MenuProps<Value>): VNode {
  const control = (own: object): VNode => (
    <Select label={field.label} value={value} choices={choices} onChange={onChange} {...own} />
  );
  return <Field {...field} control={control} />;
}

/** A page may name a folder inside the download folder. Any other has to come from the system's own dialog. */
export function FolderField(props: Bound & Partial<TextProps>): VNode {
  const { error, attempt } = useAttempt();
  const choose = async (): Promise<void> => props.onChange((await call('folders.choose', {})).folder ?? props.value);
  const beside = !shown.id && (
    <button type="button" onClick={() => attempt(choose)}>
      {t('chooseFolder')}
    </button>
  );
  return (
    <TextField
      label={t('ownFolder')}
      placeholder={t('theDownloadFolder')}
      {...props}
      beside={beside}
      help={error?.message ?? props.help}
    />
  );
}

/** What a subscription and a rule both can choose. */
export function SavingFields({ bind }: { bind(key: 'preset' | 'folder' | 'destination'): Bound }): VNode {
  const { presets = [] } = useLoaded(() => call('presets.list', {})).value ?? {};
  const { destinations = [] } = useLoaded(() => call('destinations.list', {})).value ?? {};
  const named = (all: { id: string }[]) => all.map(({ id }) => [id, id] as const);
  return (
    <>
      <MenuField label={t('preset')} choices={[['', t('asSettings')], ...named(presets)]} {...bind('preset')} />
      <MenuField
        label={t('destination')}
        choices={[['', t('none')], ...named(destinations)]}
        {...bind('destination')}
      />
      <FolderField help={t('folderHelp')} {...bind('folder')} />
    </>
  );
}

export function CheckField(props: Bound<boolean> & { label: string }): VNode {
  return (
    <div class="wide">
      <Check {...props} />
    </div>
  );
}

/** Reads a field that may be left empty. What cannot be read is refused, with the field's name. */
export function optional<Value>(
  text: string,
  read: (text: string) => Value | undefined,
  complaint: string,
): Value | undefined {
  const value = text.trim() ? read(text) : undefined;
  if (text.trim() && value === undefined) throw new Error(complaint);
  return value;
}
