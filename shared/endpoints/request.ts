import { ReelinError } from '../basics/errors.ts';
import { bodyKind, IN_BODY, inUrl } from '../templates/escapes.ts';
import { fillTemplate, utf8Bytes } from '../templates/placeholders.ts';
import { headerText, percentDecoded } from '../text/headers.ts';
import { addressFault, checkEndpoint, contentTypeOf, hasBody } from './check.ts';
import type { Endpoint } from './endpoint.ts';

/** What an endpoint gets only if it opts in. */
export interface Credentials {
  cookieHeader: string;
  pageHeaders: Record<string, string>;
}

export interface EndpointRequest {
  method: Endpoint['method'];
  url: string;
  /** Values are bytes, as Latin-1 characters. */
  headers: Record<string, string>;
  body?: string;
  /** For a tab that is opened by a form. */
  fields?: [name: string, value: string][];
}

const CONTENT_TYPES = {
  json: 'application/json',
  form: 'application/x-www-form-urlencoded',
  xml: 'application/xml',
  text: 'text/plain; charset=utf-8',
};

/** The exact request for one stream. Throws if the endpoint cannot be sent as it stands. */
export function buildRequest(
  endpoint: Endpoint,
  offered: Record<string, string>,
  credentials: Credentials = { cookieHeader: '', pageHeaders: {} },
  samples?: Record<string, string>,
): EndpointRequest {
  const withheld: Record<string, string> = endpoint.includePageInfo
    ? {}
    : { pageUrl: '', pageTitle: '', title: '', referer: '', fileName: '' };
  const values = { ...offered, ...withheld };
  const address = fillTemplate(endpoint.endpointTemplate.trim(), values, inUrl);
  const fault = checkEndpoint(endpoint, samples)[0]?.message ?? addressFault(endpoint, address);
  if (fault) throw new ReelinError('bad_request', fault);

  const url = new URL(address);
  const kind = bodyKind(endpoint.bodyTemplate, contentTypeOf(endpoint));
  const body = hasBody(endpoint) ? fillTemplate(endpoint.bodyTemplate, values, IN_BODY[kind]) : undefined;
  if (endpoint.mode === 'tab') {
    if (body === undefined)
      return { method: 'GET', url: url.protocol.startsWith('http') ? url.href : address, headers: {} };
    return { method: 'POST', url: url.href, headers: {}, fields: formFields(body, endpoint.method) };
  }

  // Later ones win, whatever their case.
  const headers = new Map<string, [string, string]>();
  const set = (name: string, value: string): unknown => headers.set(name.toLowerCase(), [name, value]);
  if (endpoint.includePageHeaders)
    for (const [name, value] of Object.entries(credentials.pageHeaders)) set(name, value);
  if (endpoint.includeCookies && credentials.cookieHeader) set('Cookie', credentials.cookieHeader);
  if (body) set('Content-Type', CONTENT_TYPES[kind]);
  if (url.username || url.password) {
    set('Authorization', `Basic ${btoa(percentDecoded(`${url.username}:${url.password}`))}`);
  }
  for (const [name, template] of Object.entries(endpoint.headers)) {
    // Not even `raw` may add a line.
    set(
      name,
      utf8Bytes(
        fillTemplate(template, values, (value) => value)
          .replace(/\p{Cc}+/gu, ' ')
          .trim(),
      ),
    );
  }
  Object.assign(url, { username: '', password: '', hash: '' });
  return { method: endpoint.method, url: url.href, headers: Object.fromEntries(headers.values()), body };
}

/** A form can only GET or POST, so web frameworks take the real method from `_method`. */
function formFields(body: string, method: Endpoint['method']): [string, string][] {
  let object: object;
  try {
    object = JSON.parse(body.trim() || '{}');
  } catch (cause) {
    throw new ReelinError('bad_request', 'With this page’s text in it, the body is not valid JSON. Remove | raw.', {
      cause,
    });
  }
  const entries = [...Object.entries(object), ...(method === 'POST' ? [] : [['_method', method] as const])];
  return entries.map(([name, value]) => [name, typeof value === 'string' ? value : JSON.stringify(value)]);
}

/** The request as text, for a preview. */
export function describeRequest({ method, url, headers, body, fields }: EndpointRequest): string {
  const head = [`${method} ${url}`, ...Object.entries(headers).map(([name, value]) => `${name}: ${headerText(value)}`)];
  const content = fields?.map(([name, value]) => `${name} = ${value}`).join('\n') ?? body;
  return [head.join('\n'), content].filter(Boolean).join('\n\n');
}
