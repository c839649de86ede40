import { ReelinError } from '../basics/errors.ts';
import { networkUrl } from '../manifests/urls.ts';

export interface SiteRules {
  siteMode: 'block' | 'allow';
  blockedSites: string[];
  allowedSites: string[];
}

interface Pattern {
  host: string;
  port?: string;
  path?: string;
}

/** A domain (with its subdomains), or a pattern with `*` and an optional path. A pasted address is one too. */
function parsePattern(text: string): Pattern | undefined {
  const [, host, port, path] =
    /^(?:[a-z*]+:\/\/)?(?:\*?\.)?(\[[\da-f:]+\]|[^\s/:?#@]+?)\.?(?::(\d+))?(\/\S*)?$/i.exec(text.trim()) ?? [];
  // The URL parser turns other scripts into punycode. It refuses a star, so a stand-in takes its place.
  const address = `http://${host?.replaceAll('*', 'any0char0run')}${path ?? ''}`;
  if (!host || !URL.canParse(address)) return undefined;
  const url = new URL(address);
  if (!/^[\w.:[\]-]+$/.test(url.hostname)) return undefined;
  const rest = url.pathname + url.search;
  return { host: url.hostname.replaceAll('any0char0run', '*'), port, path: rest === '/' ? undefined : rest };
}

export function isSitePattern(text: string): boolean {
  return parsePattern(text) !== undefined;
}

export function matchesSite(patterns: readonly string[], address: string): boolean {
  if (patterns.length === 0 || !URL.canParse(address.replace(/^blob:/, ''))) return false;
  const url = networkUrl(address);
  const hostname = url.hostname.toLowerCase().replace(/\.$/, '');
  return patterns.some((text) => {
    const { host, port, path } = parsePattern(text) ?? {};
    if (!host || !(fits(host, hostname) || fits(`*.${host}`, hostname))) return false;
    if (port && port !== (url.port || (url.protocol === 'https:' ? '443' : '80'))) return false;
    return !path || fits(`${path}*`, url.pathname + url.search);
  });
}

/** Matches `*` without a regular expression, which could take very long on a hostile address. */
export function fits(pattern: string, text: string): boolean {
  const [first = '', ...middle] = pattern.split('*');
  const last = middle.pop();
  if (last === undefined) return text === first;
  let at = text.startsWith(first) ? first.length : -1;
  for (const part of middle) {
    const found = at < 0 ? -1 : text.indexOf(part, at);
    at = found < 0 ? -1 : found + part.length;
  }
  return at >= 0 && text.length - at >= last.length && text.endsWith(last);
}

/** The blocklist also covers the servers that media comes from. */
export function isBlocked(rules: SiteRules, address: string): boolean {
  return rules.siteMode === 'block' && matchesSite(rules.blockedSites, address);
}

/** The allowlist names pages, whose media may come from anywhere. */
export function isPageAllowed(rules: SiteRules, pageUrl: string): boolean {
  return rules.siteMode === 'allow' ? matchesSite(rules.allowedSites, pageUrl) : !isBlocked(rules, pageUrl);
}

export function siteBlocked(address: string): ReelinError {
  return new ReelinError('site_blocked', `${networkUrl(address).hostname} is on your list of blocked sites.`);
}

export function checkSite(rules: SiteRules, url: string, pageUrl?: string): void {
  const page = pageUrl && URL.canParse(pageUrl) ? pageUrl : url;
  for (const address of [page, url]) if (isBlocked(rules, address)) throw siteBlocked(address);
  if (!isPageAllowed(rules, page)) {
    throw new ReelinError('site_blocked', `${networkUrl(page).hostname} is not on your list of allowed sites.`);
  }
}
