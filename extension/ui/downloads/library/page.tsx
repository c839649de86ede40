import { Library, SearchX } from 'lucide-preact';
import { Fragment, type VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { t } from '../../../platform/strings.ts';
import { ErrorNote } from '../../controls.tsx';
import { call, useEvents, useLoaded } from '../../engine.ts';
import { Empty, SearchField, Select } from '../widgets.tsx';
import { Card } from './card.tsx';
import { CollectionTools } from './collections.tsx';
import { ItemDialog } from './item-dialog.tsx';

const PAGE_ITEMS = 60;
const KINDS = { collection: 'collections', playlist: 'playlists', site: 'sites' } as const;

export function LibraryPage(): VNode {
  const [search, setSearch] = useState('');
  const [grouping, setGrouping] = useState<'none' | 'site' | 'playlist'>('none');
  const [scope, setScope] = useState('');
  const [page, setPage] = useState({ key: '', offset: 0 });
  const [openId, setOpenId] = useState<string>();
  const [, kind = '', name = ''] = /^(\w+) (.*)/s.exec(scope) ?? [];
  const groupBy = grouping === 'none' ? undefined : grouping;
  const key = JSON.stringify([search, scope, groupBy]);
  const offset = page.key === key ? page.offset : 0;
  const { value, error, reload } = useLoaded(async () => {
    const query = { search, groupBy, offset, limit: PAGE_ITEMS, ...(kind && { [kind]: name }) };
    const [list, groups] = await Promise.all([call('library.list', query), call('library.groups', {})]);
    return { ...list, groups, groupBy };
  }, [key, offset]);
  useEvents((events, isBroken) => (isBroken || events.some(({ event }) => event === 'library.changed')) && reload());
  // Files are moved and deleted in another window.
  useEffect(() => {
    addEventListener('focus', reload);
    return () => removeEventListener('focus', reload);
  }, []);
  const { items = [], total, groups } = value ?? {};
  const sections = Map.groupBy(items, (item) =>
    value?.groupBy ? item[value.groupBy] || t(`without_${value.groupBy}`) : '',
  );
  const turn = (by: number): void => setPage({ key, offset: offset + by * PAGE_ITEMS });

  return (
    <>
      <div class="toolbar">
        <SearchField value={search} onChange={setSearch} />
        <select
          aria-label={t('showOnly')}
          value={scope}
          onChange={({ currentTarget }) => setScope(currentTarget.value)}
        >
          <option value="">{t('everything')}</option>
          {Object.entries(KINDS).map(([each, plural]) =>
            groups?.[plural].length ? (
              <optgroup key={each} label={t(`group_${plural}`)}>
                {groups[plural].map((group) => (
                  <option key={group.name} value={`${each} ${group.name}`}>{`${group.name} (${group.count})`}</option>
                ))}
              </optgroup>
            ) : null,
          )}
        </select>
        <Select
          label={t('grouping')}
          value={grouping}
          choices={(['none', 'site', 'playlist'] as const).map((each) => [each, t(`groupBy_${each}`)])}
          onChange={setGrouping}
        />
        {kind === 'collection' && (
          <CollectionTools key={name} name={name} onGone={(to) => setScope(to ? `collection ${to}` : '')} />
        )}
      </div>
      <ErrorNote error={error} />
      <div class="shelves" key={`${key} ${offset}`}>
        {total === 0 &&
          (search || scope ? (
            <Empty icon={<SearchX />} title={t('nothingFits')}>
              {t('widenSearch')}
            </Empty>
          ) : (
            <Empty icon={<Library />} title={t('noItemsTitle')}>
              {t('noItems')}
            </Empty>
          ))}
        {[...sections].map(([heading, members]) => (
          <Fragment key={heading}>
            {heading && <h2 dir="auto">{heading}</h2>}
            <ul class="cards">
              {members.map((item) => (
                <Card key={item.id} item={item} onOpen={() => setOpenId(item.id)} />
              ))}
            </ul>
          </Fragment>
        ))}
      </div>
      {total !== undefined && (total > PAGE_ITEMS || offset > 0) && (
        <footer class="toolbar muted">
          <span>{t('rangeOf', Math.min(total, offset + 1), offset + items.length, total.toLocaleString())}</span>
          <button type="button" disabled={offset === 0} onClick={() => turn(-1)}>
            {t('previous')}
          </button>
          <button type="button" disabled={offset + PAGE_ITEMS >= total} onClick={() => turn(1)}>
            {t('next')}
          </button>
        </footer>
      )}
      {openId && (
        <ItemDialog
          id={openId}
          collections={groups?.collections.map((each) => each.name) ?? []}
          onClose={() => setOpenId(undefined)}
        />
      )}
    </>
  );
}
