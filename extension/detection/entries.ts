import { isManifestFormat } from '../../shared/manifests/sniff.ts';
import { programmeOf, withoutItsMedia } from './ad-breaks.ts';
import { extensionOf, identityOf, isWeb, shapeOf } from './addresses.ts';
import { bindPlayers, declaredFamily, fitsLength, type PlacedPlayer, playersOf, usesMediaSource } from './binding.ts';
import { isAudioFormat, looksLikeAd, looksLikePreview } from './classify.ts';
import { type Family, factsOf, familiesOf, isStream, pageFamily } from './families.ts';
import { PREVIEW_WIDTH, type Row, type Source, type TabState } from './model.ts';
import { isWatchPage } from './watch-pages.ts';

/** Something worth a row, before it has a title. */
export interface Entry {
  family: Family;
  player?: PlacedPlayer;
  /** The player is showing an ad, and this is what that interrupts. */
  isInterrupted?: boolean;
  players?: Row['players'];
  /** The text of the link or track that names it. */
  label?: string;
  minor?: Row['minor'];
}

const SOUND_SECONDS = 5;
const MAX_SUBTITLE_FILES = 40;
const SOUND_BYTES = 100_000;

/** Decides what is listed, what goes under “more”, and in which order. */
export function entriesOf(tab: TabState): Entry[] {
  const families = familiesOf(tab);
  const players = playersOf(tab);
  const bound = bindPlayers(tab, players, families);
  const entries = new Map<string, Entry>();
  const folded = new Set(players.flatMap(foldedSourcesOf));
  const ruledOut = new Set(tab.sources.filter(({ isRuledOut }) => isRuledOut).map(({ id }) => id));
  const add = (entry: Entry): Entry => {
    const { id } = entry.family.root;
    if (!entries.has(id)) entries.set(id, entry);
    return entries.get(id) ?? entry;
  };
  const taken = new Set([...bound.values()].flatMap(({ members }) => members));
  const free = families.filter(({ root }) => !taken.has(root));

  const ranked = players.toSorted(byProminence);
  const unbound = ranked.filter((player) => !bound.has(player) && unknownFamily(tab, player));
  for (const player of ranked) {
    const family = bound.get(player) ?? unknownFamily(tab, player);
    if (!family || isSound(family.root, player) || isBroken(family.root, player)) continue;
    const { frameId, id: playerId, src } = player;
    const place = (entry: Entry, button?: 'save' | 'list'): void => {
      const listed = add(entry);
      listed.players = [...(listed.players ?? []), { frameId, playerId, src, button }];
    };
    const { url } = family.root;
    if (player.isAd || looksLikeAd(url) || looksLikeAd(tab.frames[frameId]?.url || url)) {
      const programme = programmeOf(tab, player, free);
      if (programme) place({ family: programme, player: withoutItsMedia(player), isInterrupted: true }, 'save');
      if (bound.has(player)) add({ family, player: programme ? undefined : player, minor: 'ad' });
      continue;
    }
    const isSmall = !player.isAudio && player.width < PREVIEW_WIDTH && !player.hasControls;
    const isTaste = isSmall || (looksLikePreview(url) && !player.hasControls);
    const hasRivals = unbound.length > 1 || free.some((other) => isStream(other) && fitsLength(other, player));
    const isUnsure = !bound.has(player) && hasRivals && !isWatchPage(url);
    // In a moment, a manifest that is being read may settle it.
    const isPending = isUnsure && free.some(({ members }) => members.some(isUnread));
    const minor = isTaste || player.isBackdrop || player.isBlurred ? 'preview' : undefined;
    place({ family, player, minor }, isTaste || player.isBlurred || isPending ? undefined : isUnsure ? 'list' : 'save');
  }
  // Beside players whose media is all known, whatever else a script has loaded is for later.
  const isAllBound =
    unbound.length === 0 &&
    [...entries.values()].some(
      ({ player }) => player && player.width >= PREVIEW_WIDTH && !player.isAd && player.isPlaying,
    );
  if (isWatchPage(tab.url) && ![...entries.values()].some(({ minor }) => !minor))
    add({ family: pageFamily(tab.url, 0) });

  const isStreaming = tab.mediaSources.length > 0 || players.some((player) => usesMediaSource(tab, player));
  const series = Map.groupBy(
    families.filter(({ root }) => root.loader === 'script'),
    ({ root }) => shapeOf(root.url),
  );
  const unrequested = families.filter(({ root }) => !root.loader).length;
  for (const family of families) {
    const { root } = family;
    if (root.seenAt < tab.movedAt || folded.has(root.id) || root.kind === 'memory' || isSound(root)) continue;
    // A page's state may hold the manifests of all that it could come to show.
    if (taken.has(root) || (root.base && !root.played && (isAllBound || !root.streamedAt))) continue;
    // What a script fetches for a Media Source, or in a numbered row, is a piece of something else.
    const isPiece = isStreaming || (!root.isConfirmed && (series.get(shapeOf(root.url))?.length ?? 0) > 2);
    if (root.kind === 'file' && root.loader === 'script' && root.format !== 'flv' && isPiece) continue;
    // So are the segments of a stream's subtitles, which outnumber the languages of any video.
    const mostFiles = root.isConfirmed ? MAX_SUBTITLE_FILES : 2;
    if (
      root.kind === 'subtitles' &&
      (looksLikePreview(root.url) || (series.get(shapeOf(root.url))?.length ?? 0) > mostFiles)
    )
      continue;
    const isExtra =
      root.kind === 'subtitles' ||
      (!root.loader && unrequested > 2) ||
      (isAllBound && root.loader !== 'element' && !factsOf(family).drm);
    const minor =
      looksLikeAd(root.url) || root.played?.isAd
        ? 'ad'
        : looksLikePreview(root.url)
          ? 'preview'
          : root.played
            ? 'earlier'
            : undefined;
    add({ family, minor: minor ?? (isExtra ? 'extra' : undefined) });
  }

  const hasPlayer = [...entries.values()].some(({ player, minor }) => player && !minor);
  for (const [frame, { links, players: own }] of Object.entries(tab.frames)) {
    const tracks = own.flatMap((player) => player.tracks.map((track) => ({ ...track, isTrack: true })));
    const otherSources = own.flatMap(({ alternatives }) => alternatives.map(({ url }) => ({ url, label: '' })));
    for (const { url, label, ...rest } of [...links, ...otherSources, ...tracks]) {
      const family = declaredFamily(url, Number(frame));
      const isTrack = 'isTrack' in rest;
      if (isTrack) family.root.kind = 'subtitles';
      if (url.startsWith('blob:') || folded.has(family.root.id) || ruledOut.has(family.root.id)) continue;
      if (!isTrack && families.some(({ members }) => members.slice(1).some(({ id }) => id === family.root.id)))
        continue;
      const known = entries.get(family.root.id);
      if (known && !known.player) known.label ??= label;
      add({ family, label, minor: isTrack || hasPlayer ? 'extra' : undefined });
    }
  }
  return [...entries.values()].sort((a, b) => rankOf(a) - rankOf(b));
}

function byProminence(a: PlacedPlayer, b: PlacedPlayer): number {
  const traits = (player: PlacedPlayer): number[] =>
    [!player.isBlurred, player.isPlaying, !player.isBackdrop, player.isInView, player.area].map(Number);
  return (
    traits(b)
      .map((trait, index) => trait - (traits(a)[index] ?? 0))
      .find(Boolean) ?? 0
  );
}

/** The `<source>`s that need no row: the one that plays, the sizes that its row offers, and the same in other formats. */
function foldedSourcesOf({ src, alternatives }: PlacedPlayer): string[] {
  const isOtherSize = ({ url, height }: PlacedPlayer['alternatives'][number]): boolean =>
    !height && url !== src && extensionOf(url) === extensionOf(src);
  return alternatives.filter((each) => !isOtherSize(each)).map(({ url }) => identityOf(url));
}

function isUnread({ kind, loader, summary, isConfirmed, isUnreadable }: Source): boolean {
  return isManifestFormat(kind) && loader === 'script' && !summary && !isConfirmed && !isUnreadable;
}

/** A player fed in a site's own way. yt-dlp may know the site. */
function unknownFamily(tab: TabState, player: PlacedPlayer): Family | undefined {
  const frameUrl = tab.frames[player.frameId]?.url ?? '';
  const url = player.frameId > 0 && isWeb(frameUrl) && !isWatchPage(tab.url) ? frameUrl : tab.url;
  const isReady = player.hasPlayable || player.isProtected || isWatchPage(url);
  return isReady && usesMediaSource(tab, player) && isWeb(url) ? pageFamily(url, player.frameId) : undefined;
}

/** A click or a chime. */
function isSound({ kind, format, sizeBytes, seconds }: Source, player?: PlacedPlayer): boolean {
  if ((kind !== 'file' && kind !== 'memory') || player?.hasControls || !(player?.isAudio ?? isAudioFormat(format)))
    return false;
  const length = player?.seconds ?? seconds;
  if (length !== undefined) return length < SOUND_SECONDS;
  return sizeBytes !== undefined && sizeBytes < (format === 'wav' ? 5 * SOUND_BYTES : SOUND_BYTES);
}

/** A browser cannot play every real file, so an error counts only when nothing of any size came. */
function isBroken({ kind, sizeBytes = 0 }: Source, { hasError }: PlacedPlayer): boolean {
  return hasError && kind === 'file' && sizeBytes < 16_384;
}

/** Sorting is stable, so within a rank players stay in order of size and the rest in order of arrival. */
function rankOf({ family: { root }, player, minor }: Entry): number {
  const own = player?.isPlaying ? 0 : player || root.kind === 'page' ? 1 : root.loader ? 2 : 3;
  // In a feed, what plays is a muted loop, and it goes before what played earlier.
  const isWide = player !== undefined && player.width >= PREVIEW_WIDTH;
  return own + (minor ? { extra: 30, earlier: 10, preview: isWide ? 5 : 20, ad: 40 }[minor] : 0);
}
