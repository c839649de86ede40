import { ReelinError } from '../../basics/errors.ts';
import type { Track } from '../model.ts';
import { resolveUrl } from '../urls.ts';
import { child, children, readXml, textOf, type XmlNode } from '../xml.ts';
import { type AdBreak, adBreaks } from './ad-breaks.ts';
import { describeRepresentation } from './representation.ts';
import { invalid, readDate, readDuration } from './values.ts';

export interface Representation {
  track: Track;
  /** The Representation, its AdaptationSet and its Period: nearest first, as attributes are inherited. */
  levels: XmlNode[];
  /** The first is preferred, the others are mirrors. */
  baseUrls: string[];
}

export interface Period {
  id: string;
  startSeconds: number;
  endSeconds?: number;
  representations: Representation[];
  adBreaks: AdBreak[];
}

export interface Mpd {
  url: string;
  root: XmlNode;
  isLive: boolean;
  periods: Period[];
  durationSeconds?: number;
  availabilityStartMs?: number;
  timeShiftSeconds?: number;
  /** Absent when the MPD never changes. */
  updateSeconds?: number;
  /** Where updates come from. */
  location?: string;
}

const MAX_MIRRORS = 4;

/** Reads an MPD's structure. Segments are listed later, and only for the chosen representations. */
export function parseMpd(text: string, url: string): Mpd {
  const root = readXml(text, 'MPD');
  if (root.name !== 'MPD') throw invalid(`its root element is ${root.name.slice(0, 40)}`);
  const { attributes } = root;
  const isLive = attributes.type === 'dynamic';
  const periods = readPeriods(root, baseUrls(root, [url]), isLive);
  if (!periods.some((period) => period.representations.length > 0)) throw invalid('it has nothing to play');
  const location = textOf(child(root, 'Location'));
  const end = periods.at(-1)?.endSeconds;
  return {
    url,
    root,
    isLive,
    periods,
    durationSeconds: isLive || end === undefined ? undefined : end - (periods[0]?.startSeconds ?? 0),
    availabilityStartMs: isLive ? readDate(attributes.availabilityStartTime) : undefined,
    timeShiftSeconds: readDuration(attributes.timeShiftBufferDepth),
    updateSeconds: readDuration(attributes.minimumUpdatePeriod),
    location: location ? resolveUrl(location, url) : undefined,
  };
}

/** ISO/IEC 23009-1 §5.3.2.1: a period starts at its `start` or where the one before ends. */
function readPeriods(root: XmlNode, bases: string[], isLive: boolean): Period[] {
  const periods: Period[] = [];
  for (const node of children(root, 'Period')) {
    const remote = node.attributes['xlink:href'];
    if (remote === 'urn:mpeg:dash:resolve-to-zero:2013') continue;
    if (remote && !child(node, 'AdaptationSet')) {
      throw new ReelinError('unsupported', 'The MPD keeps a period in another document (XLink), which is not read.');
    }
    const previous = periods.at(-1);
    const startSeconds = readDuration(node.attributes.start) ?? (previous ? previous.endSeconds : 0);
    if (startSeconds === undefined) {
      // In a live stream this announces a period that has not begun.
      if (isLive) break;
      throw invalid('a period has no start, and the one before it has no duration');
    }
    if (previous) previous.endSeconds = Math.min(previous.endSeconds ?? startSeconds, startSeconds);
    const duration = readDuration(node.attributes.duration);
    periods.push({
      id: `${node.attributes.id ?? ''}@${startSeconds.toFixed(3)}`,
      startSeconds,
      endSeconds: duration === undefined ? undefined : startSeconds + duration,
      representations: readRepresentations(node, baseUrls(node, bases)),
      adBreaks: adBreaks(node, startSeconds),
    });
  }
  const last = periods.at(-1);
  const total = readDuration(root.attributes.mediaPresentationDuration);
  // What is left of a live stream starts late, and counts its duration from there.
  const origin = total && last && total <= last.startSeconds && !isLive ? (periods[0]?.startSeconds ?? 0) : 0;
  if (last && total && origin + total > last.startSeconds) last.endSeconds ??= origin + total;
  return periods.filter((period) => period.endSeconds === undefined || period.endSeconds > period.startSeconds);
}

function readRepresentations(period: XmlNode, bases: string[]): Representation[] {
  return children(period, 'AdaptationSet').flatMap((set, setIndex) =>
    children(set, 'Representation').flatMap((node, index) => {
      const track = describeRepresentation(node, set, `${setIndex}.${index}`);
      return track ? [{ track, levels: [node, set, period], baseUrls: baseUrls(node, baseUrls(set, bases)) }] : [];
    }),
  );
}

function baseUrls(node: XmlNode, parents: string[]): string[] {
  const own = children(node, 'BaseURL').slice(0, MAX_MIRRORS).map(textOf);
  if (own.length === 0) return parents;
  const all = parents.flatMap((parent) => own.map((reference) => resolveUrl(reference, parent)));
  return [...new Set(all)].slice(0, MAX_MIRRORS);
}
