import { ancestorsOf, isSeen, playerBox } from './seen.ts';

const AD_BOX = '.ad, .ads, .advert, .advertisement, .ad-container, .ima-ad-container, [data-ad], [id^="google_ads"]';
const AD_LABEL = /^\s*(ad|advert(isement)?|sponsored|anzeige|werbung|publicit[éà]|publicidade?)\s*$/i;

/** How players mark themselves while they show an ad: `vjs-ad-playing`, `ad-showing`, `jw-flag-ads` and their kin. */
const AD_STATE =
  /(^|[\s_-])(ads?[_-]*(playing|showing|active|interrupting)|(playing|showing|flag|state)[_-]ads?(\s|$))/i;

/** What players show on an ad. A bare “AD” stands for audio description. */
const AD_BADGE =
  /^(Ad|[Aa]dvertisement|ADVERTISEMENT|Anzeige|Werbung|Publicit[éà]|Publicidade?|Anuncio)(\s*[·•:(|-]?\s*\d.*|\s*[·•:])?$|^[Ss]kip (this )?[Aa]ds?\b|^(Your )?[Vv]ideo will (resume|play|start) (in|after)/;
const MAX_TEXTS = 300;

/** An element that is there for ads alone. */
export function isAdPlayer(element: HTMLMediaElement): boolean {
  const labels = [element.title, element.getAttribute('aria-label') ?? ''];
  return element.closest(AD_BOX) !== null || labels.some((label) => AD_LABEL.test(label));
}

/** The player says that an ad is on, in this element or in another above it. */
export function isInAdBreak(element: HTMLMediaElement): boolean {
  const marked = [element, ...ancestorsOf(element).slice(0, 4)];
  if (marked.some((each) => AD_STATE.test(each.getAttribute('class') ?? ''))) return true;
  const walker = document.createTreeWalker(playerBox(element), NodeFilter.SHOW_TEXT);
  for (let count = 0, node = walker.nextNode(); node && count < MAX_TEXTS; node = walker.nextNode(), count++)
    if (AD_BADGE.test(node.textContent?.trim() ?? '') && node.parentElement && isSeen(node.parentElement)) return true;
  return false;
}
