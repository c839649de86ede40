import { drmError } from '../../basics/errors.ts';
import type { Resource } from '../model.ts';
import type { Named, Rename, Rewritten } from '../renaming.ts';
import { placeOf } from '../renaming.ts';
import type { XmlNode } from '../xml.ts';
import { children, element, textOf, writeXml } from '../xml.ts';
import { addressingOf, initOf, locator } from './addressing.ts';
import type { Mpd, Period, Representation } from './mpd.ts';
import { parseMpd } from './mpd.ts';
import { fillTemplate, invalid, readTicks } from './values.ts';

/** The elements that describe a track. All others are left out, as they may hold a token or lead a player elsewhere. */
const DESCRIPTORS =
  /^(Role|Accessibility|Label|Viewpoint|ContentComponent|AudioChannelConfiguration|FramePacking|InbandEventStream|(Essential|Supplemental)Property)$/;
const WITH_ADDRESS = /urlparam|fontdownload|fallback/i;

const ADDRESS_ATTRIBUTES = ['media', 'initialization', 'index', 'bitstreamSwitching'];

const EXTENSIONS: [mimeType: RegExp, extension: string][] = [
  [/webm/, 'webm'],
  [/mp2t/, 'ts'],
  [/vtt/, 'vtt'],
  [/ttml/, 'ttml'],
];

/**
 * The same MPD with other names for all that it names, and without what is protected. It throws if that leaves a
 * period without its picture or its sound. `nowMs` is the time on its server's clock.
 */
export function rewriteMpd(text: string, url: string, nowMs: number, rename: Rename): Rewritten {
  const mpd = parseMpd(text, url);
  const periods = mpd.periods.flatMap((period) => periodElement(mpd, period, rename) ?? []);
  const clock = { schemeIdUri: 'urn:mpeg:dash:utc:direct:2014', value: new Date(nowMs).toISOString() };
  const attributes = { xmlns: 'urn:mpeg:dash:schema:mpd:2011', ...plainAttributes(mpd.root) };
  const root = element('MPD', attributes, [...periods, ...(mpd.isLive ? [element('UTCTiming', clock)] : [])]);
  return { text: writeXml(root), isLive: mpd.isLive, location: mpd.location };
}

function periodElement(mpd: Mpd, period: Period, rename: Rename): XmlNode | undefined {
  const clear = period.representations.filter(({ track }) => !track.drm);
  for (const { track } of period.representations)
    if (track.kind !== 'text' && !clear.some((other) => other.track.kind === track.kind)) throw drmError(track.drm);
  const node = clear[0]?.levels[2];
  const sets = children(node, 'AdaptationSet').flatMap((set) => {
    const members = clear.flatMap((representation) => {
      const [own, parent] = representation.levels;
      if (!own || parent !== set) return [];
      return element(own.name, plainAttributes(own), [
        ...descriptorsOf(own),
        ...addressingElements(mpd, period, representation, rename),
      ]);
    });
    return members.length > 0 ? element(set.name, plainAttributes(set), [...descriptorsOf(set), ...members]) : [];
  });
  // Its start may have followed from a period that is left out.
  return node && element('Period', { start: `PT${period.startSeconds.toFixed(3)}S`, ...plainAttributes(node) }, sets);
}

/** What a representation has inherited is written into it, as each gets names of its own. */
function addressingElements(mpd: Mpd, period: Period, representation: Representation, rename: Rename): XmlNode[] {
  const addressing = addressingOf(representation);
  const { mode, attributes } = addressing;
  const locate = locator(mpd, representation);
  const [own, set] = representation.levels;
  const { id, bandwidth, mimeType = set?.attributes.mimeType ?? '' } = own?.attributes ?? {};
  const extension = EXTENSIONS.find(([type]) => type.test(mimeType))?.[1] ?? 'mp4';
  const place = placeOf('r', [period.id, representation.track.id, id]);
  const stemOf = (suffix: string, { url, mirrors }: Resource, fill?: Named['fill']): string =>
    rename({ url, mirrors, fill, extension, place: place + suffix, role: 'segment' });
  const nameOf = (suffix: string, resource: Resource): string => `${stemOf(suffix, resource)}.${extension}`;

  const names = { RepresentationID: id, Bandwidth: readTicks(bandwidth) };
  const startNumber = readTicks(attributes.startNumber) ?? 1n;
  const init = initOf(addressing, locate, { ...names, Number: startNumber });
  const { media } = attributes;
  // Some versions of ffmpeg skip `startNumber` segments of a list or a timeline, so it is given only where it is needed.
  const leftOut = [...ADDRESS_ATTRIBUTES, ...(mpd.isLive || media?.includes('$Number') ? [] : ['startNumber'])];
  const timing = Object.fromEntries(
    Object.entries(plainAttributes(addressing)).filter(([name]) => !leftOut.includes(name)),
  );
  const timeline = addressing.find('SegmentTimeline').slice(0, 1).map(withoutExtensions);
  if (media) {
    const fill: Named['fill'] = (values) => locate(fillTemplate(media, { ...names, ...values }));
    const counters = `${media.includes('$Number') ? '-n$Number$' : ''}${media.includes('$Time') ? '-t$Time$' : ''}`;
    const addresses = {
      media: `${stemOf('s', fill({ Number: 0n, Time: 0n }), fill)}${counters}.${extension}`,
      initialization: init && nameOf('i', init),
    };
    return [element('SegmentTemplate', { ...timing, ...addresses }, timeline)];
  }

  const file = locate('');
  const list = addressing
    .find('SegmentURL')
    .map(({ attributes: { media = '', mediaRange } }, index) =>
      element('SegmentURL', { media: nameOf(`s${startNumber + BigInt(index)}`, locate(media)), mediaRange }),
    );
  const { range } = addressing.find('Initialization')[0]?.attributes ?? {};
  const isInFile = list.length === 0 && init?.url === file.url;
  const start = init ? [element('Initialization', { sourceURL: isInFile ? undefined : nameOf('i', init), range })] : [];
  if (mode === 'SegmentList') return [element(mode, timing, [...start, ...timeline, ...list])];
  if (file.url === mpd.url) throw invalid('a representation has no address');
  const hasIndex = init || Object.keys(timing).length > 0;
  return [element('BaseURL', {}, [nameOf('f', file)]), ...(hasIndex ? [element('SegmentBase', timing, start)] : [])];
}

function descriptorsOf({ content }: XmlNode): XmlNode[] {
  return content
    .filter((item) => typeof item !== 'string')
    .filter(({ name, attributes }) => DESCRIPTORS.test(name) && !WITH_ADDRESS.test(attributes.schemeIdUri ?? ''))
    .map((node) =>
      node.name === 'Label' ? element(node.name, plainAttributes(node), [textOf(node)]) : withoutExtensions(node),
    );
}

function withoutExtensions(node: XmlNode): XmlNode {
  const inside = [...children(node, 'S').map(withoutExtensions), ...descriptorsOf(node)];
  return element(node.name, plainAttributes(node), inside);
}

/** Without those of other namespaces, XLink above all. */
function plainAttributes({ attributes }: Pick<XmlNode, 'attributes'>): XmlNode['attributes'] {
  return Object.fromEntries(Object.entries(attributes).filter(([name]) => !/:|^xmlns$/.test(name)));
}
