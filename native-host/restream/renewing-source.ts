import { hasCode, ReelinError } from '../../shared/basics/errors.ts';
import { describedValues } from '../../shared/planning/naming.ts';
import { mayOnlyPageHave } from '../../shared/planning/sniff.ts';
import type { CommandInput } from '../../shared/protocol/commands.ts';
import { isRefused } from '../../shared/segments/renewal.ts';
import type { Source } from '../pipeline/resolve/index.ts';
import type { Services } from '../pipeline/task/services.ts';
import type { Lookup } from '../queue/lookup.ts';
import { openLookup } from '../queue/lookup.ts';
import type { StoredRequest } from '../queue/request.ts';
import type { InspectorServices } from '../queue/services.ts';
import { resolveOne } from './source.ts';

/** Each may be another guess at the headers that the page had sent. */
const MAX_RENEWALS = 6;
/** The browser waits for its player's next request before it gives up. */
const ANSWER_MS = 20_000;
/** After a renewal that did not help, or a site was asked, refusals are passed on for this long. */
const REST_MS = 10_000;

export type Fresh = CommandInput<'restreams.renew'>['fresh'];

export interface Opened<Kind> {
  playable: Kind;
  lookup: Lookup;
  title: string;
  isFromSite: boolean;
}

export interface SourceSetup<Kind> {
  request: StoredRequest;
  services: InspectorServices;
  signal: AbortSignal;
  find(source: Source, services: Services): Promise<Kind>;
  /** Asks the browser for a fresh address and session. Says whether it is there. */
  askBrowser(): boolean;
}

/** A restream's source. When its server refuses it, it is opened anew: with what its tab has by now, or by its site. */
export class RenewingSource<Kind> {
  readonly #setup: SourceSetup<Kind>;
  #request: StoredRequest;
  #opened: Opened<Kind> | undefined;
  #renewing: Promise<boolean> | undefined;
  #restsUntil = 0;
  #answer = (_fresh: Fresh): void => {};

  constructor(setup: SourceSetup<Kind>) {
    this.#setup = setup;
    this.#request = setup.request;
  }

  get current(): Opened<Kind> {
    if (!this.#opened) throw new ReelinError('wrong_state', 'The source is not open yet.');
    return this.#opened;
  }

  async open(): Promise<void> {
    for (let round = 0; ; round++) {
      try {
        return await this.#reopen();
      } catch (error) {
        if (!mayBeRenewed(error) || round === MAX_RENEWALS || !(await this.#takeFromBrowser())) throw error;
      }
    }
  }

  /** Runs a request, and again after each step that may cure a refusal. `refresh` loads its manifests anew. */
  async withRenewal<Result>(attempt: () => Promise<Result>, refresh?: () => Promise<void>): Promise<Result> {
    const withRefresh = (): Promise<Result> =>
      attempt().catch(async (error) => {
        if (!refresh || !mayBeRenewed(error)) throw error;
        await refresh().catch(() => Promise.reject(error));
        return attempt();
      });
    for (let round = 0; ; round++) {
      const before = this.#opened;
      try {
        return await withRefresh();
      } catch (error) {
        if (!mayBeRenewed(error) || round === MAX_RENEWALS) throw error;
        if (this.#opened === before && !(await this.#renew())) throw error;
      }
    }
  }

  /** The browser's answer. */
  supply(fresh: Fresh): void {
    this.#answer(fresh);
  }

  async close(): Promise<void> {
    this.#answer(undefined);
    await this.#renewing;
    await this.#opened?.lookup.close();
  }

  /** All who ask at once share one renewal. */
  #renew(): Promise<boolean> {
    const renew = async (): Promise<boolean> => {
      if (performance.now() < this.#restsUntil) return false;
      const isFromBrowser = await this.#takeFromBrowser();
      const isRenewed =
        (isFromBrowser || this.current.isFromSite) &&
        (await this.open().then(
          () => true,
          () => false,
        ));
      if (!isRenewed || !isFromBrowser) this.#restsUntil = performance.now() + REST_MS;
      return isRenewed;
    };
    this.#renewing ??= renew().finally(() => {
      this.#renewing = undefined;
    });
    return this.#renewing;
  }

  async #takeFromBrowser(): Promise<boolean> {
    if (this.#setup.signal.aborted || !this.#setup.askBrowser()) return false;
    const fresh = await new Promise<Fresh>((resolve) => {
      this.#answer = resolve;
      setTimeout(resolve, ANSWER_MS, undefined).unref();
    });
    this.#request = { ...this.#request, ...fresh };
    return fresh !== undefined;
  }

  async #reopen(): Promise<void> {
    const { services: shared, signal, find } = this.#setup;
    const lookup = await openLookup(this.#request, shared, signal);
    const openWith = async (services: Services): Promise<Opened<Kind>> => {
      const source = await resolveOne({ task: lookup.task, services });
      const { title = '' } = describedValues(source.task);
      return { playable: await find(source, services), lookup, title, isFromSite: source.kind === 'site' };
    };
    const { services } = lookup;
    const earlier = this.#opened;
    try {
      this.#opened = await openWith(services).catch((failure) => {
        if (!services.pageFetcher || !mayOnlyPageHave(failure, lookup.task.request)) throw failure;
        return openWith({ ...services, fetcher: services.pageFetcher }).catch(() => Promise.reject(failure));
      });
    } catch (error) {
      await lookup.close();
      throw lookup.cleaned(error);
    }
    await earlier?.lookup.close();
  }
}

function mayBeRenewed(error: unknown): boolean {
  return isRefused(error) || hasCode(error, 'browser_only');
}
