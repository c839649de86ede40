import type { DeclarativeNetRequest, WebRequest } from 'webextension-polyfill';
import { concatBytes } from '../../shared/basics/bytes.ts';
import { KeyedLock } from '../../shared/basics/concurrency.ts';
import { browser, EXTRA_HEADERS, WEB_URLS } from './browser.ts';

export interface ExactRequest {
  url: string;
  method?: string;
  headers: Record<string, string>;
  body?: string;
  signal: AbortSignal;
}

export interface ExactReply {
  status: number;
  /** By lower-case name, with Location and Set-Cookie. */
  headers: Record<string, string[]>;
  body: ReadableStream<Uint8Array> | null;
}

/** Headers that `fetch` refuses or overrides. A rule sets them on the way out. */
const BY_RULE = /^(cookie|referer|origin|user-agent|dnt|date|via|sec-.*)$/i;
const LEFT_TO_BROWSER = /^(accept-encoding)$/i;

let nextRuleId = 1;
let staleRulesGone: Promise<void> | undefined;
/** A rule matches by address, so requests for one address wait for each other's replies to begin. */
const addressLocks = new KeyedLock();

/**
 * One request through the browser's network stack, with these headers and no others of the user's: no cookies from
 * the jar, nothing from or into the cache, and no redirect followed.
 */
export function exactFetch(request: ExactRequest): Promise<ExactReply> {
  const url = request.url.replace(/#.*/, '');
  return addressLocks.run(url, () => send({ ...request, url }));
}

export function isOwnRequest(details: { initiator?: string; originUrl?: string }): boolean {
  return (details.initiator ?? details.originUrl ?? '').startsWith(location.origin);
}

async function send({ url, method = 'GET', headers, body, signal }: ExactRequest): Promise<ExactReply> {
  const rules = browser.declarativeNetRequest;
  staleRulesGone ??= rules
    .getSessionRules()
    .then((old) =>
      rules.updateSessionRules({ removeRuleIds: old.filter(({ condition }) => condition.tabIds).map(({ id }) => id) }),
    );
  await staleRulesGone;
  const entries = Object.entries(headers).filter(([name]) => !LEFT_TO_BROWSER.test(name));
  const rule = ruleFor(
    url,
    entries.filter(([name]) => BY_RULE.test(name)),
  );
  const head = Promise.withResolvers<WebRequest.OnHeadersReceivedDetailsType>();
  const onHead = (details: WebRequest.OnHeadersReceivedDetailsType): void => {
    if (details.url === url && isOwnRequest(details)) head.resolve(details);
  };
  browser.webRequest.onHeadersReceived.addListener(onHead, { urls: WEB_URLS, tabId: -1 }, [
    'responseHeaders',
    ...EXTRA_HEADERS,
  ]);
  try {
    await rules.updateSessionRules({ addRules: [rule] });
    const plain = entries.filter(([name]) => !BY_RULE.test(name));
    const options = { credentials: 'omit', cache: 'no-store', redirect: 'manual' } as const;
    const response = await fetch(url, { ...options, method, headers: plain, body, signal });
    // `fetch` hides a redirect's status and target, which webRequest sees.
    const isRedirect = response.type === 'opaqueredirect';
    setTimeout(head.reject, isRedirect ? 5000 : 100, new Error('The browser did not say where the redirect leads.'));
    const seen = await (isRedirect ? head.promise : head.promise.catch(() => undefined));
    const pairs = seen?.responseHeaders?.map(({ name, value = '' }) => [name.toLowerCase(), value] as const);
    const grouped = new Map<string, string[]>();
    // Firefox joins repeated headers with line breaks.
    for (const [name, value] of pairs ?? response.headers)
      grouped.set(name, [...(grouped.get(name) ?? []), ...value.split('\n')]);
    return {
      status: response.status || (seen?.statusCode ?? 0),
      headers: Object.fromEntries(grouped),
      body: response.body,
    };
  } finally {
    browser.webRequest.onHeadersReceived.removeListener(onHead);
    await rules.updateSessionRules({ removeRuleIds: [rule.id] });
  }
}

function ruleFor(url: string, headers: [string, string][]): DeclarativeNetRequest.Rule {
  const set = headers.map(([header, value]) => ({ header, operation: 'set' as const, value }));
  const hasOrigin = headers.some(([name]) => name.toLowerCase() === 'origin');
  return {
    id: nextRuleId++,
    // Left alone, Origin would name the extension.
    action: {
      type: 'modifyHeaders',
      requestHeaders: hasOrigin ? set : [...set, { header: 'origin', operation: 'remove' }],
    },
    condition: { urlFilter: `|${url}|`, initiatorDomains: [location.hostname], tabIds: [-1] },
  };
}

/** The start of a body. The rest is dropped. */
export async function readStart(
  body: ExactReply['body'],
  maxBytes: number,
): Promise<{ bytes: Uint8Array; isWhole: boolean }> {
  const reader = body?.getReader();
  const chunks: Uint8Array[] = [];
  let size = 0;
  while (reader && size <= maxBytes) {
    const { value } = await reader.read();
    if (!value) break;
    chunks.push(value);
    size += value.length;
  }
  reader?.cancel().catch(() => {});
  return { bytes: concatBytes(chunks).subarray(0, maxBytes), isWhole: size <= maxBytes };
}
