import { ancestorsOf } from './seen.ts';

const AD_BOX = '.ad, .ads, .advert, .advertisement, .ad-container, .ima-ad-container, [data-ad], [id^="google_ads"]';
const AD_LABEL = /^\s*(ad|advert(isement)?|sponsored|anzeige|werbung|publicit[éà]|publicidade?)\s*$/i;

/** How players mark themselves while they show an ad: `vjs-ad-playing`, `ad-showing`, `jw-flag-ads` and their kin. */
const AD_STATE =
  /(^|[\s_-])(ads?[_-]*(playing|showing|active|interrupting)|(playing|showing|flag|state)[_-]ads?(\s|$))/i;

/** An element that is there for ads alone. */
export function isAdPlayer(element: HTMLMediaElement): boolean {
  const labels = [element.title, element.getAttribute('aria-label') ?? ''];
  return element.closest(AD_BOX) !== null || labels.some((label) => AD_LABEL.test(label));
}

/** The player says that an ad is on, in this element or in another above it. */
export function isInAdBreak(element: HTMLMediaElement): boolean {
  return [element, ...ancestorsOf(element).slice(0, 4)].some((each) => AD_STATE.test(each.getAttribute('class') ?? ''));
}
