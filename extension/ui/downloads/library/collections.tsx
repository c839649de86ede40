import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { LibraryItem } from '../../../../shared/protocol/library-commands.ts';
import { t } from '../../../platform/strings.ts';
import { ErrorNote } from '../../controls.tsx';
import { call, useAttempt } from '../../engine.ts';
import { Check } from '../widgets.tsx';

interface NameProps {
  label: string;
  action: string;
  start?: string;
  onName(name: string): unknown;
}

/** One line of text, and the button that takes it. */
export function NameForm({ label, action, start = '', onName }: NameProps): VNode {
  const [name, setName] = useState(start);
  const onSubmit = (event: Event): void => {
    event.preventDefault();
    onName(name.trim());
    if (!start) setName('');
  };
  return (
    <form class="name" onSubmit={onSubmit}>
      <input
        dir="auto"
        aria-label={label}
        placeholder={label}
        value={name}
        onInput={({ currentTarget }) => setName(currentTarget.value)}
      />
      <button type="submit" disabled={!name.trim() || name === start}>
        {action}
      </button>
    </form>
  );
}

/** `onGone` gets the new name, if there is one. */
export function CollectionTools({ name, onGone }: { name: string; onGone(to?: string): void }): VNode {
  const { error, attempt } = useAttempt();
  return (
    <>
      <NameForm
        label={t('collectionName')}
        action={t('rename')}
        start={name}
        onName={(to) => attempt(() => call('collections.rename', { name, to }).then(() => onGone(to)))}
      />
      <button type="button" onClick={() => attempt(() => call('collections.delete', { name }).then(() => onGone()))}>
        {t('deleteCollection')}
      </button>
      <ErrorNote error={error} />
    </>
  );
}

export function Memberships({
  item,
  all,
  attempt,
}: {
  item: LibraryItem;
  all: string[];
  attempt(work: () => Promise<unknown>): unknown;
}): VNode {
  const assign = (name: string, isMember: boolean): unknown =>
    attempt(() => call('collections.assign', { name, isMember, ids: [item.id] }));
  return (
    <div class="buttons">
      {all.map((name) => (
        <Check
          key={name}
          label={name}
          value={item.collections.includes(name)}
          onChange={(isMember) => assign(name, isMember)}
        />
      ))}
      <NameForm label={t('newCollection')} action={t('add')} onName={(name) => assign(name, true)} />
    </div>
  );
}
