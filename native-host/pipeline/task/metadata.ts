import { networkUrl } from '../../../shared/manifests/urls.ts';
import { titleFromUrl } from '../../../shared/planning/file-title.ts';
import type { NameValues } from '../../../shared/templates/name-values.ts';
import { readTitle, withValues } from '../../../shared/templates/name-values.ts';
import { publicUrl } from '../../../shared/text/redact.ts';
import type { Task, TaskRequest } from './task.ts';

/** The page, or else the media's own address, without anything secret. A private window's job has none. */
export function sourceAddress(request: TaskRequest): string | undefined {
  const address = [request.pageUrl, request.url].find((url) => url && /^(https?|rt[ms]ps?):/.test(url));
  return address && !request.isPrivate ? publicUrl(address) : undefined;
}

/** What the request says, over what the source says, over what can be assumed. */
export function describedValues({ request, metadata }: Pick<Task, 'request' | 'metadata'>): NameValues {
  const address = [request.pageUrl, request.url].find((url) => url && URL.canParse(url));
  const now = new Date();
  const assumed = {
    title: request.title?.trim() || titleFromUrl(request.url),
    site: address && networkUrl(address).hostname.replace(/^www\./, ''),
    date: new Date(now.getTime() - now.getTimezoneOffset() * 60_000).toISOString().slice(0, 10),
  };
  return withValues(assumed, metadata.names, request.names);
}

/** The tags that a file gets, as ffmpeg names them. */
export function tagsOf(task: Task): [name: string, value: string][] {
  if (task.choice.tags === 'never') return [];
  const { title, track, artist, uploader, album, series, year } = readTitle(describedValues(task)).values;
  const tags = {
    title: track ?? title,
    artist: artist ?? uploader,
    album,
    show: series,
    date: year,
    comment: sourceAddress(task.request),
  };
  return Object.entries(tags).flatMap(([name, value]) =>
    value ? [[name, value.replace(/\p{Cc}/gu, ' ').slice(0, 1000)]] : [],
  );
}

/** For a container that is being written anyway. */
export function tagArguments(task: Task): string[] {
  return tagsOf(task).flatMap(([name, value]) => ['-metadata', `${name}=${value}`]);
}
