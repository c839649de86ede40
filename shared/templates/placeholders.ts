/** The `{{name | filter}}` language of endpoint templates. */

const PLACEHOLDER_NAMES = [
  'streamUrl',
  'restreamUrl',
  'pageUrl',
  'pageTitle',
  'title',
  'timestamp',
  'epochMs',
  'streamType',
  'fileName',
  'referer',
  'userAgent',
  'cookies',
] as const;
const FILTER_NAMES = ['url', 'json', 'base64', 'raw'] as const;

type PlaceholderName = (typeof PLACEHOLDER_NAMES)[number];
type FilterName = (typeof FILTER_NAMES)[number];
export type PlaceholderValues = Record<PlaceholderName, string>;

export interface Placeholder {
  name: string;
  filters: FilterName[];
  start: number;
  end: number;
}

/** `start` and `end` are positions in the template's text. */
export interface TemplateProblem {
  start: number;
  end: number;
  message: string;
}

export interface Template {
  parts: (string | Placeholder)[];
  problems: TemplateProblem[];
}

const ALIASES = new Map<string, PlaceholderName>([
  ['type', 'streamType'],
  ['referrer', 'referer'],
  ['cookie', 'cookies'],
]);

export function parseTemplate(text: string, names: readonly string[] = PLACEHOLDER_NAMES): Template {
  const template: Template = { parts: [], problems: [] };
  let at = 0;
  for (const { 0: whole, 1: inside, index: start } of text.matchAll(/\{\{([^{}"]*)\}\}|\{\{ *[a-z]\w*/gi)) {
    const end = start + whole.length;
    const [name = '', ...filters] = (inside ?? '').split('|');
    const plain = (word: string): string => word.replace(/\s/g, '').toLowerCase();
    const known = names.find((each) => plain(each) === plain(name) || each === ALIASES.get(plain(name)));
    const chain = filters.flatMap((filter) => FILTER_NAMES.filter((each) => each === plain(filter)));
    if (inside === undefined) {
      template.problems.push({ start, end, message: `${whole} is not closed with }}.` });
    } else if (!known) {
      template.problems.push({ start, end, message: `There is no value named “${name.trim()}”.` });
    } else if (chain.length < filters.length) {
      const index = filters.findIndex((filter) => !FILTER_NAMES.some((each) => each === plain(filter)));
      const from = start + 2 + [name, ...filters.slice(0, index), ''].join('|').length;
      const filter = filters[index] ?? '';
      const message = `There is no filter named “${filter.trim()}”. Use ${FILTER_NAMES.join(', ')}.`;
      template.problems.push({ start: from, end: from + Math.max(1, filter.length), message });
    } else {
      template.parts.push(text.slice(at, start), { name: known, filters: chain, start, end });
      at = end;
    }
  }
  template.parts.push(text.slice(at));
  return template;
}

/** Makes a value safe for the place that it lands in. `before` is the template's own text up to there. */
export type Escape = (value: string, placeholder: Placeholder, before: string) => string;

/** Values are never read as templates themselves. `raw` switches `escapeValue` off. */
export function fillTemplate(text: string, values: Record<string, string>, escapeValue: Escape): string {
  let before = '';
  const pieces = parseTemplate(text, Object.keys(values)).parts.map((part) => {
    if (typeof part === 'string') {
      before += part;
      return part;
    }
    const value = part.filters.reduce(
      (result, filter) => FILTERS[filter](result),
      values[part.name]?.toWellFormed() ?? '',
    );
    return part.filters.includes('raw') ? value : escapeValue(value, part, before);
  });
  return pieces.join('');
}

/** One character for each byte of the text's UTF-8. */
export function utf8Bytes(text: string): string {
  return Array.from(new TextEncoder().encode(text), (byte) => String.fromCharCode(byte)).join('');
}

const FILTERS: Record<FilterName, (value: string) => string> = {
  url: encodeURIComponent,
  json: (value) => JSON.stringify(value),
  base64: (value) => btoa(utf8Bytes(value)),
  raw: (value) => value,
};
