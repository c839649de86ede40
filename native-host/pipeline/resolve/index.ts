import { hasCode } from '../../../shared/basics/errors.ts';
import { titleOfFile } from '../../../shared/planning/file-title.ts';
import { isErrorPage, isFileLike, notMedia } from '../../../shared/planning/sniff.ts';
import type { Probe } from '../../tools/ffmpeg/ffprobe.ts';
import { probe } from '../../tools/ffmpeg/ffprobe.ts';
import type { FoundVideo } from '../../tools/yt-dlp/find.ts';
import { findOnSite } from '../../tools/yt-dlp/find.ts';
import { isGeneric, namesOf, pictureOf } from '../../tools/yt-dlp/info.ts';
import type { SiteList } from '../../tools/yt-dlp/list.ts';
import type { Uses } from '../task/services.ts';
import type { Task } from '../task/task.ts';
import { withMetadata } from '../task/task.ts';
import { type Identified, identify } from './identify.ts';

export type { Identified };
export { identify };

/** A page's video, as yt-dlp has found it. */
export interface SiteVideo {
  kind: 'site';
  found: FoundVideo;
  /** What earlier tries have shown of its formats. */
  ruledOut?: RuledOut;
}

/** By the formats' ids: those that cannot be had, and those that came without the sound that they were taken for. */
export interface RuledOut {
  deadIds: string[];
  silentIds: string[];
}

/** One thing to save. An `unreachable` one has stopped answering, and an earlier run has left enough to go on with. */
export type Source = { task: Task } & (
  | Exclude<Identified, { kind: 'page' }>
  | SiteVideo
  | { kind: 'local'; path: string; probed: Probe }
  | { kind: 'unreachable'; failure: unknown }
);

/** A playlist, a channel or a feed. Each of its entries is a job of its own. */
export interface ListSource {
  kind: 'list';
  task: Task;
  list: SiteList;
}

type Resolving = Uses<'fetcher' | 'ytDlp' | 'tools' | 'observer' | 'log' | 'signal'>;

/** Lists may name lists, as a channel names its playlists, but not for ever. */
const MAX_LIST_DEPTH = 2;

/** Finds out what a task's address is, and what that says of itself. */
export async function resolve(task: Task, services: Resolving): Promise<Source | ListSource> {
  const { localFile, route } = task.request;
  if (localFile)
    return { kind: 'local', task, path: localFile, probed: await probe(services.tools, localFile, services.signal) };
  const isForYtDlp = task.detour !== undefined || route === 'site';
  const source = isForYtDlp
    ? await resolvePage(task.detour?.url ?? task.request.url, task, services)
    : await resolveAddress(task, services);
  const { title } = source.task.metadata.names;
  const isLive = source.kind === 'site' ? source.found.info.is_live : undefined;
  if (title || isLive) services.observer.describe({ title: task.request.names?.title || title, isLive });
  return source;
}

/** Whether what an earlier run found out or recorded is still good after this failure. */
export function mayGoOnAfter(failure: unknown, { earlier }: Task): boolean {
  const hasStoppedAnswering = hasCode(failure, 'access_denied', 'link_expired', 'not_found', 'network', 'http_error');
  return hasStoppedAnswering && Boolean(earlier?.plan || earlier?.hasTakes);
}

async function resolveAddress(task: Task, services: Resolving): Promise<Source | ListSource> {
  const { request, choice } = task;
  // Of a picture and a sound in separate files, only the sound may be wanted.
  const url = (choice.audioOnly && request.audioUrl) || request.url;
  const opened = request.audioUrl && task.opened?.url !== url ? undefined : task.opened;
  if (!opened) task.opened?.reply.close();
  let identified: Identified;
  try {
    identified = opened ?? (await identify(url, task, services));
  } catch (failure) {
    services.signal.throwIfAborted();
    if (!mayGoOnAfter(failure, task)) throw failure;
    return { kind: 'unreachable', task, failure };
  }
  const kind =
    identified.kind === 'manifest'
      ? `${identified.found.format.toUpperCase()} stream`
      : identified.kind.replace('subtitles', 'subtitle file');
  services.log(`The source is a ${kind}.`);
  if (identified.kind !== 'page') return { ...identified, task: withTitle(task, titleOf(identified, request.title)) };
  if (isErrorPage(identified.url, request)) throw notMedia(identified.url);
  return resolvePage(identified.url, task, services);
}

async function resolvePage(url: string, task: Task, { ytDlp }: Uses<'ytDlp'>): Promise<Source | ListSource> {
  const { request, choice, detour } = task;
  const isFirstOnly = detour?.isFirstOnly || (request.listDepth ?? 0) >= MAX_LIST_DEPTH;
  const scope = {
    url,
    list: isFirstOnly ? 'first' : request.list,
    item: request.item,
    convertTo: choice.convertTo,
  } as const;
  const found = await findOnSite(scope, ytDlp);
  if ('items' in found) return { kind: 'list', task: withTitle(task, found.title), list: found };

  const { info } = found;
  // Without a site-specific extractor, yt-dlp's title is a guess, and the browser's is better.
  const title = isGeneric(info)
    ? request.title || (request.item ? info.title : info.title?.replace(/ \(1\)$/, ''))
    : info.title;
  const described = withMetadata(task, {
    names: namesOf({ ...info, title }),
    description: info.description?.slice(0, 10_000),
    pictureUrl: pictureOf(info) ?? task.metadata.pictureUrl,
  });
  return { kind: 'site', task: withTitle(described, title), found };
}

function titleOf(source: Identified, given: string | undefined): string | undefined {
  if ('reply' in source && isFileLike(source)) return titleOfFile(source, given);
  return source.kind === 'radio' || source.kind === 'broadcast' ? given?.trim() || source.title : undefined;
}

function withTitle(task: Task, title: string | undefined): Task {
  return title ? withMetadata(task, { names: { ...task.metadata.names, title } }) : task;
}
