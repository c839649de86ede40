import { SAMPLE_VALUES, usesPlaceholder } from '../../shared/endpoints/check.ts';
import type { Endpoint } from '../../shared/endpoints/endpoint.ts';
import { buildRequest } from '../../shared/endpoints/request.ts';
import type { RestreamView } from '../../shared/protocol/restream-commands.ts';
import { checkSite } from '../../shared/settings/site-rules.ts';
import { isLoopback } from '../../shared/text/addresses.ts';
import { isWeb, originOf } from '../detection/addresses.ts';
import { sendTo } from '../endpoints/send.ts';
import type { CallRecord } from '../endpoints/store.ts';
import { browser } from '../platform/browser.ts';
import { checkNotWithheld } from '../platform/store-build.ts';
import { t } from '../platform/strings.ts';
import { commandLine, type Tool } from '../session/commands.ts';
import { cookieHeader, cookiesFor } from '../session/cookies.ts';
import { headersFor } from '../session/session.ts';
import { lanLink, startRestream } from './restreaming.ts';
import type { Services } from './services.ts';
import { fileNameOf, type Subject } from './subject.ts';

/** Hands a row to an endpoint. */
export async function sendRow(services: Services, subject: Subject, endpointId: string): Promise<CallRecord> {
  const { endpoints, preferences } = services;
  const { row, state, tab, tabId } = subject;
  checkSite(await preferences.get(), row.url, state.url);
  checkNotWithheld(row.url, state.url, tab.url);
  const endpoint = (await endpoints.offered()).find(({ id }) => id === endpointId);
  if (!endpoint) throw new Error(t('endpointGone'));
  const isRestreamed = usesPlaceholder(endpoint, 'restreamUrl');
  if (!isRestreamed && row.url.startsWith('blob:')) throw new Error(t('sendInMemory'));
  if (!isRestreamed && row.audioUrl) throw new Error(t('sendPair'));
  const restream = isRestreamed ? await restreamFor(services, subject, endpoint) : undefined;
  const { cookie = '', ...headers } = headersFor(await subject.session(), row.url);
  const ofPage =
    endpoint.includeCookies && isWeb(state.url)
      ? cookieHeader(await cookiesFor(tabId, state, [originOf(state.url)]), state.url)
      : '';
  const now = new Date();
  const values = {
    streamUrl: row.url,
    restreamUrl: restream?.url ?? '',
    pageUrl: state.url,
    pageTitle: tab.title ?? '',
    title: row.title,
    timestamp: now.toISOString(),
    epochMs: String(now.getTime()),
    streamType: row.kind,
    fileName: fileNameOf(row),
    referer: headers.referer ?? '',
    userAgent: headers['user-agent'] ?? '',
    cookies: endpoint.includeCookies ? cookie : '',
  };
  const credentials = {
    cookieHeader: [...new Set([ofPage, cookie].flatMap((header) => header.split('; ')))].filter(Boolean).join('; '),
    pageHeaders: Object.fromEntries(Object.entries(headers).filter(([name]) => !name.startsWith('sec-'))),
  };
  const record = await sendTo(endpoint, values, credentials, tab);
  await endpoints.markUsed(endpoint.id);
  if (!tab.incognito) await endpoints.log(record);
  return record;
}

/** An endpoint on another device needs a link that it can reach. */
async function restreamFor(services: Services, subject: Subject, endpoint: Endpoint): Promise<RestreamView> {
  const { protocol, hostname } = new URL(buildRequest(endpoint, SAMPLE_VALUES).url);
  if (!protocol.startsWith('http') || isLoopback(hostname)) return startRestream(services, subject, {});
  const link = await lanLink(services, subject);
  if (!link) throw new Error(t('sendNeedsLan', endpoint.name));
  return link;
}

/** A command line that saves a row without Reelin. */
export async function commandFor(subject: Subject, tool: Tool, title: string | undefined): Promise<string> {
  const { row } = subject;
  const [session, { os }] = await Promise.all([subject.session(), browser.runtime.getPlatformInfo()]);
  return commandLine(tool, {
    row,
    fileName: fileNameOf({ ...row, title: title || row.title }),
    headers: headersFor(session, row.url),
    isOneServer: tool === 'curl' || Object.keys(session.originHeaders ?? {}).length <= 1,
    shell: os === 'win' ? 'powershell' : 'posix',
  });
}
