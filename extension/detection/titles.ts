import type { PageFacts } from '../page/signals.ts';
import { pathOf } from './addresses.ts';

const SEPARATOR = /\s+(?:[-|–—·•»/]|::)\s+/g;

/** Names that packagers give to every stream. */
const GENERIC =
  /^(index|master|manifest|playlist|main|media|video|stream|chunklist.*|prog_index|hls|dash|\d+p|[\da-f-]{20,})$/i;

/** Media Session, then JSON-LD or Open Graph, then the page's title without the site's name. */
export function pageTitle(page: Partial<PageFacts> | undefined, pageUrl: string): string {
  const host = URL.canParse(pageUrl) ? new URL(pageUrl).hostname.replace(/^www\./, '') : '';
  const names = [page?.siteName ?? '', host, ...host.split('.').slice(0, -1)];
  // Some sites give every page the site's own name as its Open Graph title.
  const declared = page?.declaredTitle && !isSiteName(page.declaredTitle, names) ? page.declaredTitle : '';
  return (
    page?.sessionTitle ||
    withoutSiteName((declared || page?.title || '').replace(/^(\(\d+\+?\)|[▶►🔊])\s*/u, ''), names)
  );
}

function withoutSiteName(title: string, names: string[]): string {
  const marks = [...title.matchAll(SEPARATOR)];
  const [first, last] = [marks[0], marks.at(-1)];
  if (!first || !last) return title;
  if (isSiteName(title.slice(last.index + last[0].length), names)) return title.slice(0, last.index);
  if (isSiteName(title.slice(0, first.index), names)) return title.slice(first.index + first[0].length);
  // A bar before a short last part is a site's name by convention, while a dash often parts artist and song.
  const isSigned =
    last[0].includes('|') && title.length - last.index < 28 && last.index > 3 && !/\d/.test(title.slice(last.index));
  return isSigned ? title.slice(0, last.index) : title;
}

function isSiteName(text: string, names: string[]): boolean {
  const plain = (words: string): string => words.toLowerCase().replace(/[^\p{L}\p{N}]/gu, '');
  return names.some((name) => plain(name).length > 1 && plain(name) === plain(text));
}

/** The most telling part of an address's path, if any part tells something. */
export function nameInAddress(url: string): string {
  if (url.startsWith('blob:')) return '';
  const parts = pathOf(url).split('/').slice(3);
  const names = [...parts.slice(-3, -1), (parts.at(-1) ?? '').replace(/\.\w{2,5}$/, '')];
  const name = names.findLast((part) => part && !GENERIC.test(part) && !/=|\w{24}/.test(part)) ?? '';
  try {
    return decodeURIComponent(name);
  } catch {
    return name;
  }
}

/** A link's text, unless that only says to click it. */
export function linkTitle(label: string): string {
  const text = label.replace(/\s+/g, ' ').replace(/\.\w{3,4}$/, '');
  return /^(download|play|listen|watch|here|click here|link|mp[34]|webm|hd|sd|\d+p|https?:.*|\P{L}*)$/iu.test(text)
    ? ''
    : text;
}
