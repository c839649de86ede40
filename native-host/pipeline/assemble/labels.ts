import { iso6392BTo1, iso6392TTo1 } from 'iso-639-2';
import { canonicalLanguage } from '../../../shared/manifests/languages.ts';
import type { Lane } from '../../../shared/planning/plan.ts';

/** Language, name and flags of each sound track. The first is the default one. */
export function labelArguments(streams: { kind: string; lane: Lane; language?: string }[]): string[] {
  return streams
    .filter(({ kind }) => kind === 'audio')
    .flatMap(({ lane, language }, index, all) => {
      const listed = lane.role === 'main' ? lane.keeps?.audioTrack : lane.track;
      // The manifest describes one track. Several in the same segments keep their own labels.
      const track = language && all.filter((other) => other.lane === lane).length > 1 ? undefined : listed;
      const flags = [index === 0 && 'default', track?.isDescription && 'visual_impaired'];
      return trackArguments(`a:${index}`, track, flags);
    });
}

/** Sets the language, name and flags of the track that `specifier` names. */
export function trackArguments(
  specifier: string,
  track: Lane['track'] | undefined,
  flags: (string | false | undefined)[],
): string[] {
  const label = track?.label?.replace(/\p{Cc}/gu, ' ').slice(0, 200);
  const tags = [
    track?.language && `language=${threeLetters(track.language)}`,
    label && `title=${label}`,
    label && `handler_name=${label}`,
  ];
  return [
    ...tags.flatMap((tag) => (tag ? [`-metadata:s:${specifier}`, tag] : [])),
    ...[`-disposition:${specifier}`, flags.filter(Boolean).join('+') || '0'],
  ];
}

/** Containers want ISO 639-2, and manifests give BCP 47. */
function threeLetters(tag: string): string {
  const [primary = ''] = canonicalLanguage(tag).split('-');
  const known = [iso6392TTo1, iso6392BTo1].flatMap(Object.entries).find(([, twoLetters]) => twoLetters === primary);
  return known?.[0] ?? (/^[a-z]{3}$/.test(primary) ? primary : 'und');
}
