import * as z from 'zod';
import { hasCode } from '../../../shared/basics/errors.ts';
import type { ListItem } from '../../../shared/jobs/inspection.ts';
import { sourceUrlSchema } from '../../../shared/jobs/request.ts';
import { withValues } from '../../../shared/templates/name-values.ts';
import { infoSchema, namesOf, pictureOf } from './info.ts';

const MAX_LIST_ITEMS = 10_000;
const MIX_ITEMS = 20;

export interface ListEntry {
  item: ListItem;
  /** The extractor that knows it, and its id there. A feed's entry has its guid, if any. */
  site: string;
  id?: string;
  mediaUrl: string;
  timestamp?: number;
}

export interface SiteList {
  title: string;
  uploader?: string;
  pictureUrl?: string;
  items: ListItem[];
  entries: ListEntry[];
  notices: string[];
}

const entrySchema = z.object({
  _type: z.string().catch('video'),
  ie_key: z.string().catch(''),
  extractor_key: z.string().catch(''),
  guid: z.string().optional().catch(undefined),
  entries: z.array(z.unknown()).optional().catch(undefined),
});

/** The name of the list that a link to one video names as well. */
export function listIn(url: string): string | undefined {
  const { searchParams, pathname, hostname } = new URL(url);
  const namesVideo = searchParams.has('v') || (hostname === 'youtu.be' && pathname.length > 1);
  return (namesVideo && searchParams.get('list')) || undefined;
}

/** A mix, whose id starts with RD, is made up as it is read and never ends. */
export function listLimit(url: string): number {
  return new URL(url).searchParams.get('list')?.startsWith('RD') ? MIX_ITEMS : MAX_LIST_ITEMS;
}

/**
 * Reads what yt-dlp says with flat extraction. A channel's tabs come as lists inside the list.
 * An entry that failed, as a photo among videos does, is null, and `failure` says why.
 */
export function readList(url: string, json: unknown, failure?: Error): SiteList {
  const info = infoSchema.parse(json);
  const title = info.title?.slice(0, 500) || new URL(url).hostname;
  const flatten = (list: unknown): unknown[] =>
    (entrySchema.safeParse(list).data?.entries ?? []).flatMap((entry) =>
      entrySchema.safeParse(entry).data?.entries ? flatten(entry) : [entry],
    );
  const entries = flatten(json);
  const limit = listLimit(url);
  const usable = entries.slice(0, limit).flatMap((entry, index): ListEntry[] => {
    const [kind, own] = [entrySchema.safeParse(entry).data, infoSchema.safeParse(entry).data];
    if (!kind || !own) return [];
    // An entry is a link, or else a video that is part of the page itself.
    const isLink = kind._type.startsWith('url');
    const isKnownSite = kind.ie_key !== '' && kind.ie_key !== 'Generic';
    const address = isLink ? (isKnownSite ? own.url : own.url?.replace(/#__youtubedl_smuggle=.*/, '')) : url;
    if (!address?.startsWith('http') || !sourceUrlSchema.safeParse(address).success) return [];
    const { title: _, id: _id, ...names } = namesOf(own);
    const item: ListItem = {
      url: address,
      title: own.title?.slice(0, 500),
      ...(isLink ? { route: isKnownSite ? 'site' : 'auto' } : { route: 'site', item: index + 1 }),
      names: withValues(names, { playlist: title, index: String(index + 1) }),
      pictureUrl: pictureOf(own),
      durationSeconds: own.duration || undefined,
    };
    const site = [kind.ie_key, kind.extractor_key].find((key) => /^(?!Generic$|HTML5MediaEmbed$)\w+$/.test(key));
    const mediaUrl = isLink ? address : (own.url ?? own.formats[0]?.url ?? `${url}#${index}`);
    const timestamp = own.release_timestamp ?? own.timestamp;
    return [{ item, site: site ?? 'Generic', id: site ? own.id : (kind.guid ?? guidIn(own.url)), mediaUrl, timestamp }];
  });
  const items = usable.map(({ item }) => item);
  const failed = entries.slice(0, limit).filter((entry) => entry === null).length;
  const unusable = Math.min(entries.length, limit) - items.length - failed;
  const notices = [
    entries.length > limit &&
      (limit === MIX_ITEMS
        ? `This mix never ends, so it stops at ${limit}.`
        : 'Only the first 10,000 entries are listed.'),
    failed > 0 &&
      (!failure || hasCode(failure, 'not_media')
        ? `Entries without video or sound were left out: ${failed}.`
        : `Entries that could not be read were left out: ${failed}. ${failure.message}`),
    unusable > 0 && `Entries without a web address were left out: ${unusable}.`,
  ];
  return {
    title,
    uploader: info.uploader,
    pictureUrl: pictureOf(info),
    items,
    entries: usable,
    notices: notices.filter((notice) => notice !== false),
  };
}

/** yt-dlp passes a feed's guid on in the fragment of the entry's address. */
function guidIn(url = ''): string | undefined {
  try {
    const smuggled = new URLSearchParams(url.slice(url.lastIndexOf('#') + 1)).get('__youtubedl_smuggle');
    return z.object({ force_videoid: z.string().trim() }).parse(JSON.parse(smuggled ?? '')).force_videoid;
  } catch {
    return undefined;
  }
}
