import { ArrowDownToLine, ArrowUpToLine, Pause, Play, RotateCw, Trash2, X } from 'lucide-preact';
import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Job } from '../../../../shared/jobs/job.ts';
import type { JobState } from '../../../../shared/jobs/job-states.ts';
import { t } from '../../../platform/strings.ts';
import { usePassing } from '../../ask.ts';
import { Note } from '../../controls.tsx';
import { call } from '../../engine.ts';
import { Check } from '../widgets.tsx';
import type { JobFilter } from './use-jobs.ts';
import type { Selection } from './use-selection.ts';

type Attempt = (work: () => Promise<unknown>) => unknown;

const BULK = [
  { action: 'pause', Icon: Pause, states: ['running', 'queued'] },
  { action: 'resume', Icon: Play, states: ['paused', 'waiting'] },
  { action: 'retry', Icon: RotateCw, states: ['failed'] },
  { action: 'cancel', Icon: X, states: ['running', 'queued', 'paused', 'waiting'] },
  { action: 'remove', Icon: Trash2, states: ['done', 'failed', 'cancelled'] },
] as const;

interface Props {
  filter: JobFilter;
  total: number;
  counts: Partial<Record<JobState, number>>;
  selection: Selection;
  attempt: Attempt;
}

/** Acts on the selected jobs, or with none selected on all that are listed. */
export function BulkBar({ filter: { states, search }, total, counts, selection, attempt }: Props): VNode {
  const ids = [...selection.ids];
  const [isAskingToCancel, setAskingToCancel] = usePassing<boolean>(5000);
  const act = (action: (typeof BULK)[number]['action']): unknown => {
    // Cancelling throws away what has been fetched.
    const mustAsk = action === 'cancel' && !isAskingToCancel && ids.length !== 1;
    setAskingToCancel(mustAsk);
    if (mustAsk) return;
    return attempt(async () => {
      await call('jobs.act', ids.length > 0 ? { action, ids } : { action, filter: { states, search } });
      if (action === 'remove') selection.clear();
    });
  };
  const offered = BULK.filter((each) =>
    each.states.some((state) => counts[state] && (states?.includes(state) ?? true)),
  );
  return (
    <div class="bulk">
      <label class="check">
        <input
          type="checkbox"
          aria-label={t('selectAll')}
          checked={ids.length >= total}
          indeterminate={ids.length > 0 && ids.length < total}
          onChange={() => (ids.length > 0 ? selection.clear() : selection.selectAll())}
        />
        <span class="muted">{ids.length > 0 ? t('selectedCount', ids.length.toLocaleString()) : t('selectAll')}</span>
      </label>
      {ids.length > 0 &&
        (['top', 'bottom'] as const).map((to) => (
          <button key={to} type="button" onClick={() => attempt(() => call('jobs.move', { ids, to }))}>
            {to === 'top' ? <ArrowUpToLine /> : <ArrowDownToLine />} {t(`move_${to}`)}
          </button>
        ))}
      {offered.map(({ action, Icon }) => {
        const isConfirming = action === 'cancel' && isAskingToCancel;
        return (
          <button key={action} type="button" class={isConfirming ? 'danger' : ''} onClick={() => act(action)}>
            <Icon /> {t(isConfirming ? 'confirmCancel' : ids.length > 0 ? `action_${action}` : `all_${action}`)}
          </button>
        );
      })}
    </div>
  );
}

export function ConflictNote({ job, attempt }: { job: Job; attempt: Attempt }): VNode {
  const [forAll, setForAll] = useState(false);
  return (
    <Note tone="warning">
      <div class="toolbar">
        <span dir="auto">{job.error?.message}</span>
        <Check label={t('forAll')} value={forAll} onChange={setForAll} />
        {(['rename', 'skip', 'overwrite'] as const).map((answer) => (
          <button
            key={answer}
            type="button"
            onClick={() => attempt(() => call('jobs.answer', { id: job.id, answer, forAll }))}
          >
            {t(`conflict_${answer}`)}
          </button>
        ))}
      </div>
    </Note>
  );
}
