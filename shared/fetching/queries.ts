/**
 * Some servers want the playlist's token on everything below it, though the playlist lists bare addresses.
 * This holds the query strings worth trying, by origin, so that a token never reaches another server.
 */
export class Queries {
  readonly #candidates = new Map<string, string[]>();
  readonly #working = new Map<string, string>();

  constructor(fromPage: Record<string, string> = {}) {
    for (const [origin, query] of Object.entries(fromPage)) this.#candidates.set(origin, [query.replace(/^\?/, '')]);
  }

  noteManifest(address: string): void {
    const { origin, search } = new URL(address);
    const known = this.#candidates.get(origin) ?? [];
    if (search && !known.includes(search.slice(1))) this.#candidates.set(origin, [...known, search.slice(1)].slice(-4));
  }

  /** The forms of an address to try, in order: as written, unless a query has proved necessary. */
  forms(address: string): { url: string; confirm(): void }[] {
    if (this.#candidates.size === 0) return [{ url: address, confirm: () => {} }];
    const { origin } = new URL(address);
    const queries = [this.#working.get(origin) ?? '', '', ...(this.#candidates.get(origin) ?? [])];
    const byUrl = new Map<string, string>();
    for (const query of queries) {
      const url = withQuery(address, query);
      if (!byUrl.has(url)) byUrl.set(url, query);
    }
    return [...byUrl].map(([url, query]) => ({ url, confirm: () => this.#working.set(origin, query) }));
  }
}

/** Adds the parameters that the address lacks, byte for byte, since signatures do not survive re-encoding. */
function withQuery(address: string, query: string): string {
  const url = new URL(address);
  const nameOf = (pair: string): string | undefined => pair.split('=')[0];
  const own = url.search.slice(1).split('&').filter(Boolean);
  const added = query.split('&').filter((pair) => pair && !own.some((other) => nameOf(other) === nameOf(pair)));
  if (added.length > 0) url.search = [...own, ...added].join('&');
  return url.href;
}
