import { delay } from '../../shared/basics/concurrency.ts';
import type { Job } from '../../shared/jobs/job.ts';
import type { Session } from '../../shared/jobs/session.ts';
import { isManifestFormat } from '../../shared/manifests/sniff.ts';
import { redactUrl } from '../../shared/text/redact.ts';
import { identityOf, isWeb, pageKey } from '../detection/addresses.ts';
import type { Detector } from '../detection/detector.ts';
import { HIDES_HEADERS, listenForHiddenHeaders } from '../detection/hidden-headers.ts';
import type { Row, TabState } from '../detection/model.ts';
import { findSource } from '../detection/sightings.ts';
import { ignoreGone } from '../platform/browser.ts';
import { storeOf } from '../session/cookies.ts';
import { fetchTextAsTab } from '../session/fetch-as-tab.ts';
import { sessionFor } from '../session/session.ts';
import { withOtherReferers } from '../session/worked-out.ts';
import type { Engines } from './engines.ts';
import { allowedSession } from './servers.ts';
import type { Ticket, Tickets } from './tickets.ts';

/** Renewals in a row that bring a job no further. Loading the page again starts the count anew. */
const MAX_FRUITLESS = 2;
const PLAYER_WAIT_MS = 10_000;
const MAX_PAGE_BYTES = 2 * 1024 * 1024;

/** Where a job's media is open. */
interface Place {
  tabId: number;
  tab: TabState;
  row: Row;
}

/** A job or a restream that has been refused: from the start if it has `failed`. */
type Refused = Pick<Job, 'id' | 'state'> & { progress?: { bytes: number } };

/** Whether a fresh address or sign-in from its page might get a job going again. */
export function needsRenewal({ state, error, needsTool }: Job): boolean {
  return (
    (state === 'waiting' && error?.code !== 'name_taken' && !needsTool) ||
    (state === 'failed' && /^(access_denied|link_expired|browser_only)$/.test(error?.code ?? ''))
  );
}

/** Gets jobs whose links have run out a fresh address and credentials from their page. */
export class Renewer {
  readonly #detector: Detector;
  readonly #engines: Engines;
  readonly #tickets: Tickets;
  readonly #busy = new Map<string, Promise<boolean>>();

  constructor(detector: Detector, engines: Engines, tickets: Tickets) {
    this.#detector = detector;
    this.#engines = engines;
    this.#tickets = tickets;
  }

  /** A tab has changed. It may be the page that a job is waiting for. */
  async offer(tabId: number): Promise<void> {
    const tab = this.#detector.tabs.find(tabId);
    const waiting = (await this.#tickets.all()).filter(
      ({ isWaiting, pageUrl }) => isWaiting && tab && pageKey(pageUrl) === pageKey(tab.url),
    );
    for (const ticket of waiting) {
      const row = sameRow(ticket, await this.#detector.rows(tabId));
      const isNews = tab && row && (findSource(tab, row.url)?.requestedAt ?? 0) > ticket.suppliedAt;
      const ask = async () => (await this.#engines.get(ticket.serverId)).link.call('jobs.get', { id: ticket.jobId });
      const job = isNews ? await ask().catch(ignoreGone) : undefined;
      if (job?.state === 'waiting') await this.renew(job);
    }
  }

  /** Says whether the job has been given something new to try. */
  renew(job: Refused): Promise<boolean> {
    const attempt =
      this.#busy.get(job.id) ??
      this.#renew(job)
        .catch(() => false)
        .finally(() => this.#busy.delete(job.id));
    this.#busy.set(job.id, attempt);
    return attempt;
  }

  /** Its player is waiting, so the engine is also told if there is nothing new. */
  async renewRestream(id: string, bytes: number): Promise<void> {
    if (await this.renew({ id, state: bytes > 0 ? 'waiting' : 'failed', progress: { bytes } })) return;
    await this.#engines.local.link.call('restreams.renew', { id }).catch(ignoreGone);
  }

  async #renew(job: Refused): Promise<boolean> {
    const ticket = await this.#tickets.find(job.id);
    if (!ticket) return false;
    for (const [tabId, tab] of this.#detector.tabs.all().sort(([a], [b]) => b - a)) {
      // Another container may be signed in as someone else.
      if (pageKey(tab.url) !== pageKey(ticket.pageUrl) || (await storeOf(tabId).catch(ignoreGone)) !== ticket.storeId)
        continue;
      const row = sameRow(ticket, await this.#detector.rows(tabId));
      if (!row || row.kind === 'memory') continue;
      if (await this.#renewFrom({ tabId, tab, row }, job, ticket)) return true;
    }
    return false;
  }

  async #renewFrom({ tabId, tab, row }: Place, job: Refused, ticket: Ticket): Promise<boolean> {
    const bytes = job.progress?.bytes ?? 0;
    const isReloaded = !row.isLive && (findSource(tab, row.url)?.requestedAt ?? 0) > ticket.suppliedAt;
    const fruitless = isReloaded || bytes > ticket.bytes ? 0 : ticket.fruitless + 1;
    if (fruitless > MAX_FRUITLESS) return false;
    // A job that is refused from the start may have been given headers that were wrongly worked out.
    const mayHaveWrongHeaders = HIDES_HEADERS && job.state === 'failed' && row.kind !== 'page';
    if (mayHaveWrongHeaders) listenForHiddenHeaders();
    const url = isReloaded ? row.url : ((await askPageAgain(tabId, tab, row)) ?? row.url);
    const engine = await this.#engines.get(ticket.serverId);
    const supply = async (session: Session, changes: Partial<Ticket>): Promise<true> => {
      await this.#tickets.put({ ...ticket, ...changes, suppliedAt: Date.now(), isWaiting: false });
      // The texts of an earlier load hold the very signatures that have run out.
      const manifests = session.manifests?.filter((each) => isReloaded || !isWeb(each.url));
      const sendable = await this.#engines.sendable(engine, { ...session, manifests });
      const fresh = { url, ...(row.audioUrl && { audioUrl: row.audioUrl }), session: sendable };
      if (ticket.isRestream) await engine.link.call('restreams.renew', { id: job.id, fresh });
      else await engine.link.call('jobs.renew', { id: job.id, ...fresh });
      return true;
    };

    for (const deadline = Date.now() + PLAYER_WAIT_MS; ; await delay(500)) {
      const session = await sessionFor(tabId, tab, row, true);
      const fingerprint = await fingerprintOf(url, allowedSession(engine.server, session));
      if (isReloaded || fingerprint !== ticket.fingerprint) return supply(session, { fingerprint, bytes, fruitless });
      if (!mayHaveWrongHeaders) return false;
      const { guesses = 0 } = ticket;
      const others = withOtherReferers(session, tab, row.frameId);
      const guess = others[guesses];
      if (guess) return supply(guess, { guesses: guesses + 1 });
      // A stream that plays on soon asks for another segment, and so shows the real ones.
      const isPlaying = isManifestFormat(row.kind) && tab.frames[row.frameId]?.players.some((each) => each.isPlaying);
      if (others.length === 0 || !isPlaying || Date.now() > deadline) return false;
    }
  }
}

/** Changes when the address or the credentials do, and gives neither away. */
export async function fingerprintOf(
  url: string,
  { originHeaders, cookies, segmentQueries }: Awaited<ReturnType<typeof sessionFor>>,
): Promise<string> {
  const tokens = Object.values(originHeaders ?? {}).flatMap((headers) =>
    Object.entries(headers).filter(([name]) => !/^(accept|sec-)/.test(name)),
  );
  const text = JSON.stringify([url, tokens.sort(), cookies?.map(({ value }) => value).sort(), segmentQueries]);
  return new Uint32Array(await crypto.subtle.digest('SHA-256', new TextEncoder().encode(text))).join('');
}

/** A token can also be part of the path. Then the rest of the address and the length have to single one row out. */
function sameRow({ rowId, looseUrl, seconds }: Ticket, rows: Row[]): Row | undefined {
  const alike = rows.filter(
    ({ url, durationSeconds = 0 }) =>
      redactUrl(url) === looseUrl && seconds && Math.abs(durationSeconds - seconds) < 0.1,
  );
  const row = rows.find(({ id }) => id === rowId) ?? (alike.length === 1 ? alike[0] : undefined);
  // The job may be for another of its sizes.
  const size = row?.qualities.find(({ url }) => url && redactUrl(url) === looseUrl);
  return row && { ...row, url: size?.url ?? row.url };
}

/** Repeats the request that gave the page its link, which is an API call or the page itself, and finds the new link. */
async function askPageAgain(tabId: number, tab: TabState, { url: stale, frameId }: Row): Promise<string | undefined> {
  const id = identityOf(stale);
  const url = tab.namedBy[id] ?? tab.frames[frameId]?.url ?? tab.url;
  const reply = isWeb(stale)
    ? await fetchTextAsTab(tabId, tab, { url, frameId }, MAX_PAGE_BYTES).catch(ignoreGone)
    : undefined;
  if (!reply) return undefined;
  const text = reply.text.replace(/\\u0026|&amp;/g, '&').replace(/\\\/|\\u002f/gi, '/');
  const found = [...text.matchAll(/["'=]([^"'\s<>\\=]*[./][^"'\s<>\\]{2,4000})/g)].flatMap(([, address = '']) =>
    URL.canParse(address, reply.url) ? [new URL(address, reply.url).href] : [],
  );
  const alike = [...new Set(found.filter((address) => redactUrl(address) === redactUrl(stale)))];
  return (
    alike.find((address) => identityOf(address) === id) ??
    (alike.length === 1 ? alike[0] : found.find((address) => identityOf(address) === id))
  );
}
