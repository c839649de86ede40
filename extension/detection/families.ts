import { isManifestFormat } from '../../shared/manifests/sniff.ts';
import { isRequestFor, pageKey, pathOf, shapeOf } from './addresses.ts';
import type { Source, Summary, TabState } from './model.ts';

/** A source with everything that folds into it: for a master playlist, its variants and renditions. */
export interface Family {
  root: Source;
  members: Source[];
}

/** Folds playlists under their masters, and drops what has turned out to be a stream's segments. */
export function familiesOf({ sources }: TabState): Family[] {
  const alive = sources.filter(({ isRuledOut }) => !isRuledOut);
  const byPath = Map.groupBy(alive, ({ url }) => pathOf(url));
  const childrenOf = (source: Source): Source[] =>
    (source.summary?.playlists ?? [])
      .flatMap((listed) => byPath.get(pathOf(listed))?.filter(({ url }) => isRequestFor(listed, url)) ?? [])
      .filter((child) => child !== source);
  const children = new Set(alive.flatMap(childrenOf));
  const shapes = new Set(alive.flatMap(({ summary }) => summary?.shapes ?? []));
  const isSegment = ({ kind, url }: Source): boolean =>
    (kind === 'file' || kind === 'subtitles') && shapes.has(shapeOf(url));
  return alive
    .filter((source) => !children.has(source) && !isSegment(source))
    .map((root) => {
      const members = new Set([root]);
      for (const member of members) for (const child of childrenOf(member)) members.add(child);
      return { root, members: [...members] };
    });
}

function variantsOf({ root, members }: Family): Source[] {
  return members.filter(
    ({ url, summary }) => summary && root.summary?.variants.some((listed) => isRequestFor(listed, url)),
  );
}

/** A master says neither how long the stream is nor whether it is protected. The variants that were loaded do. */
export function factsOf(family: Family): Pick<Summary, 'durationSeconds' | 'windowSeconds' | 'isLive' | 'drm'> {
  const { root, members } = family;
  const variants = variantsOf(family);
  const telling = [...variants, ...members].find(({ summary }) => summary?.durationSeconds || summary?.isLive)?.summary;
  const isProtected = variants.length > 0 && variants.every(({ summary }) => summary?.drm);
  return {
    durationSeconds: telling?.durationSeconds ?? (root.seconds === 1e9 ? undefined : root.seconds),
    windowSeconds: telling?.windowSeconds,
    isLive:
      (Boolean(telling?.isLive) && !root.url.startsWith('blob:')) ||
      root.kind === 'station' ||
      root.kind === 'broadcast',
    drm: root.summary?.drm ?? (isProtected ? variants[0]?.summary?.drm : undefined),
  };
}

export function isStream({ root }: Family): boolean {
  return isManifestFormat(root.kind) || root.format === 'flv';
}

/** Stands for a page itself, which yt-dlp is to find the media of. */
export function pageFamily(url: string, frameId: number): Family {
  const root: Source = { id: pageKey(url), url, kind: 'page', frameId, seenAt: 0 };
  return { root, members: [root] };
}
