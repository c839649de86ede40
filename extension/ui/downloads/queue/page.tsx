import { Inbox, SearchX } from 'lucide-preact';
import type { VNode } from 'preact';
import { useCallback, useState } from 'preact/hooks';
import type { JobState } from '../../../../shared/jobs/job-states.ts';
import type { CommandInput } from '../../../../shared/protocol/commands.ts';
import type { Settings } from '../../../../shared/settings/schema.ts';
import { formatBytes } from '../../../../shared/text/format.ts';
import { BROWSER } from '../../../platform/engine-ids.ts';
import { t } from '../../../platform/strings.ts';
import { ask } from '../../ask.ts';
import { ErrorNote } from '../../controls.tsx';
import { call, shown as engine, useAttempt } from '../../engine.ts';
import { AddPanel } from '../add/panel.tsx';
import { VirtualList } from '../virtual-list.tsx';
import { Empty, SearchField, Select } from '../widgets.tsx';
import { BulkBar, ConflictNote } from './bars.tsx';
import { JobDialog } from './job-dialog.tsx';
import { JobRow } from './job-row.tsx';
import { type JobFilter, PAGE_ROWS, useJobs } from './use-jobs.ts';
import { useSelection } from './use-selection.ts';
import { Workers } from './workers.tsx';

const ROW_HEIGHT = 60;
const FILTERS = {
  all: undefined,
  running: ['running'],
  queued: ['queued'],
  paused: ['paused'],
  attention: ['waiting', 'failed'],
  done: ['done'],
  cancelled: ['cancelled'],
} satisfies Record<string, JobState[] | undefined>;
const SORTS = ['queue', 'newest', 'oldest', 'title', 'size'] as const;

export function QueuePage({ settings }: { settings: Settings }): VNode {
  const [shown, setShown] = useState<keyof typeof FILTERS>('all');
  const [search, setSearch] = useState('');
  const [sort, setSort] = useState<(typeof SORTS)[number]>('queue');
  const [firstPage, setFirstPage] = useState(0);
  const [openId, setOpenId] = useState<string>();
  const { error, attempt } = useAttempt();
  const filter: JobFilter = { states: FILTERS[shown], search, sort };
  const jobs = useJobs(filter, firstPage);
  const { total, counts = {} } = jobs;
  const selection = useSelection(filter, attempt);
  const move = (input: CommandInput<'jobs.move'>): unknown => attempt(() => call('jobs.move', input));
  const countOf = (states: JobState[] | undefined): number =>
    Object.entries(counts).reduce(
      (sum, [state, count]) => sum + (states?.some((each) => each === state) === false ? 0 : count),
      0,
    );
  const limits = [...new Set([1, 2, 3, 4, 6, 8, 16, settings.simultaneousJobs])].sort((a, b) => a - b);

  const drawRow = (index: number): VNode => {
    const job = jobs.at(index);
    if (!job) return <li key={index} class="job" />;
    const canMove = sort === 'queue' && !job.finishedAt;
    const neighbour = (step: number) => () => {
      const other = jobs.at(index + step);
      if (canMove && other && !other.finishedAt)
        move({ ids: [job.id], to: step < 0 ? 'before' : 'after', other: other.id });
    };
    return (
      <JobRow
        key={job.id}
        job={job}
        index={index}
        canMove={canMove}
        attempt={attempt}
        count={total ?? 0}
        onUp={neighbour(-1)}
        onDown={neighbour(1)}
        isSelected={selection.ids.has(job.id)}
        onSelect={(isRange) => selection.toggle(job.id, index, isRange)}
        onOpen={() => setOpenId(job.id)}
        onDrop={(id, to) => move({ ids: selection.ids.has(id) ? [...selection.ids] : [id], to, other: job.id })}
      />
    );
  };
  // A new function draws every row again, which a page that has only been scrolled should not do.
  const row = useCallback(drawRow, [jobs.at, selection.ids, sort, total]);
  return (
    <>
      {engine.id !== BROWSER && <AddPanel settings={settings} />}
      {engine.id !== BROWSER && <Workers />}
      <div class="toolbar">
        <div class="tabs">
          {(Object.keys(FILTERS) as (keyof typeof FILTERS)[])
            .filter((name) => name === 'all' || name === shown || countOf(FILTERS[name]) > 0)
            .map((name) => (
              <button key={name} type="button" aria-pressed={name === shown} onClick={() => setShown(name)}>
                {t(`filter_${name}`)} <span>{countOf(FILTERS[name]).toLocaleString()}</span>
              </button>
            ))}
        </div>
        <SearchField value={search} onChange={setSearch} />
        <Select
          label={t('sort')}
          value={sort}
          choices={SORTS.map((each) => [each, t(`sort_${each}`)])}
          onChange={setSort}
        />
      </div>
      {jobs.asking && <ConflictNote job={jobs.asking} attempt={attempt} />}
      <ErrorNote error={error ?? jobs.error} />
      <section class="sheet">
        {Boolean(total) && (
          <BulkBar filter={filter} counts={counts} selection={selection} attempt={attempt} total={total ?? 0} />
        )}
        {total === 0 && countOf(undefined) === 0 && (
          <Empty icon={<Inbox />} title={t('noJobsTitle')}>
            {t(engine.id === BROWSER ? 'noBrowserJobs' : 'noJobs')}
          </Empty>
        )}
        {total === 0 && countOf(undefined) > 0 && (
          <Empty icon={<SearchX />} title={t('nothingFits')}>
            {t('widenSearch')}
          </Empty>
        )}
        {Boolean(total) && (
          <VirtualList
            label={t('downloads')}
            count={total ?? 0}
            rowHeight={ROW_HEIGHT}
            resetKey={JSON.stringify(filter)}
            row={row}
            onFirstRow={(index) => setFirstPage(Math.floor(index / PAGE_ROWS))}
          />
        )}
      </section>
      <footer class="toolbar muted">
        <span>{jobs.freeBytes !== undefined && t('freeSpace', formatBytes(jobs.freeBytes), settings.downloadDir)}</span>
        <Select
          label={t('simultaneousJobs')}
          value={String(settings.simultaneousJobs)}
          choices={limits.map((limit) => [String(limit), t('atOnce', limit)])}
          onChange={(value) =>
            attempt(() => ask('settings.set', { key: 'simultaneousJobs', value: Number(value), server: engine.id }))
          }
        />
      </footer>
      {openId && <JobDialog id={openId} onClose={() => setOpenId(undefined)} />}
    </>
  );
}
