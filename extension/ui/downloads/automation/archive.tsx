import { X } from 'lucide-preact';
import type { VNode } from 'preact';
import { useRef, useState } from 'preact/hooks';
import { readArchive } from '../../../../shared/automation/archive-file.ts';
import { addToArchive, wholeArchive } from '../../../../shared/protocol/lists.ts';
import { decodeText } from '../../../../shared/text/decode.ts';
import { checkListSize } from '../../../../shared/text/link-list.ts';
import { t } from '../../../platform/strings.ts';
import { ErrorNote, IconButton, Note } from '../../controls.tsx';
import { call, useAttempt } from '../../engine.ts';
import { saveText } from '../../files.ts';
import { Dialog, SearchField } from '../widgets.tsx';
import { useCurrent } from './list.tsx';

export function ArchiveDialog({ onClose }: { onClose(): void }): VNode {
  const [search, setSearch] = useState('');
  const [line, setLine] = useState('');
  const [result, setResult] = useState<string>();
  const picker = useRef<HTMLInputElement>(null);
  const { error, attempt } = useAttempt();
  const { entries = [], total } = useCurrent(() => call('archive.list', { search }), search).value ?? {};
  const add = (read: () => Promise<string>): Promise<void> =>
    attempt(async () => {
      setResult(undefined);
      const lines = readArchive(await read());
      const count = await addToArchive(call, lines);
      setResult(t('archiveAdded', count.toLocaleString(), (lines.length - count).toLocaleString()));
      setLine('');
    });
  const textOf = async (file: File): Promise<string> => {
    checkListSize(file.size);
    return decodeText(new Uint8Array(await file.arrayBuffer()));
  };
  const save = async (): Promise<void> =>
    saveText('archive.txt', (await wholeArchive(call)).map((each) => `${each}\n`).join(''));
  return (
    <Dialog title={t('archive')} onClose={onClose}>
      <p class="muted">{t('archiveIntro')}</p>
      <div class="toolbar">
        <SearchField value={search} onChange={setSearch} />
        <button type="button" class="last" onClick={() => picker.current?.click()}>
          {t('import')}
        </button>
        <input
          hidden
          type="file"
          ref={picker}
          onChange={({ currentTarget }) => {
            const [file] = currentTarget.files ?? [];
            if (file) void add(() => textOf(file)).then(() => Object.assign(currentTarget, { value: '' }));
          }}
        />
        <button type="button" onClick={() => attempt(save)}>
          {t('export')}
        </button>
      </div>
      {total === 0 && <p class="group nothing">{t(search ? 'nothingFits' : 'archiveEmpty')}</p>}
      {entries[0] && (
        <ul class="group lines tall">
          {entries.map((entry, index) => (
            <li key={index}>
              <span dir="auto">{entry.title || entry.line}</span>
              {entry.title && <code class="muted">{entry.line}</code>}
              <IconButton
                label={t('takeOutName', entry.title || entry.line)}
                onClick={() =>
                  attempt(() => call('archive.remove', { lines: [entry.line], subscription: entry.subscription }))
                }
              >
                <X />
              </IconButton>
            </li>
          ))}
        </ul>
      )}
      {total !== undefined && total > entries.length && (
        <p class="help">{t('newestOf', entries.length, total.toLocaleString())}</p>
      )}
      <form class="beside" onSubmit={(event) => [event.preventDefault(), add(async () => line)]}>
        <input
          required
          class="mono"
          aria-label={t('archiveLine')}
          placeholder="youtube dQw4w9WgXcQ"
          value={line}
          onInput={({ currentTarget }) => setLine(currentTarget.value)}
        />
        <button type="submit">{t('add')}</button>
      </form>
      <ErrorNote error={error} />
      {result && <Note tone="good">{result}</Note>}
    </Dialog>
  );
}
