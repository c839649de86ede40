import { isManifestFormat } from '../../shared/manifests/sniff.ts';
import { hashOf } from '../page/inline.ts';
import type { Finding } from '../page/signals.ts';
import { extensionOf, identityOf, isRequestFor, isWeb, originOf, shapeOf } from './addresses.ts';
import { formatOfType, guessByAddress, guessByReply } from './classify.ts';
import { type Headers, MAX_ROWS, type Source, type TabState } from './model.ts';
import { rebase } from './rebase.ts';
import { listersOf } from './segment-marks.ts';
import { summarise } from './summarise.ts';

/** Variants and renditions are sources too, so there are more of these than rows. */
const MAX_SOURCES = 2 * MAX_ROWS;
const MAX_FED = 60;
const MAX_APPENDS = 12;
const MAX_TEXTS_LENGTH = 8 * 1024 * 1024;

/** A GET request whose reply has begun. */
export interface Sighting {
  url: string;
  finalUrl: string;
  frameId: number;
  at: number;
  loader: 'element' | 'script';
  status: number;
  mime: string;
  /** Of the whole file, also when a range was asked for. */
  sizeBytes?: number;
  name?: string;
  isStation: boolean;
  headers?: Headers;
}

export function findSource({ sources }: TabState, url: string): Source | undefined {
  const id = identityOf(url);
  return (
    sources.find((source) => source.id === id) ??
    sources.find(({ finalUrl }) => finalUrl && identityOf(finalUrl) === id)
  );
}

/** Says what the reply was: a source, a piece of a stream, or nothing of interest. */
export function noteReply(tab: TabState, sighting: Sighting): Source | 'segment' | undefined {
  const { url, finalUrl, status, mime, loader } = sighting;
  const known = findSource(tab, url) ?? findSource(tab, finalUrl);
  const guess = guessByReply(finalUrl, mime, loader === 'element', sighting.isStation);
  if (status >= 400 || (!guess && !known?.isConfirmed)) {
    // A link that has worked may fail later, when it has been used up. One that never did is not media.
    if (known?.requestedAt || (!known && loader === 'script' && !guessByAddress(url))) return undefined;
    return Object.assign(known ?? addSource(tab, url, 'file', sighting), { isRuledOut: true });
  }
  if (guess?.kind === 'segment' || (!known && !isManifestFormat(guess?.kind) && isSegment(tab, url))) return 'segment';
  const source = known ?? addSource(tab, url, 'file', sighting);
  if (!source.isConfirmed) Object.assign(source, guess, { isRuledOut: false });
  return noteRequest(source, sighting);
}

function noteRequest(
  source: Source,
  { url, finalUrl, frameId, at, loader, sizeBytes, name, headers }: Sighting,
): Source {
  // A player asks again at the address that it was redirected to. The first one is the one that lasts.
  const isFollowUp = url === source.finalUrl;
  if (!isFollowUp)
    Object.assign(source, {
      url,
      finalUrl: finalUrl === url ? undefined : finalUrl,
      headers: headers ?? source.headers,
    });
  if (!source.requestedAt || (source.played && loader === 'script' && !source.summary?.isLive)) source.seenAt = at;
  return Object.assign(source, {
    frameId: frameId < 0 ? source.frameId : frameId,
    requestedAt: at,
    loader: source.loader === 'element' ? 'element' : loader,
    sizeBytes: sizeBytes ?? source.sizeBytes,
    name: name ?? source.name,
  });
}

/** Notes which manifest a segment belongs to, and says whether that was news. */
export function noteSegment({ sources }: TabState, { url, at }: Sighting): boolean {
  const owners = listersOf(url, sources).filter(({ streamedAt }) => !streamedAt);
  for (const owner of owners) owner.streamedAt = at;
  return owners.length > 0;
}

function isSegment({ sources }: TabState, url: string): boolean {
  const shape = shapeOf(url);
  return sources.some(({ summary }) => summary?.shapes.includes(shape));
}

/** `request` is the one that the finding is about, if the browser showed it. A reply from a cache has none. */
export function noteFinding(
  tab: TabState,
  finding: Finding,
  frameId: number,
  request: Sighting | undefined,
): Source | undefined {
  const place = { frameId, at: request?.at ?? Date.now() };
  const confirm = (url: string, facts: Partial<Source> & Pick<Source, 'kind'>): Source => {
    const source = findSource(tab, url) ?? addSource(tab, request?.url ?? url, facts.kind, place);
    const assumed = {
      ...place,
      url,
      finalUrl: url,
      loader: 'script',
      status: 200,
      mime: '',
      isStation: false,
    } as const;
    return Object.assign(noteRequest(source, { ...(request ?? assumed), frameId }), facts, {
      isConfirmed: true,
      isRuledOut: false,
    });
  };
  switch (finding.type) {
    case 'mediaSource':
      tab.mediaSources = [...tab.mediaSources.slice(-MAX_ROWS), finding.url];
      return undefined;
    case 'fed': {
      const { type: _, src, ...fed } = finding;
      const { [src]: earlier = [], ...others } = tab.fedBy;
      tab.fedBy = Object.fromEntries([
        ...Object.entries(others).slice(-MAX_FED),
        [src, [...earlier, fed].slice(-MAX_APPENDS)],
      ]);
      for (const { url } of fed.feeders) rebase(tab, url);
      return undefined;
    }
    case 'inline':
      return noteInline(tab, finding, frameId);
    case 'blob': {
      const format = formatOfType(finding.mime) ?? finding.format;
      return confirm(finding.url, { kind: 'memory', format, sizeBytes: finding.sizeBytes });
    }
    case 'length':
      if (!isWeb(finding.url)) return undefined;
      return Object.assign(findSource(tab, finding.url) ?? addSource(tab, finding.url, 'file', place), {
        seconds: finding.seconds,
        loader: 'element',
      });
    case 'named':
      for (const url of finding.urls) {
        // Only a GET can be made again without side effects.
        if (request) tab.namedBy[identityOf(url)] = request.url;
        const guess = guessByAddress(url);
        const isStream = isManifestFormat(guess?.kind) || guess?.kind === 'broadcast';
        if (isStream && !findSource(tab, url)) Object.assign(addSource(tab, url, guess.kind, place), guess);
      }
      tab.namedBy = Object.fromEntries(Object.entries(tab.namedBy).slice(-MAX_SOURCES));
      return undefined;
    case 'manifest': {
      const what = summarise(
        finding.text,
        finding.url.startsWith('blob:') ? (tab.frames[frameId]?.url ?? tab.url) : finding.url,
      );
      if (!what || (!finding.isWhole && !isWeb(finding.url))) return undefined;
      const source = confirm(finding.url, { kind: what.kind, format: what.format });
      if (finding.isWhole) noteText(tab, source, finding.text, what.summary);
      return source;
    }
    case 'reply': {
      if (!isWeb(finding.url) || isSegment(tab, finding.url)) return undefined;
      const { verdict, url } = finding;
      if (verdict === 'subtitles') return confirm(url, { kind: 'subtitles', format: extensionOf(url) || 'vtt' });
      const known = findSource(tab, url);
      const format = verdict === 'flv' ? 'flv' : (known?.format ?? (extensionOf(url) || undefined));
      if (verdict !== 'other') return confirm(url, { kind: 'file', format });
      if (known?.loader === 'element' || (known?.isConfirmed && !known.isRuledOut)) return undefined;
      return Object.assign(known ?? addSource(tab, url, 'file', place), { isConfirmed: true, isRuledOut: true });
    }
  }
}

/** A manifest with no address of its own gets one in memory, unless it is what a master's playlist decodes to. */
function noteInline(
  tab: TabState,
  { text, by }: Extract<Finding, { type: 'inline' }>,
  frameId: number,
): Source | undefined {
  const pageUrl = [tab.frames[frameId]?.url ?? '', tab.url].find(isWeb) ?? '';
  const base = by ?? pageUrl;
  const { kind, summary } = summarise(text, base) ?? {};
  // The engine could not load a live one again.
  if (!kind || !summary || summary.isLive || !pageUrl || Object.values(tab.texts).includes(text)) return undefined;
  const isListed = by && tab.sources.some((each) => each.summary?.playlists.some((listed) => isRequestFor(listed, by)));
  const url = isListed ? by : `blob:${originOf(pageUrl)}/${hashOf(text)}`;
  const source = findSource(tab, url) ?? addSource(tab, url, kind, { frameId, at: Date.now() });
  Object.assign(source, { kind, loader: 'script', isConfirmed: true, isRuledOut: false }, !isListed && { base });
  noteText(tab, source, text, summary);
  for (const { feeders } of Object.values(tab.fedBy).slice(-3).flat()) if (feeders[0]) rebase(tab, feeders[0].url);
  return source;
}

/** When there is no room, the texts that came first give way. */
function noteText(tab: TabState, source: Source, text: string, summary: Source['summary']): void {
  source.summary = summary;
  const { [source.id]: earlier, ...others } = tab.texts;
  // The engine has to reload a live playlist anyway.
  const isUseful = !summary?.isLive || source.url.startsWith('blob:');
  if (isUseful ? text === earlier : earlier === undefined) return;
  const texts = Object.entries(isUseful ? { ...others, [source.id]: text } : others);
  while (texts.reduce((sum, [, { length }]) => sum + length, 0) > MAX_TEXTS_LENGTH) texts.shift();
  tab.texts = Object.fromEntries(texts);
}

function addSource(
  tab: TabState,
  url: string,
  kind: Source['kind'],
  { frameId, at }: { frameId: number; at: number },
): Source {
  if (tab.sources.length >= MAX_SOURCES) {
    // Among the older half, what a player has used and manifests outlast the rest. What it has now always stays.
    const srcs = new Set(Object.values(tab.frames).flatMap(({ players }) => players.map(({ src }) => src)));
    const worth = ({ played, summary, isRuledOut }: Source): number =>
      srcs.has(played?.src ?? '') ? 3 : isRuledOut ? 0 : played || summary ? 2 : 1;
    const older = tab.sources.slice(0, MAX_SOURCES / 2);
    const least = Math.min(...older.map(worth));
    dropSources(tab, older.filter((source) => worth(source) === least).slice(0, 1));
  }
  const source = { id: identityOf(url), url, kind, frameId, seenAt: at, format: extensionOf(url) || undefined };
  tab.sources.push(source);
  return source;
}

export function dropSources(tab: TabState, gone: Source[]): void {
  tab.sources = tab.sources.filter((source) => !gone.includes(source));
  if (!gone.some(({ id }) => id in tab.texts)) return;
  tab.texts = Object.fromEntries(Object.entries(tab.texts).filter(([id]) => !gone.some((source) => source.id === id)));
}

/** The servers that a source's own request touched. */
export function originsOf({ url, finalUrl }: Pick<Source, 'url' | 'finalUrl'>): string[] {
  return [url, finalUrl ?? url].map(originOf);
}
