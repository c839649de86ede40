import type { DeclarativeNetRequest, WebRequest } from 'webextension-polyfill';
import { latin1 } from '../../shared/basics/bytes.ts';
import { KeyedLock } from '../../shared/basics/concurrency.ts';
import { browser, EXTRA_HEADERS, IS_FIREFOX, WEB_URLS } from './browser.ts';
import type { ReplyKind, SeenHead } from './reply-head.ts';

/** Leave for the extension to make one request with exact headers. */
export interface Clearance {
  /** Those that `fetch` has to set itself. */
  headers: [string, string][];
  /** To be called once the reply has begun, or the request has failed. */
  release(reply: ReplyKind): Promise<SeenHead | undefined>;
}

type ReplyDetails = WebRequest.OnHeadersReceivedDetailsType & { ip?: string };

/** Headers that `fetch` refuses or overrides. A rule sets them on the way out. */
const BY_RULE = /^(cookie|referer|origin|user-agent|dnt|date|via|sec-.*)$/i;

const LEFT_TO_BROWSER = /^(accept-encoding)$/i;

/** webRequest may tell of a reply a little later than `fetch` does. Only a redirect cannot do without it. */
const HEAD_WAIT_MS = { redirect: 5000, other: 100, none: 0 };

/** Adding and removing a listener is costly, so they stay between the requests of a download. */
const LINGER_MS = 5000;

/** A rule matches by address, so requests for one address wait for each other's replies to begin. */
const addressLocks = new KeyedLock();
const awaited = new Map<string, (details: ReplyDetails, hasBegun: boolean) => void>();
let lingerTimer: ReturnType<typeof setTimeout> | undefined;
let nextRuleId = 1;

/** Has the browser set the headers that `fetch` cannot, on the extension's next request for this address. */
export function clearRequest(address: string, headers: Record<string, string>): Promise<Clearance> {
  const url = address.replace(/#.*/, '');
  const entries = Object.entries(headers).filter(([name]) => !LEFT_TO_BROWSER.test(name));
  const cleared = Promise.withResolvers<Clearance>();
  const hold = async (): Promise<void> => {
    const rule = ruleFor(
      url,
      entries.filter(([name]) => BY_RULE.test(name)),
    );
    const seenHead = watchReply(url);
    const released = Promise.withResolvers<unknown>();
    try {
      await changeRules({ add: rule });
      cleared.resolve({
        headers: entries.filter(([name]) => !BY_RULE.test(name)),
        release: (reply) => seenHead(HEAD_WAIT_MS[reply]).finally(() => released.resolve(undefined)),
      });
      await released.promise;
    } finally {
      stopWatching(url);
      await changeRules({ removeId: rule.id });
    }
  };
  addressLocks.run(url, hold).catch(cleared.reject);
  return cleared.promise;
}

export function isOwnRequest(details: { initiator?: string; originUrl?: string }): boolean {
  return (details.initiator ?? details.originUrl ?? '').startsWith(location.origin);
}

const onHeaders = (details: ReplyDetails): void =>
  void (isOwnRequest(details) && awaited.get(details.url)?.(details, false));
const onBegun = (details: ReplyDetails): void =>
  void (isOwnRequest(details) && awaited.get(details.url)?.(details, true));

/** Gives a function that waits for what webRequest sees of the reply. */
function watchReply(url: string): (waitMs: number) => Promise<SeenHead | undefined> {
  const { onHeadersReceived, onResponseStarted } = browser.webRequest;
  clearTimeout(lingerTimer);
  if (!onHeadersReceived.hasListener(onHeaders)) {
    const filter = { urls: WEB_URLS, tabId: -1 };
    onHeadersReceived.addListener(onHeaders, filter, ['responseHeaders', ...EXTRA_HEADERS]);
    onResponseStarted.addListener(onBegun, filter);
  }
  let seen: SeenHead | undefined;
  const complete = Promise.withResolvers<void>();
  awaited.set(url, ({ statusCode: status, responseHeaders = [], ip }, hasBegun) => {
    seen ??= { status, headers: responseHeaders.map(({ name, value = '' }) => [name.toLowerCase(), asBytes(value)]) };
    seen.peerAddress ??= ip;
    // Chromium names the server's address only once the body begins, which that of a redirect never does.
    if (hasBegun || ip || (status >= 300 && status < 400)) complete.resolve();
  });
  return async (waitMs) => {
    const timer = setTimeout(complete.resolve, waitMs);
    await complete.promise;
    clearTimeout(timer);
    return seen;
  };
}

function stopWatching(url: string): void {
  awaited.delete(url);
  if (awaited.size > 0) return;
  lingerTimer = setTimeout(() => {
    browser.webRequest.onHeadersReceived.removeListener(onHeaders);
    browser.webRequest.onResponseStarted.removeListener(onBegun);
  }, LINGER_MS);
}

interface RuleChange {
  add?: DeclarativeNetRequest.Rule;
  removeId?: number;
}

let dueChanges: { changes: RuleChange[]; done: Promise<void> } | undefined;
let lastUpdate: Promise<unknown> | undefined;

/** The browser rebuilds its index at each update, so all that is asked for during one goes into the next. */
function changeRules(change: RuleChange): Promise<void> {
  const rules = browser.declarativeNetRequest;
  // A background that was stopped in the middle of a request has left its rule behind.
  lastUpdate ??= rules
    .getSessionRules()
    .then((old) =>
      rules.updateSessionRules({ removeRuleIds: old.filter(({ condition }) => condition.tabIds).map(({ id }) => id) }),
    );
  if (!dueChanges) {
    const changes: RuleChange[] = [];
    const done = lastUpdate.then(() => {
      dueChanges = undefined;
      return rules.updateSessionRules({
        addRules: changes.flatMap(({ add }) => add ?? []),
        removeRuleIds: changes.flatMap(({ removeId }) => removeId ?? []),
      });
    });
    dueChanges = { changes, done };
    lastUpdate = done.catch(() => {});
  }
  dueChanges.changes.push(change);
  const { changes, done } = dueChanges;
  // One rule that the browser refuses fails the whole update, and should not take the others with it.
  return done.catch((error) => {
    if (changes.length === 1) throw error;
    return rules.updateSessionRules(
      change.add ? { addRules: [change.add] } : { removeRuleIds: [change.removeId ?? 0] },
    );
  });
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

/** Chromium's webRequest decodes a header's value as UTF-8. Everything else gives a character for each byte. */
function asBytes(value: string): string {
  return IS_FIREFOX ? value : latin1(new TextEncoder().encode(value));
}
