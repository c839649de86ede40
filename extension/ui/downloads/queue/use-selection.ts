import { useRef, useState } from 'preact/hooks';
import type { useAttempt } from '../../engine.ts';
import { call } from '../../engine.ts';
import type { JobFilter } from './use-jobs.ts';

export type Selection = ReturnType<typeof useSelection>;

const NONE = new Set<string>();

/** A range may reach over rows that were never loaded, so its ids come from the engine. */
export function useSelection(filter: JobFilter, attempt: ReturnType<typeof useAttempt>['attempt']) {
  const key = JSON.stringify(filter);
  const [state, setState] = useState({ key, ids: new Set<string>() });
  const ids = state.key === key ? state.ids : NONE;
  const anchor = useRef(0);
  const set = (next: Iterable<string>): void => setState({ key, ids: new Set(next) });
  const addRange = (from: number, to: number): Promise<void> =>
    attempt(async () => set([...ids, ...(await call('jobs.ids', filter)).ids.slice(from, to + 1)]));
  return {
    ids,
    clear: () => set([]),
    selectAll: () => addRange(0, Number.POSITIVE_INFINITY),
    toggle(id: string, index: number, isRange: boolean): void {
      if (isRange && ids.size > 0) void addRange(Math.min(anchor.current, index), Math.max(anchor.current, index));
      else set(ids.has(id) ? [...ids].filter((each) => each !== id) : [...ids, id]);
      anchor.current = index;
    },
  };
}
