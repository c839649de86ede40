import type { Resource } from '../model.ts';
import { resolveUrl } from '../urls.ts';
import type { XmlNode } from '../xml.ts';
import { child, children } from '../xml.ts';
import type { Mpd, Representation } from './mpd.ts';
import { fillTemplate, readRange } from './values.ts';

/** The addressing elements in force for a representation, merged from its three levels (§5.3.9.1). */
export interface Addressing {
  mode: string;
  attributes: XmlNode['attributes'];
  find(name: string): XmlNode[];
}

export function addressingOf({ levels }: Representation): Addressing {
  const modes = ['SegmentTemplate', 'SegmentList', 'SegmentBase'];
  const mode = levels.flatMap((level) => modes.filter((name) => child(level, name)))[0] ?? 'SegmentBase';
  const nodes = levels.flatMap((level) => children(level, mode));
  const found = new Map<string, XmlNode[]>();
  return {
    mode,
    attributes: Object.assign({}, ...nodes.map((node) => node.attributes).reverse()),
    find(name) {
      const nearest =
        found.get(name) ?? nodes.map((node) => children(node, name)).find((list) => list.length > 0) ?? [];
      found.set(name, nearest);
      return nearest;
    },
  };
}

export function initOf(
  addressing: Addressing,
  locate: (reference: string) => Resource,
  names: Parameters<typeof fillTemplate>[1],
): Resource | undefined {
  const template = addressing.attributes.initialization;
  if (template) return locate(fillTemplate(template, names));
  const attributes = addressing.find('Initialization')[0]?.attributes;
  return attributes && { ...locate(attributes.sourceURL ?? ''), range: readRange(attributes.range) };
}

/** Resolves against each BaseURL, adding the MPD's own query where it asks for that (Annex I). */
export function locator(mpd: Mpd, { levels, baseUrls }: Representation): (reference: string) => Resource {
  const info = levels
    .flatMap((level) => [...children(level, 'EssentialProperty'), ...children(level, 'SupplementalProperty')])
    .flatMap((property) => children(property, 'UrlQueryInfo'))[0]?.attributes;
  const inherited = info?.useMPDUrlQuery === 'true' ? new URL(mpd.url).search.slice(1) : '';
  const query = [inherited, info?.queryString].filter(Boolean).join('&');
  return (reference) => {
    const [url = '', ...mirrors] = baseUrls
      .map((base) => resolveUrl(reference, base))
      .map((plain) => (query ? `${plain}${plain.includes('?') ? '&' : '?'}${query}` : plain));
    return mirrors.length > 0 ? { url, mirrors } : { url };
  };
}
