import { hasCode, ReelinError } from '../../../shared/basics/errors.ts';
import { LIMITS, nestedTooDeep } from '../../../shared/manifests/limits.ts';
import { isManifestFormat, sniffText } from '../../../shared/manifests/sniff.ts';
import { parseStationList } from '../../../shared/manifests/station-list.ts';
import { networkUrl } from '../../../shared/manifests/urls.ts';
import type { FoundManifest } from '../../../shared/planning/formats.ts';
import { manifestFormatOf, openStream } from '../../../shared/planning/formats.ts';
import { ManifestLoader } from '../../../shared/planning/manifest-loader.ts';
import type { StreamSource } from '../../../shared/planning/plan.ts';
import type { OpenReply } from '../../../shared/planning/sniff.ts';
import { notMedia, sniffRetrying } from '../../../shared/planning/sniff.ts';
import { isYouTube } from '../../tools/yt-dlp/session.ts';
import type { Uses } from '../task/services.ts';
import type { Task } from '../task/task.ts';

/** What an address is, by its own answer. A manifest has its `stream` if that had to be opened to tell. */
export type Identified =
  | OpenReply
  | { kind: 'manifest'; found: FoundManifest; stream?: StreamSource }
  | { kind: 'subtitles'; text: string }
  | { kind: 'broadcast'; url: string; title?: string }
  | { kind: 'page'; url: string };

type Identifying = Uses<'fetcher' | 'log' | 'signal'>;

/** Finds out what an address is by its first bytes, never by its extension or its type alone. */
export async function identify(url: string, task: Task, services: Identifying, depth = 1): Promise<Identified> {
  if (/^(rtmp|rtsp)/i.test(url)) return { kind: 'broadcast', url };
  // A first look would show YouTube the cookies that yt-dlp holds back.
  const { hostname, pathname } = networkUrl(url);
  if (isYouTube(hostname) && !url.startsWith('blob:') && !pathname.startsWith('/api/')) return { kind: 'page', url };
  const { page, manifests: texts = [] } = task.request.session ?? {};
  const loader = new ManifestLoader(services.fetcher, texts);
  const isBlobFile = url.startsWith('blob:') && page !== undefined && !texts.some((text) => text.url === url);
  const isKnown = loader.has(url) && !isBlobFile;
  const found = isKnown ? await loader.load(url, services.signal) : await sniffRetrying(url, task.settings, services);
  if ('kind' in found) return found;

  const format = manifestFormatOf(found.text);
  if (format) return { kind: 'manifest', found: { format, url, manifest: found, loader } };
  const kind = sniffText(found.text.slice(0, 65_536));
  if (kind === 'subtitles') return { kind, text: found.text };
  if (kind === undefined || kind === 'html' || isManifestFormat(kind)) throw notMedia(url);
  if (depth >= LIMITS.playlistDepth) throw nestedTooDeep();
  return firstStation(parseStationList(kind, found.text, found.url), task, services, depth);
}

/** The entries of a station list are the same programme on several servers. */
async function firstStation(
  stations: { url: string; title?: string }[],
  task: Task,
  services: Identifying,
  depth: number,
): Promise<Identified> {
  let failure: unknown;
  for (const { url, title } of stations.slice(0, 5)) {
    try {
      const source = await identify(url, task, services, depth + 1);
      if (source.kind === 'page' || source.kind === 'subtitles') throw notMedia(url);
      if (source.kind === 'file' && stations.length > 1) {
        source.reply.close();
        throw new ReelinError(
          'unsupported',
          `This is a list of ${stations.length} separate files. Give Reelin the address of each.`,
        );
      }
      if (source.kind !== 'manifest') return { ...source, title: source.title ?? title };
      // A server counts as working only once its playlists have loaded.
      return { ...source, stream: source.stream ?? (await openStream(source.found, task.choice, services.signal)) };
    } catch (error) {
      if (services.signal.aborted || hasCode(error, 'limit_exceeded', 'unsupported')) throw error;
      failure ??= error;
    }
  }
  throw failure;
}
