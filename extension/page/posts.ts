import { ancestorsOf, playerBox } from './seen.ts';

const MAX_TITLE_LENGTH = 100;
const MAX_TEXTS = 300;
const NOT_WORDS = 'button, time, script, style, noscript, video, audio, select, nav, [role=button], [aria-hidden=true]';

export interface Post {
  title: string;
  /** The page is a list of such posts, so its own title is about none of them. */
  isInFeed: boolean;
}

/** The post, card or section that a player is in, by its heading or else its longest text. */
export function postOf(player: HTMLMediaElement): Post | undefined {
  const box = playerBox(player);
  for (const part of ancestorsOf(box).slice(0, 24)) {
    if (part === document.body || part.localName === 'main') return undefined;
    // A lightbox is about its own video, not about the page behind it.
    if (part.matches('dialog, [role=dialog]')) {
      const title = titleIn(part, box);
      return title ? { title, isInFeed: true } : undefined;
    }
    const isArticle = part.matches('article, [role=article]');
    const peers = [...(part.parentElement?.children ?? [])].filter(
      (other) => other !== part && other.localName === part.localName && other.classList[0] === part.classList[0],
    );
    if (!isArticle && peers.length === 0) continue;
    // Text that stands between two different videos belongs to neither.
    const others = [...part.querySelectorAll('video, audio')].filter((other) => !box.contains(other));
    if (others.length > 0 && !isArticle) return undefined;
    const isInFeed = isArticle
      ? document.querySelectorAll('article, [role=article]').length > 1
      : peers.slice(0, 20).filter((peer) => isAlike(peer, part)).length >= 2;
    const isInArticle = !isArticle && part.closest('article, [role=article]') !== null;
    const title = isInArticle && !isInFeed ? '' : titleIn(part, box);
    if (title) return { title, isInFeed };
  }
  return undefined;
}

/** Posts are built alike, and each is at least half as tall as one with a player. The rows of a layout are not. */
function isAlike(peer: Element, part: Element): boolean {
  const shapeOf = ({ children }: Element): string => [...children].map(({ localName }) => localName).join();
  return shapeOf(peer) === shapeOf(part) && peer.clientHeight * 2 >= part.clientHeight;
}

function titleIn(part: Element, box: Element): string {
  const tidy = (element: Element | undefined): string => element?.textContent.replace(/\s+/g, ' ').trim() ?? '';
  const heading = [...part.querySelectorAll('h1, h2, h3, h4, [role=heading]')].find((each) => !box.contains(each));
  // A short heading that is a link is as often the author's name as the post's.
  const mayBeAuthor = heading?.querySelector('a') && tidy(heading).split(' ').length <= 3;
  if (tidy(heading) && !mayBeAuthor) return cut(tidy(heading));
  const walker = document.createTreeWalker(part, NodeFilter.SHOW_TEXT);
  let longest = '';
  for (let count = 0, node = walker.nextNode(); node && count < MAX_TEXTS; node = walker.nextNode(), count++) {
    const holder = node.parentElement?.closest('p, [lang], [dir=auto]');
    const element = holder && part.contains(holder) && !holder.contains(box) ? holder : node.parentElement;
    if (!element || box.contains(element) || heading?.contains(element) || element.closest(NOT_WORDS)) continue;
    const text = element.contains(box) ? (node.textContent?.trim() ?? '') : tidy(element);
    if (text.length > longest.length) longest = text;
  }
  return cut([tidy(heading), longest.length >= 8 && longest].filter(Boolean).join(' - '));
}

function cut(text: string): string {
  return text.length <= MAX_TITLE_LENGTH ? text : text.slice(0, MAX_TITLE_LENGTH).replace(/\s\S*$/, '');
}
