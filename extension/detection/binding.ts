import { isManifestFormat } from '../../shared/manifests/sniff.ts';
import { areOtherLengths } from '../../shared/planning/player-length.ts';
import type { Player } from '../page/signals.ts';
import { identityOf, originOf, signedIdentityOf } from './addresses.ts';
import { guessByAddress } from './classify.ts';
import { areOneStream, fileFeeding, streamsFeeding, unparsedFeeding } from './evidence.ts';
import { type Family, factsOf } from './families.ts';
import type { Source, TabState } from './model.ts';

export interface PlacedPlayer extends Player {
  frameId: number;
}

/** Stands for the endless duration of a live stream. */
export const ENDLESS_SECONDS = 1e9;

export function playersOf({ frames }: TabState): PlacedPlayer[] {
  return Object.entries(frames).flatMap(([frameId, { players }]) =>
    players.map((player) => ({ ...player, frameId: Number(frameId) })),
  );
}

/** Where the probe is off, nothing says what a blob: address holds. Nearly always it is a Media Source. */
export function usesMediaSource(tab: TabState, { src }: Player): boolean {
  return tab.mediaSources.includes(src) || (src.startsWith('blob:') && !tab.sources.some(({ url }) => url === src));
}

/** A source that only the markup names. */
export function declaredFamily(url: string, frameId: number): Family {
  const guess = guessByAddress(url);
  const root: Source = {
    id: identityOf(url),
    url,
    kind: 'file',
    frameId,
    seenAt: 0,
    ...(guess?.kind !== 'segment' && guess),
  };
  return { root, members: [root] };
}

/** Unique among a tab's players. */
export function keyOf({ frameId, id }: PlacedPlayer): string {
  return `${frameId} ${id}`;
}

/**
 * Finds what each player plays in its present load: by its address, by the bytes that it is fed, or as the only stream
 * that it can be. One for which there is no such evidence is left out.
 */
export function bindPlayers(tab: TabState, players: PlacedPlayer[], families: Family[]): Map<PlacedPlayer, Family> {
  const bound = new Map<PlacedPlayer, Family>();
  const byId = new Map(families.flatMap((family) => family.members.map(({ id }) => [id, family] as const)));
  const unseen: PlacedPlayer[] = [];
  for (const player of players) {
    const appends = tab.fedBy[player.src] ?? [];
    let family: Family | undefined;
    if (!player.src.startsWith('blob:')) family = byAddress(tab, player, players, byId);
    else if (!usesMediaSource(tab, player)) family = byBlob(byId.get(player.src), families);
    else if (appends.some(({ isSound }) => !isSound)) family = byBytes(tab, player, families);
    else if (player.hasPlayable && player.seconds) unseen.push(player);
    if (family) bound.set(player, family);
  }
  bindByElimination(tab, unseen, families, bound);
  return bound;
}

function byAddress(
  tab: TabState,
  player: PlacedPlayer,
  players: PlacedPlayer[],
  byId: Map<string, Family>,
): Family | undefined {
  const id = identityOf(player.src);
  // What has given a player its length is media, whatever type the server called it.
  if (!player.seconds && tab.sources.some((source) => source.id === id && source.isRuledOut)) return undefined;
  const family = byId.get(id) ?? declaredFamily(player.src, player.frameId);
  byId.set(id, family);
  // Links that differ only in their signatures may yet be two videos. Each player keeps its own.
  const link = signedIdentityOf(player.src);
  const hasTwin = players.some(({ src }) => identityOf(src) === id && signedIdentityOf(src) !== link);
  const isStale = family.root.id === id && signedIdentityOf(family.root.url) !== link;
  if (!hasTwin && isStale) Object.assign(family.root, { url: player.src, finalUrl: undefined, sizeBytes: undefined });
  const own = { ...family.root, id: link, url: player.src, finalUrl: undefined, sizeBytes: undefined, name: undefined };
  return hasTwin ? { root: own, members: [own, ...family.members] } : family;
}

/** A Blob that holds just what a script has fetched can be fetched again, and then needs no open page. */
function byBlob(blob: Family | undefined, families: Family[]): Family | undefined {
  const copies = families.filter(
    ({ root }) =>
      root.kind === 'file' && root.loader === 'script' && root.isConfirmed && root.sizeBytes === blob?.root.sizeBytes,
  );
  return blob?.root.kind === 'memory' && copies.length === 1 ? copies[0] : blob;
}

function byBytes(tab: TabState, player: PlacedPlayer, families: Family[]): Family | undefined {
  const appends = tab.fedBy[player.src] ?? [];
  const listing = streamsFeeding(appends, families, () => true);
  if (listing.length === 0) {
    // A live playlist moves on, and may come to list nothing like what went in at first.
    const earlier = families.find(({ root }) => root.summary && root.played?.src === player.src);
    if (earlier && fitsLength(earlier, player)) return earlier;
    return unparsedFeeding(appends, families) ?? fileFeeding(tab, appends, player.frameId);
  }
  const fitting = streamsFeeding(appends, families, (family) => fitsLength(family, player));
  const streams = areOneStream(fitting) ? fitting : fitting.filter((family) => fitsLength(family, player, true));
  const merit = ({ root }: Family): number => (root.url.startsWith('blob:') ? 0 : root.seenAt);
  return areOneStream(streams) ? streams.sort((a, b) => merit(b) - merit(a))[0] : undefined;
}

/** Where a worker fetches or the segments are encrypted, the probe cannot tell. A stream may still be the only one left. */
function bindByElimination(
  tab: TabState,
  unseen: PlacedPlayer[],
  families: Family[],
  bound: Map<PlacedPlayer, Family>,
): void {
  const candidatesOf = (player: PlacedPlayer): Family[] => {
    const taken = new Set(bound.values());
    const all = families.filter((family) => !taken.has(family) && mayFeed(tab, family, player));
    const narrowings = [
      ({ root }: Family): boolean => root.played?.src === player.src,
      (family: Family): boolean => fitsLength(family, player, true),
      ({ root }: Family): boolean =>
        Boolean(root.summary?.qualities.some(({ height }) => height === player.pictureHeight)),
    ];
    return narrowings.reduce((left, test) => (left.some(test) ? left.filter(test) : left), all);
  };
  for (let before = -1; before < bound.size; ) {
    before = bound.size;
    const open = unseen
      .filter((player) => !bound.has(player))
      .map((player) => ({ player, candidates: candidatesOf(player) }));
    for (const { player, candidates } of open) {
      const [family] = candidates;
      const isContested = open.some(
        (other) => other.player !== player && other.candidates.length === 1 && other.candidates[0] === family,
      );
      if (family && candidates.length === 1 && (!isContested || family.root.played?.src === player.src))
        bound.set(player, family);
    }
  }
}

/** A stream that a script is loading the segments of, and that has not been used up by another load. */
function mayFeed(tab: TabState, family: Family, player: PlacedPlayer): boolean {
  const { root, members } = family;
  const isManifest = isManifestFormat(root.kind);
  const isStreamed = isManifest
    ? members.some(({ streamedAt, isUnreadable }) => streamedAt || isUnreadable)
    : root.kind === 'station' || root.format === 'flv';
  const fedAnother = root.played !== undefined && root.played.src !== player.src && root.seenAt < player.loadedAt - 200;
  // A script can play into a frame of its own origin.
  const isNear =
    root.frameId === player.frameId ||
    root.frameId < 0 ||
    originOf(tab.frames[root.frameId]?.url ?? tab.url) === originOf(player.src);
  return root.loader === 'script' && isStreamed && !fedAnother && isNear && fitsLength(family, player);
}

/** False where a stream's length contradicts the player's. `isExact` asks for the same length, not only for no other. */
export function fitsLength(family: Family, { seconds, isGrowing }: Player, isExact = false): boolean {
  const { durationSeconds, isLive } = factsOf(family);
  if (!durationSeconds || !seconds || isLive || isGrowing || seconds === ENDLESS_SECONDS) return !isExact;
  return isExact ? Math.abs(durationSeconds - seconds) <= 0.5 : !areOtherLengths(durationSeconds, seconds);
}
