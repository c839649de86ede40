import { archiveLine } from '../../../shared/automation/archive-file.ts';
import type { Subscription } from '../../../shared/automation/subscription.ts';
import type { ListItem } from '../../../shared/jobs/inspection.ts';
import { titleFromUrl } from '../../../shared/planning/file-title.ts';
import { identityOf } from '../../../shared/text/addresses.ts';
import { nodeCrypto } from '../../platform/crypto.ts';
import type { Inspector } from '../../queue/inspector.ts';
import type { ListEntry } from '../../tools/yt-dlp/list.ts';
import type { Named } from './archive.ts';

export interface Listed extends Named {
  item: ListItem;
}

/** An item with no id is known by its address, and also by its title, date and file name together. Either may change. */
export type Aliases = Record<string, string>;

export interface Listing {
  title: string;
  /** The newest first. */
  items: Listed[];
  aliases: Aliases;
  notices: string[];
}

/** Reads what a subscription's address lists now. An entry that is known to be a list gives its own entries. */
export async function listingOf(
  { url, staysPublic }: Pick<Subscription, 'url' | 'staysPublic'>,
  inspector: Inspector,
  known: { isList(key: string): boolean; aliases: Aliases },
): Promise<Listing> {
  const aliases: Aliases = {};
  const read = async (address: string, listedBy?: string): Promise<Listing> => {
    const { title, entries, notices } = await inspector.list({ url: address, listedBy, staysPublic });
    return { title, notices, aliases, items: named(newestFirst(entries, address), address, known.aliases, aliases) };
  };
  const listing = await read(url);
  const items: Listed[] = [];
  for (const listed of listing.items)
    for (const each of known.isList(listed.key) ? (await read(listed.item.url, url)).items : [listed]) items.push(each);
  return { ...listing, items: [...new Map(items.map((each) => [each.key, each])).values()] };
}

/** Without dates: channels and feeds put new items first, and a playlist puts them last. */
function newestFirst(entries: ListEntry[], url: string): ListEntry[] {
  const isPlaylist = /[?&]list=(?!UU)/.test(url);
  const ordered = isPlaylist ? entries.toReversed() : entries;
  const areDated = !isPlaylist && entries.every(({ timestamp }) => timestamp !== undefined);
  return areDated ? ordered.toSorted((a, b) => (b.timestamp ?? 0) - (a.timestamp ?? 0)) : ordered;
}

function named(entries: ListEntry[], listUrl: string, earlier: Aliases, aliases: Aliases): Listed[] {
  const digest = (...parts: unknown[]): string =>
    nodeCrypto()
      .createHash('sha256')
      .update(JSON.stringify([identityOf(listUrl), ...parts]))
      .digest('hex')
      .slice(0, 24);
  const facts = entries.map((entry) => {
    const { item, id, mediaUrl, timestamp } = entry;
    const name = titleFromUrl(mediaUrl);
    return {
      ...entry,
      own: id || name,
      address: digest(identityOf(mediaUrl)),
      look: digest(item.title, timestamp, name),
    };
  });
  const index = (field: 'own' | 'look'): Map<string, Set<string>> => {
    const addresses = new Map<string, Set<string>>();
    for (const each of facts) addresses.set(each[field], (addresses.get(each[field]) ?? new Set()).add(each.address));
    return addresses;
  };
  const [byName, byLook] = [index('own'), index('look')];
  return facts.map(({ item, site, id, mediaUrl, own, address, look }) => {
    const title = item.title ?? titleFromUrl(mediaUrl);
    const lineOf = (text: string): string => archiveLine(`${site} ${text}`) ?? `generic ${address}`;
    if (id && site !== 'Generic') return { key: lineOf(id), line: lineOf(id), title, item };
    // Feeds repeat a guid by mistake, and call every file audio.mp3. Such a name says nothing of which item is meant.
    const namesakes = [...(byName.get(own) ?? [])];
    const isShared = namesakes.length > 1;
    const names = [address, ...(byLook.get(look)?.size === 1 ? [look] : [])];
    const isByGuid = id && namesakes.at(-1) === address;
    const key =
      (isShared || !id ? names.map((name) => earlier[name]).find(Boolean) : undefined) ??
      (isByGuid ? digest('guid', id) : address);
    if (isShared || !id) for (const name of names) aliases[name] = key;
    return { key, line: lineOf(isShared ? `${own} ${key}` : own), title, item };
  });
}
