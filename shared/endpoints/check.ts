import { bodyKind, IN_BODY } from '../templates/escapes.ts';
import {
  fillTemplate,
  type PlaceholderValues,
  parseTemplate,
  type TemplateProblem,
} from '../templates/placeholders.ts';
import type { Endpoint } from './endpoint.ts';

/** `header` names the header, for a problem in one. */
export interface EndpointProblem extends TemplateProblem {
  field: 'endpointTemplate' | 'bodyTemplate' | 'headers' | 'method';
  header?: string;
}

type Values = Record<string, string>;

/** Schemes that run code, read the disk or reach into the browser. */
const FORBIDDEN_SCHEME =
  /^(javascript|vbscript|data|file|blob|about|view-source|filesystem|jar|resource|devtools|edge|brave|chrome.*|moz-.*):$/;

/** Headers that describe the connection, which the browser alone sets. */
const CONNECTION_HEADER = /^(host|connection|content-length|transfer-encoding|keep-alive|upgrade|te|trailer|expect)$/i;

export const SAMPLE_VALUES: PlaceholderValues = {
  streamUrl: 'https://media.example/talks/42/master.m3u8?token=a1&exp=9',
  restreamUrl: 'http://127.0.0.1:50000/sample/Lecture-4.m3u8',
  pageUrl: 'https://www.example.com/watch?v=42',
  pageTitle: 'Lecture 4: "Fourier" & friends | Example',
  title: 'Lecture 4: "Fourier" & friends',
  timestamp: '2030-01-02T03:04:05.000Z',
  epochMs: '1893553445000',
  streamType: 'hls',
  fileName: "Lecture 4 - 'Fourier' & friends.mp4",
  referer: 'https://www.example.com/',
  userAgent: 'Mozilla/5.0',
  cookies: 'session=sample',
};

export const SAMPLE_CREDENTIALS = {
  cookieHeader: SAMPLE_VALUES.cookies,
  pageHeaders: { referer: SAMPLE_VALUES.referer },
};

export function hasBody({ method }: Endpoint): boolean {
  return method !== 'GET' && method !== 'HEAD';
}

/** Whether what is sent has this value in it. */
export function usesPlaceholder(endpoint: Endpoint, name: keyof PlaceholderValues): boolean {
  const { endpointTemplate, bodyTemplate, headers, mode } = endpoint;
  const sent = [
    endpointTemplate,
    hasBody(endpoint) ? bodyTemplate : '',
    ...Object.values(mode === 'call' ? headers : {}),
  ];
  return sent.some((text) => parseTemplate(text).parts.some((part) => typeof part !== 'string' && part.name === name));
}

export function contentTypeOf({ headers, mode }: Endpoint): string | undefined {
  if (mode === 'tab') return 'application/json';
  return Object.entries(headers).find(([name]) => name.toLowerCase() === 'content-type')?.[1];
}

/** Why this endpoint may not go to that address, if it may not. */
export function addressFault({ mode, method }: Endpoint, address: string): string | undefined {
  if (!URL.canParse(address)) return 'This is not a whole address. Start it with http:// or https://.';
  const { protocol } = new URL(address);
  if (protocol === 'http:' || protocol === 'https:') return undefined;
  if (FORBIDDEN_SCHEME.test(protocol)) return `${protocol} addresses are not allowed.`;
  if (/^[\w.-]+:\d+(\/|$)/.test(address)) return 'This is not a whole address. Start it with http:// or https://.';
  return mode === 'tab' && method === 'GET' ? undefined : `${protocol} addresses need “Open in tab” and GET.`;
}

/** Everything that stops an endpoint from being sent. `samples` has a value for each name that it may use. */
export function checkEndpoint(endpoint: Endpoint, samples: Values = SAMPLE_VALUES): EndpointProblem[] {
  const problems: EndpointProblem[] = [];
  const check = (text: string, where: Pick<EndpointProblem, 'field' | 'header'>, whole: () => string | undefined) => {
    const { parts, problems: found } = parseTemplate(text, Object.keys(samples));
    for (const part of parts) {
      if (typeof part !== 'string' && part.name === 'cookies' && !endpoint.includeCookies) {
        found.push({ start: part.start, end: part.end, message: '{{cookies}} needs “Send cookies” switched on.' });
      }
    }
    const message = found.length === 0 ? whole() : undefined;
    if (message) found.push({ start: 0, end: 0, message });
    problems.push(...found.map((problem) => ({ ...problem, ...where })));
  };
  check(endpoint.endpointTemplate, { field: 'endpointTemplate' }, () => urlFault(endpoint, samples));
  if (hasBody(endpoint)) check(endpoint.bodyTemplate, { field: 'bodyTemplate' }, () => bodyFault(endpoint, samples));
  for (const [header, value] of Object.entries(endpoint.mode === 'call' ? endpoint.headers : {})) {
    check(value, { field: 'headers', header }, () => {
      if (!/^[!#$%&'*+.^_`|~\w-]+$/.test(header)) return `“${header}” is not a valid header name.`;
      return CONNECTION_HEADER.test(header) ? `${header} is set by the connection itself.` : undefined;
    });
  }
  if (endpoint.mode === 'tab' && endpoint.method === 'HEAD') {
    problems.push({ field: 'method', start: 0, end: 0, message: 'A tab cannot be opened with HEAD.' });
  }
  return problems;
}

function urlFault(endpoint: Endpoint, samples: Values): string | undefined {
  const [lead, first] = parseTemplate(endpoint.endpointTemplate.trim(), Object.keys(samples)).parts;
  // A URL parser skips any number of slashes after http:, and drops tabs and line breaks.
  const before = typeof lead === 'string' ? lead.replace(/[\t\r\n]/g, '') : '';
  const isInHost = /^([^:]*|https?:[/\\]*[^/\\?#]*)$/i.test(before);
  if (typeof first === 'object' && isInHost && !first.filters.includes('raw')) {
    return 'A value cannot stand in the server’s name. Put a / before it, or add | raw if the page may choose the server.';
  }
  return addressFault(
    endpoint,
    fillTemplate(endpoint.endpointTemplate.trim(), samples, () => 'x'),
  );
}

function bodyFault(endpoint: Endpoint, samples: Values): string | undefined {
  const { bodyTemplate, mode } = endpoint;
  if (!bodyTemplate.trim() || bodyKind(bodyTemplate, contentTypeOf(endpoint)) !== 'json') return undefined;
  try {
    const plain = { ...samples, pageTitle: 'x', title: 'x' };
    const body = JSON.parse(fillTemplate(bodyTemplate, plain, IN_BODY.json));
    const isObject = typeof body === 'object' && body !== null && !Array.isArray(body);
    return mode === 'tab' && !isObject
      ? 'A form is built from a JSON object’s keys, and this is no object.'
      : undefined;
  } catch {
    return 'The body is not valid JSON. Look for a missing quote, comma or brace.';
  }
}
