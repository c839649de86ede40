import { threeLetters } from '../../../shared/manifests/language-codes.ts';
import { tagsOf } from '../../../shared/planning/naming.ts';
import type { Lane } from '../../../shared/planning/plan.ts';
import { listedTrackOf } from '../../../shared/timeline/tracks.ts';
import type { Task } from '../task/task.ts';

/** Language, name and flags of each sound track. The first is the default one. */
export function labelArguments(streams: { kind: string; lane: Lane; language?: string }[]): string[] {
  return streams
    .filter(({ kind }) => kind === 'audio')
    .flatMap((stream, index, all) => {
      const track = listedTrackOf(stream, all);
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

/** For a container that is being written anyway. */
export function tagArguments(task: Task): string[] {
  return tagsOf(task).flatMap(([name, value]) => ['-metadata', `${name}=${value}`]);
}
