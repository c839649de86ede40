import { keyOf, type PlacedPlayer } from './binding.ts';
import { looksLikeAd, looksLikePreview } from './classify.ts';
import { type Family, isStream, pageFamily } from './families.ts';
import { PREVIEW_WIDTH, type TabState } from './model.ts';
import { isWatchPage } from './watch-pages.ts';

/** What an ad interrupts or comes before, if only one thing can be that. */
export function programmeOf(tab: TabState, player: PlacedPlayer, free: Family[]): Family | undefined {
  // An element that is there for ads lies over or beside the programme's, which has its own button.
  const isAlone = tab.frames[player.frameId]?.players.every(
    ({ id, width }) => id === player.id || width < PREVIEW_WIDTH,
  );
  const candidates = free.filter((family) => {
    const { url, seenAt, frameId, played, base, kind, loader } = family.root;
    if (seenAt < tab.movedAt || frameId !== player.frameId || looksLikeAd(url) || looksLikePreview(url)) return false;
    if (played) return played.player === keyOf(player) && !played.isAd && !played.hasEnded;
    return isAlone && !base && (isStream(family) || (kind === 'file' && loader === 'element'));
  });
  if (player.width < PREVIEW_WIDTH) return undefined;
  if (candidates.length === 1) return candidates[0];
  return isAlone && player.frameId === 0 && isWatchPage(tab.url) ? pageFamily(tab.url, 0) : undefined;
}

/** A player as a place, without what it says of the ad that it shows. */
export function withoutItsMedia(player: PlacedPlayer): PlacedPlayer {
  return {
    ...player,
    seconds: undefined,
    pictureHeight: undefined,
    frame: undefined,
    label: '',
    isAd: false,
    isBackdrop: false,
  };
}
