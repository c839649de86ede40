import { iso6392BTo1, iso6392TTo1 } from 'iso-639-2';
import { canonicalLanguage } from './languages.ts';

/** Containers want ISO 639-2, and manifests give BCP 47. */
export function threeLetters(tag: string): string {
  const [primary = ''] = canonicalLanguage(tag).split('-');
  const known = [iso6392TTo1, iso6392BTo1].flatMap(Object.entries).find(([, twoLetters]) => twoLetters === primary);
  return known?.[0] ?? (/^[a-z]{3}$/.test(primary) ? primary : 'und');
}
