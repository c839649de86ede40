import { ReelinError } from '../basics/errors.ts';
import type { SessionCookie } from './session.ts';
import { MAX_COOKIES } from './session.ts';

/** The Netscape format, which browsers' exporters, curl and yt-dlp write. */

export function readCookieFile(text: string): SessionCookie[] {
  return text.split(/\r\n?|\n/).flatMap((line) => {
    const content = line.trimStart().replace(/^#HttpOnly_/, '');
    // Editors and chat programs turn tabs into spaces.
    const fields = content.includes('\t') ? content.split('\t') : content.split(/ +/);
    const [domain = '', isWide, path = '', secure, expires, name, ...rest] = fields.map((field) => field.trim());
    if (domain.startsWith('#') || name === undefined || !/^(true|false)$/i.test(`${isWide}`)) return [];
    const flags = { hostOnly: !/true/i.test(`${isWide}`), secure: /true/i.test(`${secure}`) };
    const cookie = { name, value: rest.join(' ').trim(), domain, path, expirationDate: Number(expires) || undefined };
    // No browser keeps a longer cookie.
    return content.length <= 4096 + 512 && domain.length < 256 && path.length < 2048 ? [{ ...cookie, ...flags }] : [];
  });
}

/** A user's file, for one address. An export of a whole browser can hold more than a job takes, so that site's come first. */
export function cookiesFromFile(text: string, url: string): SessionCookie[] {
  const cookies = readCookieFile(text);
  if (cookies.length === 0) {
    const found = /^\s*[[{]/.test(text) ? 'It is JSON.' : 'It holds no cookies.';
    throw new ReelinError('bad_request', `The cookies file is not in the Netscape format (cookies.txt). ${found}`);
  }
  const site = URL.canParse(url) ? new URL(url).hostname.split('.').slice(-2).join('.') : '';
  const rank = ({ domain }: SessionCookie): number => (domain.endsWith(site) ? 0 : 1);
  if (cookies.some((cookie) => rank(cookie) === 0 && `${cookie.name}${cookie.value}`.includes('\uFFFD')))
    throw new ReelinError('bad_request', 'The cookies file has letters that cannot be read. Save it as UTF-8.');
  return cookies.sort((a, b) => rank(a) - rank(b)).slice(0, MAX_COOKIES);
}

export function writeCookieFile(cookies: SessionCookie[]): string {
  const flag = (value: boolean): string => (value ? 'TRUE' : 'FALSE');
  const lines = cookies
    .map(({ name, value, domain, hostOnly, path, secure, expirationDate = 0 }) => {
      const host = domain.replace(/^\./, '');
      const expires = String(Math.max(0, Math.floor(expirationDate)));
      return [hostOnly ? host : `.${host}`, flag(!hostOnly), path, flag(secure), expires, name, value];
    })
    // yt-dlp echoes a malformed line to its error output, value and all.
    .filter((fields) => !fields.some((field) => /[\t\r\n]/.test(field)))
    .map((fields) => fields.join('\t'));
  return ['# Netscape HTTP Cookie File', ...lines, ''].join('\n');
}
