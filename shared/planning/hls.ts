import { drmError, hasCode, ReelinError } from '../basics/errors.ts';
import type { Manifest } from '../fetching/fetcher.ts';
import type { Choice } from '../jobs/request.ts';
import { parseChapters } from '../manifests/hls/chapters.ts';
import type { MasterPlaylist } from '../manifests/hls/master.ts';
import type { MediaPlaylist } from '../manifests/hls/media.ts';
import { parsePlaylist } from '../manifests/hls/playlist.ts';
import { LIMITS, nestedTooDeep } from '../manifests/limits.ts';
import type { Chapter, Track } from '../manifests/model.ts';
import type { Selection } from './choose.ts';
import type { ManifestLoader } from './manifest-loader.ts';
import type { ChosenLane } from './plan.ts';
import { lanesOf, noSpare, type Plan, type StreamSource } from './plan.ts';
import { chooseSpares } from './spares.ts';

interface Opened {
  plan: Plan;
  wanted: ChosenLane[];
  master?: MasterPlaylist;
  /** The ids of the tracks that could not be had. */
  dead: Set<string>;
}

/** What stays the same while a playlist is opened. */
interface Opening {
  choice: Choice;
  manifests: ManifestLoader;
  signal: AbortSignal;
  dead: ReadonlySet<string>;
  /** Whether a track that turns out dead may be replaced by one of another quality. */
  mayBeLower: boolean;
}

/** Only after this many failed reloads does a recording settle for another quality. */
const RELOADS_BEFORE_LOWER = 4;

/** Chooses among a playlist's variants and renditions, and loads the playlists of those. */
export async function openHls(
  url: string,
  first: Manifest,
  choice: Choice,
  manifests: ManifestLoader,
  signal: AbortSignal,
  { dead = new Set(), mayBeLower = true }: Partial<Opening> = {},
): Promise<StreamSource> {
  let opened = await openPlaylist(url, first, { choice, manifests, signal, dead, mayBeLower }, 1);
  let failedReloads = 0;
  return {
    plan: opened.plan,
    offered: opened.master?.tracks,
    async reload(reloadSignal) {
      const { wanted, master, plan, dead } = opened;
      const fresh = manifests.fresh(plan.isLive);
      try {
        const playlists = await Promise.all(wanted.map((lane) => loadMedia(lane.url, master, fresh, reloadSignal)));
        failedReloads = 0;
        return { ...plan, ...planOf(wanted, playlists) };
      } catch (error) {
        // The media playlists' own signatures may have run out. The master has new ones, and names the spares.
        const isRefused = hasCode(error, 'access_denied', 'link_expired', 'not_found');
        if (!master || !(isRefused || (plan.isLive && isUnavailable(error)))) throw error;
        const mayChange = plan.isLive && ++failedReloads >= RELOADS_BEFORE_LOWER;
        const again = await fresh.load(url, reloadSignal);
        const opening = {
          choice,
          manifests: fresh,
          signal: reloadSignal,
          dead,
          mayBeLower: mayChange || dead.size > 0,
        };
        const reopened = await openPlaylist(url, again, opening, 1);
        if (!mayChange && dead.size > 0 && qualityOf(reopened.plan) !== qualityOf(plan)) throw error;
        opened = reopened;
        return opened.plan;
      }
    },
    async without(laneIds, mayBeLower, spareSignal) {
      const urls = opened.wanted.filter(({ id }) => laneIds.includes(id)).map((lane) => lane.url);
      const lost = (opened.master?.tracks ?? []).filter((track) => urls.includes(track.url ?? '')).map(({ id }) => id);
      if (lost.length === 0) throw noSpare();
      return openHls(url, first, choice, manifests, spareSignal, {
        dead: new Set([...opened.dead, ...lost]),
        mayBeLower,
      });
    },
  };
}

/** Opens tracks that were chosen elsewhere. Each `url` is a media playlist, unless a lone one turns out to be a master. */
export async function openChosenHls(
  selection: Selection,
  choice: Choice,
  manifests: ManifestLoader,
  signal: AbortSignal,
): Promise<StreamSource> {
  const wanted = lanesOf(selection, choice);
  const load = async (from: ManifestLoader, loadSignal: AbortSignal): Promise<Plan> => {
    const playlists = await Promise.all(wanted.map(({ url }) => loadMedia(url, undefined, from, loadSignal)));
    return { ...planOf(wanted, playlists), chapters: [], notices: selection.notices };
  };
  try {
    const plan = await load(manifests, signal);
    return { plan, reload: (reloadSignal) => load(manifests.fresh(plan.isLive), reloadSignal) };
  } catch (error) {
    if (!(error instanceof NestedMaster)) throw error;
    if (wanted.length > 1) throw new ReelinError('unsupported', error.message);
    return openHls(error.url, error.manifest, choice, manifests, signal);
  }
}

class NestedMaster extends Error {
  constructor(
    readonly url: string,
    readonly manifest: Manifest,
  ) {
    super('A variant is itself a master playlist.');
  }
}

async function openPlaylist(url: string, manifest: Manifest, opening: Opening, depth: number): Promise<Opened> {
  const { choice, signal } = opening;
  let { manifests } = opening;
  const playlist = parsePlaylist(manifest.text, manifest.url);
  // A bare media playlist is a master with one variant.
  const master = playlist.type === 'master' ? playlist : undefined;
  let tracks: Track[] = master?.tracks ?? [{ id: '0', kind: 'video', url }];
  const loaded = new Map<string, Promise<MediaPlaylist>>();
  if (playlist.type === 'media' && !manifests.has(url)) loaded.set(url, Promise.resolve(playlist));
  const lost: string[] = [];
  const dead = new Set(opening.dead);
  let firstFailure: unknown;
  const chapters = loadChapters(master?.chaptersUrl, manifests, signal);

  // Whether a variant is protected, or dead, shows only in its own playlist. Each such finding changes the choice.
  for (;;) {
    const selection = chooseSpares(tracks, ({ id }) => dead.has(id), choice, opening.mayBeLower);
    if (!selection) throw firstFailure ?? noSpare();
    const wanted = lanesOf(selection, choice);
    for (const lane of wanted)
      if (!loaded.has(lane.url)) loaded.set(lane.url, loadMedia(lane.url, master, manifests, signal));
    const results = await Promise.allSettled(wanted.map((lane) => loaded.get(lane.url)));
    signal.throwIfAborted();
    const index = results.findIndex((result) => result.status === 'rejected' || result.value?.drm);
    const [lane, result] = [wanted[index], results[index]];
    if (!lane || !result) {
      const playlists = results.flatMap((each) => (each.status === 'fulfilled' && each.value ? [each.value] : []));
      const { found, notices } = await chapters;
      const plan = {
        ...planOf(wanted, playlists),
        chapters: found,
        notices: [...selection.notices, ...lost, ...notices],
      };
      return { wanted, master, dead, plan };
    }
    if (result.status === 'fulfilled') {
      tracks = tracks.map((track) => (track.url === lane.url ? { ...track, drm: result.value?.drm } : track));
    } else if (result.reason instanceof NestedMaster) {
      if (depth >= LIMITS.playlistDepth) throw nestedTooDeep();
      // The ids of one master mean nothing in another.
      return openPlaylist(result.reason.url, result.reason.manifest, { ...opening, dead: new Set() }, depth + 1);
    } else if (lane.role === 'text') {
      const { language, label, group } = lane.track;
      const others = tracks.filter((track) => track.url !== lane.url);
      const isBackup = (track: Track): boolean =>
        track.url !== undefined && track.group === group && track.language === language && track.label === label;
      if (!others.some(isBackup))
        lost.push(`The “${label ?? language}” subtitles were not saved. ${result.reason.message}`);
      tracks = others.some(isBackup)
        ? others
        : tracks.map((track) => (track.url === lane.url ? { ...track, url: undefined } : track));
    } else {
      if (!isUnavailable(result.reason)) throw result.reason;
      // When a second one fails as well, the server may be down altogether, and the rest are not waited for.
      if (firstFailure) manifests = manifests.withOneTry();
      firstFailure ??= result.reason;
      for (const track of tracks) if (track.url === lane.url) dead.add(track.id);
    }
  }
}

function qualityOf({ lanes }: Plan): string {
  return lanes.map(({ track }) => [track.height, track.bitsPerSecond]).join();
}

function isUnavailable(error: unknown): boolean {
  return hasCode(
    error,
    'not_found',
    'access_denied',
    'link_expired',
    'network',
    'certificate',
    'http_error',
    'damaged',
    'bad_manifest',
  );
}

async function loadMedia(
  url: string,
  master: MasterPlaylist | undefined,
  manifests: ManifestLoader,
  signal: AbortSignal,
): Promise<MediaPlaylist> {
  const manifest = await manifests.load(url, signal);
  const playlist = parsePlaylist(manifest.text, manifest.url, master?.variables);
  if (playlist.type === 'master') throw new NestedMaster(url, manifest);
  if (master && !playlist.isLive && playlist.segments.length === 0)
    throw new ReelinError('bad_manifest', 'The stream lists no segments to save.');
  // The page's copy of a live playlist is already out of date.
  if (playlist.isLive && manifests.isFromPage(url)) return loadMedia(url, master, manifests.fresh(), signal);
  // A playlist built in memory can never grow.
  return url.startsWith('blob:') ? { ...playlist, isLive: false } : playlist;
}

function planOf(
  wanted: ChosenLane[],
  playlists: MediaPlaylist[],
): Pick<Plan, 'protocol' | 'isLive' | 'reloadSeconds' | 'lanes'> {
  const protectedOne = playlists.find((playlist) => playlist.drm);
  if (protectedOne) throw drmError(protectedOne.drm);
  const media = playlists.filter((_, index) => wanted[index]?.role !== 'text');
  // RFC 8216 §6.3.4 allows a reload after half the target duration when nothing had changed.
  const paces = media.map(({ targetSeconds, segments }) =>
    Math.min(targetSeconds || 6, segments.at(-1)?.durationSeconds || 6),
  );
  return {
    protocol: 'hls',
    isLive: media.some((playlist) => playlist.isLive),
    reloadSeconds: Math.min(...paces) / 2,
    lanes: wanted.map(({ url: _url, ...lane }, index) => ({
      ...lane,
      segments: playlists[index]?.segments ?? [],
    })),
  };
}

async function loadChapters(
  url: string | undefined,
  manifests: ManifestLoader,
  signal: AbortSignal,
): Promise<{ found: Chapter[]; notices: string[] }> {
  try {
    return { found: url ? parseChapters((await manifests.load(url, signal)).text) : [], notices: [] };
  } catch {
    return { found: [], notices: ['The list of chapters could not be read, so the file has none.'] };
  }
}
