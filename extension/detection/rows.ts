import { isWeb } from './addresses.ts';
import { ENDLESS_SECONDS, keyOf, type PlacedPlayer } from './binding.ts';
import { isAudioFormat } from './classify.ts';
import { type Entry, entriesOf } from './entries.ts';
import { factsOf } from './families.ts';
import { MAX_ROWS, type Played, PREVIEW_WIDTH, type Row, type Source, type TabState } from './model.ts';
import { sizesOf } from './sizes.ts';
import { linkTitle, nameInAddress, pageTitle } from './titles.ts';

/** A tab's list, best first. It also notes on each source how it looked while it played, for after it has been replaced. */
export function listRows(tab: TabState): Row[] {
  const entries = entriesOf(tab).slice(0, MAX_ROWS);
  const [first] = entries;
  // The only video on a page is no preview of anything.
  // Nor are others of its size, as in a feed.
  const isPeer = ({ minor, player }: Entry): boolean =>
    minor === 'preview' && player !== undefined && player.width >= PREVIEW_WIDTH && player.area === first?.player?.area;
  if (first?.minor && first.minor !== 'ad' && first.family.root.kind !== 'subtitles')
    for (const entry of [first, ...entries.filter(isPeer)]) entry.minor = undefined;
  const subject = subjectOf(entries.filter(({ minor }) => !minor));
  for (const entry of entries) noteNewLoad(entry);
  const rows = entries.map((entry) => {
    const row = rowOf(tab, entry, entry === subject);
    notePlayed(tab, entry, row);
    return row;
  });
  return numberTwins(rows);
}

/** One address may give one video after another, told apart by a token or by nothing. So each load is a row of its own. */
function noteNewLoad({ family, player, players = [], isInterrupted }: Entry): void {
  const { root } = family;
  if (!player || !root.played || isInterrupted || root.kind === 'page' || factsOf(family).isLive) return;
  if (!players.some(({ src }) => src === root.played?.src) && player.src !== root.played.src)
    root.generation = (root.generation ?? 0) + 1;
}

function notePlayed(tab: TabState, { family: { root }, player, minor, isInterrupted }: Entry, row: Row): void {
  if (!player || isInterrupted) return;
  const { src, hasEnded } = player;
  for (const source of tab.sources) if (source.played?.src === src) source.played = undefined;
  root.played = {
    src,
    player: keyOf(player),
    isAd: minor === 'ad',
    hasEnded,
    title: row.title,
    picture: row.picture,
    seconds: row.durationSeconds,
  };
}

/** Players with one title are told apart by their order on the page, which does not change as they play. */
function numberTwins(rows: Row[]): Row[] {
  const played = rows.filter(({ playerId, minor }) => playerId !== undefined && !minor);
  for (const twins of Map.groupBy(played, ({ title }) => title).values()) {
    twins.sort((a, b) => a.frameId - b.frameId || (a.playerId ?? 0) - (b.playerId ?? 0));
    if (twins.length > 1) for (const [index, row] of twins.entries()) row.title += ` ${index + 1}`;
  }
  return rows;
}

/** The entry that the page's own title and picture describe. Among players of one size, none is. */
function subjectOf(main: Entry[]): Entry | undefined {
  const [largest, second] = main
    .filter(({ player }) => player)
    .sort((a, b) => (b.player?.area ?? 0) - (a.player?.area ?? 0));
  if (!largest) return main[0]?.label === undefined ? main[0] : undefined;
  return !second || (largest.player?.area ?? 0) > (second.player?.area ?? 0) ? largest : undefined;
}

/** A family of sources as the popup lists it. */
export function rowOf(tab: TabState, entry: Entry, isSubject: boolean): Row {
  const { family, player, minor } = entry;
  const { root } = family;
  const { summary } = root;
  const facts = factsOf(family);
  // A player that is fed in pieces may learn the length only with the last.
  const isEndless = player?.seconds === ENDLESS_SECONDS;
  const hasEnd =
    facts.durationSeconds !== undefined ||
    root.sizeBytes !== undefined ||
    (family.members.length > 1 && root.kind === 'file');
  const isLive = facts.isLive || (isEndless && !hasEnd);
  const playerSeconds = isEndless || isLive || player?.isGrowing ? undefined : player?.seconds;
  const lastSeconds = player && !entry.isInterrupted ? playerSeconds : root.played?.seconds;
  const durationSeconds = isLive ? undefined : (facts.durationSeconds ?? lastSeconds);
  const sizeAt = (bitsPerSecond: number | undefined): number | undefined =>
    bitsPerSecond && durationSeconds ? Math.round((bitsPerSecond * durationSeconds) / 8) : undefined;
  const offered =
    summary?.qualities.map(({ height, bitsPerSecond }) => ({ height, sizeBytes: sizeAt(bitsPerSecond) })) ?? [];
  const shown = player?.pictureHeight && root.kind !== 'page' ? [{ height: player.pictureHeight }] : [];
  const sizes = player && root.kind === 'file' && !player.src.startsWith('blob:') ? sizesOf(player) : [];
  const isWhole = root.kind === 'file' || root.kind === 'memory' || root.kind === 'subtitles';
  const [top, own] = [tab.frames[0]?.page, tab.frames[root.frameId]?.page];
  return {
    id: root.generation ? `${root.id} ${root.generation}` : root.id,
    url: root.url,
    audioUrl: root.audioUrl,
    kind: root.kind,
    format: isWhole || root.kind === 'list' || root.kind === 'broadcast' ? root.format : undefined,
    title: titleOf(tab, entry, isSubject),
    picture:
      player?.poster ??
      (isSubject ? (own?.picture ?? top?.picture) : undefined) ??
      player?.frame ??
      (player ? undefined : root.played?.picture),
    durationSeconds,
    windowSeconds: facts.windowSeconds,
    sizeBytes: isWhole ? root.sizeBytes : (offered[0]?.sizeBytes ?? sizeAt(summary?.bitsPerSecond)),
    qualities: offered.length > 0 ? offered : sizes.length > 1 ? sizes : shown,
    audioLanguages: summary?.audioLanguages ?? [],
    defaultAudio: summary?.defaultAudio,
    subtitles: [
      ...(summary?.subtitleLanguages.map((language) => ({ language })) ?? []),
      ...(player?.tracks.filter(({ url }) => isWeb(url)) ?? []),
    ],
    isAudio:
      summary?.isAudio ||
      root.kind === 'station' ||
      root.kind === 'list' ||
      (player?.isAudio ?? isAudioFormat(root.format)),
    isLive,
    drm: facts.drm ?? (player?.isProtected ? 'DRM' : undefined),
    minor,
    frameId: player?.frameId ?? root.frameId,
    playerId: player?.id,
    playerSeconds,
    players: entry.players ?? [],
  };
}

function titleOf(tab: TabState, { family: { root }, player, label }: Entry, isSubject: boolean): string {
  const frame = tab.frames[player?.frameId ?? root.frameId];
  const page = pageTitle(tab.frames[0]?.page, tab.url) || pageTitle(frame?.page, frame?.url ?? '');
  const session = player?.isPlaying || isSubject ? frame?.page.sessionTitle : undefined;
  const inAddress = root.name || nameInAddress(root.url);
  if (root.kind === 'station' && root.name) return root.name;
  // A file opened in a tab of its own has its file name for a title.
  if (root.url === tab.url && root.kind !== 'page' && inAddress) return inAddress;
  const post = player?.post?.isInFeed || !isSubject ? player?.post?.title : undefined;
  // Media Session speaks of one player, and in a feed it may be any.
  if (post && !player?.label && !(session && player?.isPlaying && !player.isBackdrop)) return post;
  if (isSubject && (session || page) && !(inAddress && isTaken(tab, root, player, session || page)))
    return session || page;
  const fromLink = label === undefined || root.kind === 'subtitles' ? '' : linkTitle(label) || inAddress;
  const embedded = player && player.frameId > 0 ? pageTitle(frame?.page, frame?.url ?? '') : '';
  const own = player
    ? player.label || (!player.isBackdrop && !isSubject && session) || embedded
    : fromLink || root.played?.title;
  const detail = (root.kind === 'subtitles' && label) || inAddress;
  // What tells two rows apart must not be cut off behind a long title.
  const both = page.length > 40 ? [detail, page] : [page, detail];
  return own || both.filter(Boolean).join(' - ') || new URL(root.url.replace(/^blob:/, '')).hostname;
}

/** Whether the same player had another track under this title before, as when a playlist goes on under one heading. */
function isTaken(tab: TabState, root: Source, player: PlacedPlayer | undefined, title: string): boolean {
  const isOtherTrack = ({ seconds = 0 }: Played): boolean =>
    Boolean(player?.isAudio) || Math.abs(seconds - (player?.seconds ?? seconds)) > 1;
  return tab.sources.some(
    ({ played, id, seenAt }) =>
      player &&
      id !== root.id &&
      seenAt >= tab.movedAt &&
      seenAt < root.seenAt &&
      played?.player === keyOf(player) &&
      played.title === title &&
      !played.isAd &&
      isOtherTrack(played),
  );
}
