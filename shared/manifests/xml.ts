import { parseXml, XmlElement } from '@rgrove/parse-xml';
import { ReelinError } from '../basics/errors.ts';
import { checkManifestSize, LIMITS } from './limits.ts';

/** An element with the namespace prefix taken off its name. Attribute names keep theirs. */
export interface XmlNode {
  name: string;
  attributes: Record<string, string | undefined>;
  content: (XmlNode | string)[];
}

export function readXml(text: string, what: string): XmlNode {
  checkManifestSize(text.length);
  if (text.includes('<!ENTITY')) {
    throw new ReelinError('limit_exceeded', `The ${what} declares XML entities, which are not allowed.`);
  }
  // Packagers forget to escape the ampersands of signed addresses, and lenient players let them.
  const mended = text
    .trim()
    .replace(/<!\[CDATA\[[\s\S]*?(?:\]\]>|$)|&(?!#?\w{1,10};)/g, (match) => (match === '&' ? '&amp;' : match));
  try {
    const { root } = parseXml(mended, { ignoreUndefinedEntities: true });
    if (!root) throw new Error('no root element');
    return simplify(root, 1);
  } catch (cause) {
    if (cause instanceof RangeError) {
      throw new ReelinError('limit_exceeded', `The ${what} nests elements more than ${LIMITS.xmlDepth} deep.`);
    }
    const reason = cause instanceof Error ? cause.message.split('\n')[0] : '';
    throw new ReelinError('bad_manifest', `The ${what} is not well-formed XML: ${reason}.`, { cause });
  }
}

function simplify(element: XmlElement, depth: number): XmlNode {
  if (depth > LIMITS.xmlDepth) throw new RangeError('too deep');
  return {
    name: element.name.slice(element.name.indexOf(':') + 1),
    attributes: element.attributes,
    content: element.children.map((node) =>
      node instanceof XmlElement ? simplify(node, depth + 1) : 'text' in node ? node.text : '',
    ),
  };
}

export function children(node: XmlNode | undefined, name: string): XmlNode[] {
  return node?.content.filter((item): item is XmlNode => typeof item !== 'string' && item.name === name) ?? [];
}

export function child(node: XmlNode | undefined, name: string): XmlNode | undefined {
  return children(node, name)[0];
}

export function descendants(node: XmlNode, name: string): XmlNode[] {
  return node.content.flatMap((item) => {
    if (typeof item === 'string') return [];
    return item.name === name ? [item] : descendants(item, name);
  });
}

export function textOf(node: XmlNode | undefined): string {
  return (node?.content ?? [])
    .map((item) => (typeof item === 'string' ? item : textOf(item)))
    .join('')
    .trim();
}

export function element(name: string, attributes: XmlNode['attributes'], content: XmlNode['content'] = []): XmlNode {
  return { name, attributes, content };
}

export function writeXml(root: XmlNode): string {
  const escaped = (text: string): string => text.replace(/[&<>"]/g, (sign) => `&#${sign.charCodeAt(0)};`);
  const write = (node: XmlNode | string): string => {
    if (typeof node === 'string') return escaped(node);
    const attributes = Object.entries(node.attributes)
      .map(([name, value]) => (value === undefined ? '' : ` ${name}="${escaped(value)}"`))
      .join('');
    const inside = node.content.map(write).join('');
    return inside ? `<${node.name}${attributes}>${inside}</${node.name}>\n` : `<${node.name}${attributes}/>\n`;
  };
  return `<?xml version="1.0" encoding="utf-8"?>\n${write(root)}`;
}
