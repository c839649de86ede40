import type { Session } from '../../shared/jobs/session.ts';
import { isManifestFormat } from '../../shared/manifests/sniff.ts';
import { isRequestFor, isWeb, originOf } from '../detection/addresses.ts';
import { familiesOf } from '../detection/families.ts';
import type { Headers, Row, TabState } from '../detection/model.ts';
import { routesFor } from '../detection/routes.ts';
import { findSource, originsOf } from '../detection/sightings.ts';
import { cookieHeader, cookiesFor } from './cookies.ts';
import { pageName } from './page-reads.ts';

export type Target = Pick<Row, 'url' | 'frameId'> & Partial<Pick<Row, 'kind' | 'subtitles' | 'audioUrl'>>;

/**
 * What the page used to get a piece of media, for the servers that the media involves and no others.
 * `prefersLatest` takes the newest headers that each server got, rather than those of the media's own request.
 */
export async function sessionFor(
  tabId: number,
  tab: TabState,
  target: Target,
  prefersLatest = false,
): Promise<Session> {
  const frame = tab.frames[target.frameId];
  const page = frame && pageName(tabId, target.frameId, frame.documentKey);
  if (target.kind === 'memory') return { page };
  const source = target.kind === 'page' ? undefined : findSource(tab, target.url);
  const members = (source && familiesOf(tab).find(({ root }) => root === source)?.members) ?? (source ? [source] : []);
  const named = members.flatMap((member) => [...originsOf(member), ...(member.summary?.origins ?? [])]);
  // Segments may be redirected, or come from a server that only an unopened variant names.
  const isStream = isManifestFormat(source?.kind);
  const withMedia = isStream
    ? Object.keys(tab.sent).filter(
        (origin) => tab.sent[origin]?.segmentQuery !== undefined || tab.sent[origin]?.hasMedia,
      )
    : [];
  const sides = [...(target.subtitles ?? []), { url: target.audioUrl }].map(({ url = '' }) => originOf(url));
  const origins = [...new Set([originOf(target.url), ...named, ...withMedia, ...sides])].filter(isWeb);

  const frameUrl = [tab.frames[target.frameId]?.url ?? '', tab.url].find(isWeb)?.replace(/#.*/s, '');
  const originHeaders: Record<string, Headers> = {};
  for (const origin of target.kind === 'page' ? [] : origins) {
    const own = origin === originOf(target.url) ? source?.headers : undefined;
    const latest = tab.sent[origin]?.headers;
    // A reply from a cache shows no request. Within a site, browsers send the whole address as the referrer.
    const assumed: Headers =
      frameUrl && !own && !tab.sent[origin]?.hasMedia && originOf(frameUrl) === origin ? { referer: frameUrl } : {};
    originHeaders[origin] = prefersLatest ? { ...own, ...latest, ...assumed } : { ...latest, ...own, ...assumed };
  }
  const captured = originHeaders[originOf(target.url)] ?? {};
  const sentNoReferer = source?.headers !== undefined && !source.headers.referer;
  const headers = {
    'user-agent': captured['user-agent'] ?? navigator.userAgent,
    'accept-language': captured['accept-language'] ?? navigator.languages.join(','),
    ...(frameUrl &&
      !sentNoReferer && { referer: target.kind === 'page' ? tab.url.replace(/#.*/s, '') : `${originOf(frameUrl)}/` }),
  };
  const listed = members.flatMap(({ summary }) => summary?.playlists ?? []);
  const manifests = members.flatMap(({ id, url, finalUrl, base }) => {
    const text = tab.texts[id];
    // The engine knows a playlist by the address in its master, and a player may have added to that.
    const known = listed.find((each) => isRequestFor(each, url)) ?? url;
    return text === undefined
      ? []
      : [{ url: known, finalUrl: url.startsWith('blob:') ? (base ?? frameUrl) : (finalUrl ?? url), text }];
  });
  const queries = origins.flatMap((origin) =>
    tab.sent[origin]?.segmentQuery ? [[origin, tab.sent[origin].segmentQuery]] : [],
  );
  const [cookies, routes] = await Promise.all([cookiesFor(tabId, tab, origins), routesFor(tabId, tab, origins)]);
  return {
    headers,
    originHeaders,
    cookies,
    routes,
    page: frame?.hasServiceWorker ? page : undefined,
    manifests: manifests.slice(0, 64),
    segmentQueries: Object.fromEntries(queries),
  };
}

/** The headers that a session gives one address, cookies included. */
export function headersFor(session: Session, url: string): Headers {
  const cookie = isWeb(url) ? cookieHeader(session.cookies ?? [], url) : '';
  return { ...session.headers, ...session.originHeaders?.[originOf(url)], ...(cookie && { cookie }) };
}
