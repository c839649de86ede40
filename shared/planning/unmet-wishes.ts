import type { Choice } from '../jobs/request.ts';
import { languageMatch } from '../manifests/languages.ts';

/** The wanted languages that these sound tracks are known not to be in. */
export function missingSound(
  streams: { kind: string; language?: string }[],
  { audioLanguages = [] }: Choice,
): string[] {
  const offered = streams.filter(({ kind }) => kind === 'audio').map(({ language }) => language);
  return offered.includes(undefined) ? [] : missingLanguages('audio', audioLanguages, offered);
}

/** A notice for each wanted language that is not on offer. */
export function missingLanguages(what: string, wanted: string[], offered: (string | undefined)[]): string[] {
  return wanted
    .filter((tag) => (tag === 'all' ? offered.length === 0 : !offered.some((each) => languageMatch(tag, each))))
    .map((tag) => `There ${what === 'audio' ? 'is' : 'are'} no ${what}${tag === 'all' ? '' : ` in “${tag}”`}.`);
}
