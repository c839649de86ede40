import { ReelinError } from '../basics/errors.ts';
import type { CommandInput } from './commands.ts';

/** The ranks that change when jobs are moved. The moved ones keep their order among themselves. */
export function ranksAfterMove<Ranked extends { id: string; rank: number }>(
  unfinished: Ranked[],
  { ids, to, other }: CommandInput<'jobs.move'>,
): Map<Ranked, number> {
  const named = new Set(ids);
  const inOrder = unfinished.toSorted((a, b) => a.rank - b.rank);
  const moved = inOrder.filter(({ id }) => named.has(id) && id !== other);
  const rest = inOrder.filter(({ id }) => !named.has(id) || id === other);
  const beside = rest.findIndex(({ id }) => id === other);
  if (beside < 0 && (to === 'before' || to === 'after'))
    throw new ReelinError('wrong_state', 'The job to put them beside is not in the queue.');
  const at = { top: 0, bottom: rest.length, before: beside, after: beside + 1 }[to];
  const low = rest[at - 1]?.rank ?? (rest[at]?.rank ?? 0) - moved.length - 1;
  const step = ((rest[at]?.rank ?? low + moved.length + 1) - low) / (moved.length + 1);
  if (step > 1e-6) return new Map(moved.map((record, index) => [record, low + step * (index + 1)]));
  // Halving the same gap again and again has used up the digits.
  return new Map(rest.toSpliced(at, 0, ...moved).map((record, index) => [record, index]));
}
