import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { ListItem } from '../../../../shared/jobs/inspection.ts';
import { formatClock } from '../../../../shared/text/format.ts';
import { t } from '../../../platform/strings.ts';
import { ErrorNote } from '../../controls.tsx';
import { useAttempt } from '../../engine.ts';
import { VirtualList } from '../virtual-list.tsx';
import { PresetSelect } from '../widgets.tsx';
import type { ChoiceProps } from './adding.ts';
import { addEntries } from './adding.ts';

export function ListChoice({ url, items, wishes, onWish, onClose }: ChoiceProps & { items: ListItem[] }): VNode {
  const [chosen, setChosen] = useState(() => new Set(items));
  const { error, isBusy, attempt } = useAttempt();
  const row = (index: number): VNode => {
    const item = items[index] as ListItem;
    const toggle = (): void =>
      setChosen(new Set(chosen.has(item) ? [...chosen].filter((each) => each !== item) : [...chosen, item]));
    return (
      <li key={index} aria-posinset={index + 1} aria-setsize={items.length}>
        <label class="listed">
          <input type="checkbox" aria-label={item.title ?? item.url} checked={chosen.has(item)} onChange={toggle} />
          <span class="muted">{index + 1}</span>
          <span dir="auto">{item.title ?? item.url}</span>
          <span class="muted">{item.durationSeconds && formatClock(item.durationSeconds)}</span>
        </label>
      </li>
    );
  };
  const download = async (): Promise<void> =>
    onClose(
      await addEntries(
        url,
        items.filter((item) => chosen.has(item)),
        wishes,
      ),
    );
  return (
    <>
      <section class="sheet">
        <div class="bulk">
          <span class="muted">{t('selectedCount', chosen.size.toLocaleString())}</span>
          <button type="button" onClick={() => setChosen(new Set(items))}>
            {t('selectAll')}
          </button>
          <button type="button" onClick={() => setChosen(new Set())}>
            {t('selectNone')}
          </button>
        </div>
        <VirtualList label={t('entryCount', items.length)} count={items.length} rowHeight={36} row={row} />
      </section>
      <ErrorNote error={error} />
      <div class="toolbar">
        <PresetSelect none={t('noPreset')} value={wishes.preset} onChange={(preset) => onWish({ preset })} />
        <button
          type="button"
          class="primary last"
          disabled={isBusy || chosen.size === 0}
          onClick={() => attempt(download)}
        >
          {t('downloadCount', chosen.size.toLocaleString())}
        </button>
      </div>
    </>
  );
}
