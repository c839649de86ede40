import type { Segment } from '../../shared/manifests/model.ts';
import { hashOf } from '../page/inline.ts';
import { identityOf, originOf, pathOf, shapeOf } from './addresses.ts';
import type { SegmentMarks, Summary } from './model.ts';

const MAX_FIRSTS = 24;
const MAX_SPANS = 12;
const SAMPLES = 200;

/** The likeness of an address that is listed. */
const LISTED = 100_000;

const withoutServer = (url: string): string => url.replace(/^\w+:\/\/[^/]*/, '');
const keyOf = (url: string): string => withoutServer(identityOf(url));
const folderOf = (key: string): string => pathOf(key).replace(/[^/]*?(\.\w+)?$/, '*$1');

/** Samples a manifest's segments, so that requests for them can be recognised. */
export function marksOf(segments: Segment[]): SegmentMarks {
  const step = Math.ceil(segments.length / SAMPLES);
  const sample = segments.filter(
    (_, index) => index < MAX_FIRSTS || index % step === 0 || index === segments.length - 1,
  );
  const keys = [...new Set(sample.flatMap(({ url, mirrors = [] }) => [url, ...mirrors].map(keyOf)))];
  const spans = [...Map.groupBy(keys, shapeOf)]
    .filter(([, alike]) => alike.length > 1)
    .sort(([, a], [, b]) => b.length - a.length)
    .slice(0, MAX_SPANS)
    .map(([shape, alike]) => {
      const reversed = (text: string): string => [...text].reverse().join('');
      return { shape, start: sharedStart(alike), end: reversed(sharedStart(alike.map(reversed))) };
    });
  return {
    firsts: keys.slice(0, MAX_FIRSTS).map(hashOf),
    spans,
    folders: [...new Set(keys.map(folderOf))].slice(0, MAX_SPANS),
    digest: hashOf(keys.join()),
  };
}

/** Up to the number that counts the segments, of which a few in a row may share some digits. */
function sharedStart(texts: string[]): string {
  const [first = '', last = ''] = [texts.toSorted()[0], texts.toSorted().at(-1)];
  let length = 0;
  while (length < first.length && first[length] === last[length]) length++;
  return first.slice(0, length).replace(/\d+$/, '');
}

/** Tells how surely an address is that of one of a manifest's segments: 0 if it is not. Players add parameters of their own. */
function likenessTest(url: string): (summary: Summary) => number {
  const [key, path] = [keyOf(url), withoutServer(pathOf(url))];
  const [shape, folder, origin] = [shapeOf(key), folderOf(key), originOf(url)];
  const [keyHash, pathHash] = [hashOf(key), hashOf(path)];
  return ({ marks: { firsts, spans, folders }, origins }) => {
    const span = spans.find((each) => each.shape === shape);
    const isSpanned = span && [key, path].some((form) => form.startsWith(span.start) && form.endsWith(span.end));
    const likeness = Math.max(
      firsts.includes(keyHash) ? LISTED + 1 : firsts.includes(pathHash) ? LISTED : 0,
      isSpanned ? 2 + span.start.length + span.end.length : 0,
      // Segments with names that follow no rule have only their folder in common.
      Number(spans.length === 0 && firsts.length > 2 && folders.includes(folder)),
    );
    return likeness && likeness + (origins.includes(origin) ? 0.5 : 0);
  };
}

/** Those of some manifests that most surely list an address. */
export function listersOf<Holder extends { summary?: Summary }>(url: string, manifests: Holder[]): Holder[] {
  const likenessTo = likenessTest(url);
  const likenesses = manifests.map(({ summary }) => (summary ? likenessTo(summary) : 0));
  const most = Math.max(0.1, ...likenesses);
  return manifests.filter((_, index) => likenesses[index] === most);
}
