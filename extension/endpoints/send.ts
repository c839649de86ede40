import type { Tabs } from 'webextension-polyfill';
import type { Endpoint } from '../../shared/endpoints/endpoint.ts';
import { buildRequest, type Credentials, type EndpointRequest } from '../../shared/endpoints/request.ts';
import { splitSecrets } from '../../shared/endpoints/secrets.ts';
import type { PlaceholderValues } from '../../shared/templates/placeholders.ts';
import { decodeText } from '../../shared/text/decode.ts';
import { redactText, redactUrl } from '../../shared/text/redact.ts';
import { originOf } from '../detection/addresses.ts';
import { browser, IS_FIREFOX } from '../platform/browser.ts';
import { type ExactReply, exactFetch, readStart } from '../platform/exact-fetch.ts';
import { t } from '../platform/strings.ts';
import type { CallRecord } from './store.ts';

const TIMEOUT_SECONDS = 15;
const REPLY_BYTES = 4096;
const REPLY_LENGTH = 400;
const MAX_REDIRECTS = 5;

/** Sends one stream to one endpoint. A failure is a result like any other. `from` is the tab that the stream is in. */
export async function sendTo(
  endpoint: Endpoint,
  values: PlaceholderValues,
  credentials: Credentials,
  from?: Tabs.Tab,
): Promise<CallRecord> {
  const record = { at: Date.now(), name: endpoint.name, method: endpoint.method, url: '' };
  let request: EndpointRequest;
  try {
    request = buildRequest(endpoint, values, credentials);
  } catch (error) {
    return { ...record, isOk: false, message: (error as Error).message };
  }
  const secrets = secretsIn(endpoint, request, values);
  record.url = redactText(redactUrl(request.url), secrets);
  const host = new URL(request.url).host;
  const startedAt = performance.now();
  try {
    if (endpoint.mode === 'tab') {
      await openTab(request, from);
      return { ...record, isOk: true, message: t('sendOpened', endpoint.name) };
    }
    const { status, headers, body } = await call(request, AbortSignal.timeout(TIMEOUT_SECONDS * 1000));
    const elapsedMs = Math.round(performance.now() - startedAt);
    const text = await readStart(body, REPLY_BYTES).then(
      ({ bytes }) => decodeText(bytes),
      () => '',
    );
    const isError = reportsError(text);
    const isOk = status >= 200 && status < 300 && !isError;
    const [location] = headers.location ?? [];
    const failure = isError
      ? t('sendRpcError', endpoint.name)
      : location
        ? t('sendRedirected', endpoint.name, redactUrl(location))
        : t('sendRefused', endpoint.name, status);
    const reply = redactText(text, secrets).trim().slice(0, REPLY_LENGTH);
    return { ...record, isOk, status, elapsedMs, reply, message: isOk ? t('sendDone', endpoint.name) : failure };
  } catch (error) {
    const isTimeout = (error as Error).name === 'TimeoutError';
    const unreachable = t(request.url.startsWith('https') ? 'sendUnreachableSecure' : 'sendUnreachable', host);
    const message =
      endpoint.mode === 'tab'
        ? t('sendNotOpened', endpoint.name)
        : isTimeout
          ? t('sendTimeout', host, TIMEOUT_SECONDS)
          : unreachable;
    return { ...record, isOk: false, message };
  }
}

/** JSON-RPC servers, such as Kodi, answer an error with 200. So does MeTube, with a status of its own. */
function reportsError(text: string): boolean {
  return (/"jsonrpc"/.test(text) && /"error"\s*:\s*\{/.test(text)) || /^\s*\{[^{]*"status"\s*:\s*"error"/.test(text);
}

/** Headers and body follow a redirect only within the endpoint's own server. */
async function call(first: EndpointRequest, signal: AbortSignal): Promise<ExactReply> {
  let request = first;
  for (let hops = 0; ; hops++) {
    const reply = await exactFetch({ ...request, signal });
    const [location] = reply.status >= 300 && reply.status < 400 ? (reply.headers.location ?? []) : [];
    const url = location && URL.canParse(location, request.url) ? new URL(location, request.url).href : '';
    if (!url.startsWith('http') || hops === MAX_REDIRECTS) return reply;
    const isOwn = originOf(url) === originOf(first.url);
    const isRepeat = request.body === undefined || reply.status >= 307;
    // Following a moved POST with a GET would report a success for a request that was never carried out.
    if (request.body !== undefined && (isRepeat ? !isOwn : reply.status === 301)) return reply;
    request = {
      url,
      headers: isOwn ? request.headers : {},
      method: isRepeat ? request.method : 'GET',
      body: isRepeat ? request.body : undefined,
    };
  }
}

async function openTab({ url, fields }: EndpointRequest, from: Tabs.Tab | undefined): Promise<void> {
  const place = from && {
    windowId: from.windowId,
    index: from.index + 1,
    ...(IS_FIREFOX && { cookieStoreId: from.cookieStoreId }),
  };
  if (!fields) {
    await browser.tabs.create({ ...place, url });
    return;
  }
  // Only a page can submit a form. It finds the fields under a key that works once.
  const key = `form:${crypto.randomUUID()}`;
  await browser.storage.session.set({ [key]: { url, fields } });
  await browser.tabs.create({ ...place, url: browser.runtime.getURL(`submit.html#${key}`) });
}

/** Servers like to repeat a request in their reply. */
function secretsIn(
  endpoint: Endpoint,
  { headers }: EndpointRequest,
  { streamUrl, restreamUrl, cookies }: PlaceholderValues,
): string[] {
  const sent = Object.entries(headers).flatMap(([name, value]) =>
    /^(content-type|accept|sec-|user-agent|origin)/i.test(name) ? [] : [value],
  );
  const query = streamUrl.replace(/^[^?]*\??/, '');
  const parts = [...sent, cookies, query, restreamUrl.split('/')[3] ?? ''].flatMap((value) => [
    value,
    ...value.split(/[\s;&]+/).flatMap((pair) => [pair, pair.replace(/^[^=]*=/, '')]),
  ]);
  const own = splitSecrets(endpoint).secrets.filter(({ length }) => length >= 3);
  return [...new Set([...own, ...parts.filter(({ length }) => length >= 6)])].sort((a, b) => b.length - a.length);
}
