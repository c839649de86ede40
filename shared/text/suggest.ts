import { distance } from 'fastest-levenshtein';
import { ReelinError } from '../basics/errors.ts';

/** The error for a mistyped name: it offers the nearest known one, or all of them if none is near. */
export function nameNotFound(what: string, name: string, known: readonly string[]): ReelinError {
  const distanceTo = (other: string): number => distance(name.toLowerCase(), other.toLowerCase());
  const [nearest] = known.toSorted((a, b) => distanceTo(a) - distanceTo(b));
  const hint =
    nearest && distanceTo(nearest) <= Math.ceil(nearest.length / 3)
      ? `Did you mean ${nearest}?`
      : nearest
        ? `Choose from: ${known.join(', ')}.`
        : 'There are none yet.';
  return new ReelinError('bad_request', `There is no ${what} “${name}”. ${hint}`);
}
