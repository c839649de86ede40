import { isManifestFormat } from '../../shared/manifests/sniff.ts';
import type { Fed, Feeder } from '../page/signals.ts';
import { extensionOf, identityOf, pathOf } from './addresses.ts';
import type { Family } from './families.ts';
import type { Source, TabState } from './model.ts';
import { listersOf } from './segment-marks.ts';
import { findSource } from './sightings.ts';

/** What the bytes that went into a Media Source say about the video that it plays. */

/** The streams that list what went in. The latest append counts most, and earlier ones narrow that down. */
export function streamsFeeding(appends: Fed[], families: Family[], fits: (family: Family) => boolean): Family[] {
  const manifests = [...new Set(families.flatMap(({ members }) => members.filter(({ summary }) => summary)))];
  const ownersOf = ({ feeders }: Fed): Family[] => {
    const listers = feeders.flatMap(({ url }) => listersOf(url, manifests));
    return families.filter(({ members }) => members.some((member) => listers.includes(member)));
  };
  let found: Family[] = [];
  for (const append of appends.filter(({ isSound }) => !isSound).reverse()) {
    const owners = ownersOf(append).filter(fits);
    const common = found.filter((family) => owners.includes(family));
    if (found.length === 0 || common.length > 0) found = found.length === 0 ? owners : common;
  }
  // A playlist of only the picture, whose master is unknown, would be saved without its sound.
  const sounds = appends.filter(({ isSound }) => isSound).flatMap(ownersOf);
  return found.filter(
    (family) => sounds.length === 0 || sounds.includes(family) || family.root.summary?.variants.length,
  );
}

/** A player may overlook what makes a manifest unreadable here. Then only its folder can show that the segments are its own. */
export function unparsedFeeding(appends: Fed[], families: Family[]): Family | undefined {
  const urls = appends.flatMap(({ feeders }) => feeders.map(({ url }) => url));
  const [family, other] = families.filter(({ root: { kind, summary, isConfirmed, isUnreadable, url } }) => {
    const isUnparsed = isManifestFormat(kind) && !summary && (isConfirmed || isUnreadable);
    return isUnparsed && urls.every((each) => each.startsWith(pathOf(url).replace(/[^/]*$/, '')));
  });
  return other ? undefined : family;
}

/** Whether they are all one stream, as when a page has got its manifest twice. */
export function areOneStream([first, ...others]: Family[]): boolean {
  const digestsOf = ({ members }: Family): string[] =>
    members.flatMap(({ summary }) => (summary?.marks.firsts.length ? [summary.marks.digest] : []));
  return others.every((other) => first && digestsOf(other).some((digest) => digestsOf(first).includes(digest)));
}

/** The whole file that went in, in one piece or in ranges, with the one that has its sound if that is another. */
export function fileFeeding(tab: TabState, appends: Fed[], frameId: number): Family | undefined {
  const [picture, sound] = [false, true].map((isSound) =>
    wholeFileOf(appends.filter((each) => each.isSound === isSound)),
  );
  if (!picture?.file) return undefined;
  const audioUrl = sound?.file === picture.file ? undefined : sound?.file;
  if (appends.some(({ isSplit }) => isSplit) && picture.isOneTrack && !sound) return undefined;
  const [seen, seenSound] = [picture, sound].map((feeder) => feeder && findSource(tab, feeder.url));
  // A range that is named in the address comes with its own size only.
  const sizeBytes = picture.url === picture.file ? seen?.sizeBytes : undefined;
  const root: Source = {
    seenAt: 0,
    ...seen,
    id: identityOf(picture.file),
    url: picture.file,
    kind: 'file',
    frameId,
    audioUrl,
    format: audioUrl ? undefined : (seen?.format ?? (extensionOf(picture.file) || undefined)),
    sizeBytes: sizeBytes && sizeBytes + (audioUrl ? (seenSound?.sizeBytes ?? 0) : 0),
    isRuledOut: false,
  };
  return { root, members: [root, ...[seen, seenSound].filter((source) => source !== undefined)] };
}

/** Segments may each start as a file does. So a file counts only if it was the only one, or came in several ranges. */
function wholeFileOf(appends: Fed[]): Feeder | undefined {
  const nameOf = ({ file, url }: Feeder): string => identityOf(file ?? url);
  const latest = appends.at(-1)?.feeders ?? [];
  const [feeder] = latest;
  if (!feeder?.file || latest.some((other) => nameOf(other) !== nameOf(feeder))) return undefined;
  const isOnly = appends.every(({ feeders }) => feeders.some((other) => nameOf(other) === nameOf(feeder)));
  return isOnly || !feeder.isStart ? feeder : undefined;
}
