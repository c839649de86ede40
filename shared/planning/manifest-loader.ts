import { ReelinError } from '../basics/errors.ts';
import type { Fetcher, Manifest } from '../fetching/fetcher.ts';
import type { Session } from '../jobs/session.ts';

/** Gives manifests, preferring the text that the page received: a second request may find the link used up. */
export class ManifestLoader {
  readonly #fetcher: Fetcher;
  readonly #fromPage: NonNullable<Session['manifests']>;
  readonly #isOneTry: boolean;

  constructor(fetcher: Fetcher, fromPage: Session['manifests'] = [], isOneTry = false) {
    this.#isOneTry = isOneTry;
    this.#fetcher = fetcher;
    this.#fromPage = fromPage;
  }

  /** Whether loading it needs no request. */
  has(url: string): boolean {
    return url.startsWith('blob:') || this.isFromPage(url);
  }

  /** Whether the page's copy stands in for one that the server could give. */
  isFromPage(url: string): boolean {
    return !url.startsWith('blob:') && this.#fromPage.some((manifest) => manifest.url === url);
  }

  async load(url: string, signal: AbortSignal): Promise<Manifest> {
    const known = this.#fromPage.find((manifest) => manifest.url === url);
    if (!known && url.startsWith('blob:')) {
      const message = 'This playlist exists only inside its page. Download it there, with the Reelin extension.';
      throw new ReelinError('link_expired', message);
    }
    if (!known) return this.#fetcher.manifest(url, signal, this.#isOneTry);
    const finalUrl = known.finalUrl ?? url;
    for (const address of [url, finalUrl]) this.#fetcher.queries.noteManifest(address);
    return { url: finalUrl, text: known.text, clockSkewMs: 0 };
  }

  withOneTry(): ManifestLoader {
    return new ManifestLoader(this.#fetcher, this.#fromPage, true);
  }

  /** The same without the page's copies of what a server has. A recording polls anyway, so it wants one try and no backoff. */
  fresh(isOneTry = false): ManifestLoader {
    const inMemory = this.#fromPage.filter(({ url }) => url.startsWith('blob:'));
    return new ManifestLoader(this.#fetcher, inMemory, isOneTry);
  }
}
