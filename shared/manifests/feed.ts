import { readTime } from '../text/time.ts';
import { child, children, readXml, textOf, type XmlNode } from './xml.ts';

export interface Feed {
  title: string;
  entries: { url: string; title: string; guid?: string; timestamp?: number; duration?: number }[];
}

/** Reads RSS or Atom. Gives nothing for any other text, and throws for a feed that is not well-formed. */
export function parseFeed(text: string, address: string): Feed | undefined {
  if (!/<(rss|(\w+:)?feed)[\s>]/.test(text.slice(0, 4096))) return undefined;
  const root = readXml(text, 'feed');
  const channel = root.name === 'rss' ? child(root, 'channel') : root;
  const entries = [...children(channel, 'item'), ...children(channel, 'entry')].flatMap((entry) => {
    const field = (...names: string[]): string => names.map((name) => textOf(child(entry, name))).find(Boolean) ?? '';
    const link = mediaLink(entry) || field('link');
    if (!link || !URL.canParse(link, address)) return [];
    return {
      url: new URL(link, address).href,
      title: field('title'),
      guid: field('guid', 'id') || undefined,
      timestamp: Date.parse(field('pubDate', 'published', 'updated')) / 1000 || undefined,
      duration: readTime(field('duration')),
    };
  });
  return { title: textOf(child(channel, 'title')), entries };
}

/** The enclosure, or else the page that an Atom entry stands for. */
function mediaLink(entry: XmlNode): string | undefined {
  const linked = (wanted: string): string | undefined =>
    children(entry, 'link').find(({ attributes: { rel = 'alternate' } }) => rel === wanted)?.attributes.href;
  return child(entry, 'enclosure')?.attributes.url ?? linked('enclosure') ?? linked('alternate');
}
