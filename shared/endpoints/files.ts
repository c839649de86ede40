import { ReelinError } from '../basics/errors.ts';
import { describeIssue } from '../basics/issues.ts';
import { isInJsonString } from '../templates/escapes.ts';
import { parseTemplate } from '../templates/placeholders.ts';
import { readJsonText } from '../text/json-file.ts';
import { checkEndpoint, hasBody } from './check.ts';
import { type Endpoint, endpointSchema, freeName, isSameName, MAX_ENDPOINTS } from './endpoint.ts';
import { lacksSecret, restoreSecrets, splitSecrets } from './secrets.ts';

export const MAX_FILE_BYTES = 2 * 1024 * 1024;

/** What was changed on the way in. */
type ImportNote = 'epochTimestamp' | 'fourValues' | 'renamed';

export interface EndpointFile {
  entries: { endpoint: Endpoint; notes: ImportNote[] }[];
  refused: { name: string; reason: string }[];
}

const FOUR_VALUES =
  '{"streamUrl":"{{streamUrl}}","pageUrl":"{{pageUrl}}","pageTitle":"{{pageTitle}}","timestamp":{{epochMs}}}';

export function checkFileSize(sizeBytes: number): void {
  if (sizeBytes > MAX_FILE_BYTES)
    throw new ReelinError('limit_exceeded', 'The file is larger than the limit of 2 MiB.');
}

export function readJsonFile(text: string): unknown {
  checkFileSize(text.length);
  const { value, fault } = readJsonText(text);
  if (fault) throw new ReelinError('bad_request', `This is not valid JSON: ${fault}.`);
  if (value === undefined) throw new ReelinError('bad_request', 'There is nothing in it.');
  return value;
}

/** Reads Reelin's and Stream call's files: a list, one endpoint, or an object that holds the list. */
export function readEndpoints(value: unknown): EndpointFile {
  const holder = Object(value);
  const inner = holder.endpoints ?? holder.apiEndpoints ?? value;
  const list = [typeof holder.apiEndpoints === 'string' ? readJsonFile(inner) : inner].flat();
  if (list.length > MAX_ENDPOINTS) throw tooMany();
  const file: EndpointFile = { entries: [], refused: [] };
  for (const [index, raw] of list.entries()) {
    try {
      const { endpoint, notes } = readEntry(raw);
      const name = freeName(
        endpoint.name,
        file.entries.map((entry) => entry.endpoint),
      );
      file.entries.push({
        endpoint: { ...endpoint, name },
        notes: name === endpoint.name ? notes : [...notes, 'renamed'],
      });
    } catch (error) {
      const { name } = Object(raw);
      const label = typeof name === 'string' && name.trim() ? name.slice(0, 100) : `#${index + 1}`;
      file.refused.push({ name: label, reason: (error as Error).message });
    }
  }
  return file;
}

function readEntry(raw: unknown): EndpointFile['entries'][number] {
  if (typeof raw !== 'object' || raw === null || Array.isArray(raw)) throw new Error('It is not an object.');
  const given = Object.fromEntries(Object.entries(raw).filter(([, value]) => value !== null && value !== ''));
  if (typeof given.endpointTemplate !== 'string') throw new Error('It has no endpointTemplate.');
  const isApp = /^\s*(?!https?:)[a-z][\w+.-]*:(?!\d)/i.test(given.endpointTemplate);
  const isObject = (value: unknown): value is object => typeof value === 'object' && !Array.isArray(value);
  const asText = (value: unknown): unknown => (typeof value === 'object' ? value : String(value));
  const result = endpointSchema.safeParse({
    ...(isApp && { mode: 'tab' }),
    ...given,
    id: String(given.id ?? crypto.randomUUID()),
    name: String(given.name ?? '').trim() || hostNameOf(given.endpointTemplate),
    method: String(given.method ?? (isApp ? 'GET' : 'POST'))
      .trim()
      .toUpperCase(),
    ...(isObject(given.headers) && {
      headers: Object.fromEntries(Object.entries(given.headers).map(([name, value]) => [name.trim(), asText(value)])),
    }),
    ...(typeof given.bodyTemplate === 'object' && { bodyTemplate: JSON.stringify(given.bodyTemplate) }),
  });
  if (!result.success) throw new Error(`${describeIssue(result.error)}.`);
  const entry = given.id === undefined ? fromStreamCall(result.data) : { endpoint: result.data, notes: [] };
  const [problem] = checkEndpoint(entry.endpoint);
  if (problem) throw new Error(problem.message);
  return entry;
}

/** Stream call 0.4 wrote no ids. Its `{{timestamp}}` was a number, and it had a default body. */
function fromStreamCall(endpoint: Endpoint): EndpointFile['entries'][number] {
  if (!hasBody(endpoint)) return { endpoint, notes: [] };
  const original = endpoint.bodyTemplate;
  if (!original) return { endpoint: { ...endpoint, bodyTemplate: FOUR_VALUES }, notes: ['fourValues'] };
  let before = '';
  const pieces = parseTemplate(original).parts.map((part) => {
    if (typeof part === 'string') {
      before += part;
      return part;
    }
    const isBare = part.name === 'timestamp' && part.filters.length === 0 && !isInJsonString(before);
    return isBare && /^\s*[{[]/.test(before) ? '{{epochMs}}' : original.slice(part.start, part.end);
  });
  const bodyTemplate = pieces.join('');
  return { endpoint: { ...endpoint, bodyTemplate }, notes: bodyTemplate === original ? [] : ['epochTimestamp'] };
}

export function hostNameOf(template: string): string {
  const [, scheme = 'endpoint', host] =
    /^\s*([a-z][\w+.-]*):\/*(?:[^/@]*@)?(\[[^\]]*\]|[^/:?#{]*)/i.exec(template) ?? [];
  return ((/^https?$/i.test(scheme) && host) || scheme).slice(0, 100);
}

/** The list after an import. One that still lacks a secret comes in switched off. */
export function combine(existing: Endpoint[], incoming: Endpoint[], how: 'merge' | 'replace'): Endpoint[] {
  const result = how === 'merge' ? [...existing] : [];
  for (const endpoint of incoming) {
    const namesake = existing.find(({ name }) => isSameName(name, endpoint.name));
    const restored = namesake ? restoreSecrets(endpoint, namesake) : endpoint;
    const isIdTaken = [...existing, ...result].some(({ id }) => id === endpoint.id);
    const id = namesake?.id ?? (isIdTaken ? crypto.randomUUID() : endpoint.id);
    const index = namesake ? result.indexOf(namesake) : -1;
    result[index < 0 ? result.length : index] = { ...restored, id, active: restored.active && !lacksSecret(restored) };
  }
  if (result.length > MAX_ENDPOINTS) throw tooMany();
  return result;
}

/** Endpoints as they are written to a file, where secrets are left out unless the user wants them. */
export function forExport(endpoints: Endpoint[], withSecrets: boolean): Endpoint[] {
  return withSecrets ? endpoints : endpoints.map((endpoint) => splitSecrets(endpoint).hidden);
}

function tooMany(): ReelinError {
  return new ReelinError('limit_exceeded', `That makes more than the limit of ${MAX_ENDPOINTS} endpoints.`);
}
