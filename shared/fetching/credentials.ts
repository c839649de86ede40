import type { CookieJar } from 'tough-cookie';
import { latin1 } from '../basics/bytes.ts';
import { headerScope } from '../jobs/header-scope.ts';
import type { Session } from '../jobs/session.ts';

/** For jobs that no browser started. Many servers refuse clients that do not look like one. */
const DEFAULT_USER_AGENT = 'Mozilla/5.0 (X11; Linux x86_64; rv:140.0) Gecko/20100101 Firefox/140.0';

/** Decides, for each request and each redirect, which of a session's headers and cookies go with it. */
export class Credentials {
  readonly #session: Session;
  #jar: Promise<CookieJar> | undefined;

  constructor(session: Session = {}) {
    this.#session = session;
  }

  async headersFor(url: URL): Promise<Record<string, string>> {
    const headers: Record<string, string> = { 'user-agent': DEFAULT_USER_AGENT, accept: '*/*' };
    for (const [name, value] of Object.entries(this.#session.headers ?? {})) {
      if (headerScope(name) === 'everywhere') headers[name.toLowerCase()] = value;
    }
    for (const [name, value] of Object.entries(this.#session.originHeaders?.[url.origin] ?? {})) {
      if (headerScope(name) !== 'nowhere') headers[name.toLowerCase()] = value;
    }
    if (url.username && !headers.authorization) {
      const signIn = `${decodeURIComponent(url.username)}:${decodeURIComponent(url.password)}`;
      headers.authorization = `Basic ${btoa(asHeaderBytes(signIn))}`;
    }
    if (this.#jar || this.#session.cookies?.length) {
      const cookie = mergeCookies(headers.cookie, await (await this.#openJar()).getCookieString(url.href));
      if (cookie) headers.cookie = cookie;
    }
    return headers;
  }

  async remember(url: URL, setCookie: string | string[]): Promise<void> {
    const jar = await this.#openJar();
    for (const line of [setCookie].flat()) await jar.setCookie(line, url.href, { ignoreError: true });
  }

  /** The jar and its list of public suffixes are loaded only by jobs that meet a cookie. */
  #openJar(): Promise<CookieJar> {
    this.#jar ??= import('tough-cookie').then(async ({ Cookie, CookieJar }) => {
      const jar = new CookieJar(undefined, { looseMode: true });
      for (const { name, value, domain, hostOnly, path, secure, expirationDate } of this.#session.cookies ?? []) {
        if (/[^\x20-\x7e\x80-\uffff]|;/.test(name + value)) continue;
        const host = domain.replace(/^\./, '');
        const expires = expirationDate === undefined ? 'Infinity' : new Date(expirationDate * 1000);
        // Browsers send cookies as UTF-8, and header strings are written as Latin-1.
        const [key, bytes] = [name, value].map(asHeaderBytes);
        const cookie = new Cookie({ key, value: bytes, path, secure, expires, domain: hostOnly ? null : host });
        await jar.setCookie(cookie, `https://${host}/`, { ignoreError: true });
      }
      return jar;
    });
    return this.#jar;
  }
}

/** A cookie that a server has set since replaces the one of that name in a given Cookie header. */
function mergeCookies(given: string | undefined, fromJar: string): string {
  const nameOf = (pair: string): string | undefined => pair.split('=')[0];
  const fresh = fromJar.split('; ').filter(Boolean);
  const kept = (given?.split(/;\s*/) ?? []).filter((pair) => !fresh.some((other) => nameOf(other) === nameOf(pair)));
  return [...kept, ...fresh].join('; ');
}

function asHeaderBytes(text: string): string {
  return latin1(new TextEncoder().encode(text));
}
