import type { Manifest } from '../../shared/fetching/fetcher.ts';
import { rewriteMpd } from '../../shared/manifests/dash/rewrite.ts';
import { rewritePlaylist } from '../../shared/manifests/hls/rewrite.ts';
import { LIMITS, nestedTooDeep } from '../../shared/manifests/limits.ts';
import type { Named, Rename, Rewritten } from '../../shared/manifests/renaming.ts';
import type { ManifestFormat } from '../../shared/manifests/sniff.ts';
import type { ManifestLoader } from '../../shared/planning/manifest-loader.ts';
import type { ManifestSource } from './source.ts';

/** Players that ask within this time share one load of a live manifest. */
const LIVE_KEPT_MS = 400;
/** A player may still ask for what has just left a live window. */
const FORMER_NAMES_KEPT = 500;

/** What the manifests of a tree are loaded through. */
export interface Upstream {
  /** It changes with each renewal. */
  source(): ManifestSource;
  signal: AbortSignal;
}

interface Loaded extends Rewritten {
  at: number;
  from: ManifestSource;
}

/**
 * A manifest, and a table of all that it names. Players get only the names, which are places in that table, so they can
 * reach nothing else. A name outlasts its address: loading the manifest again puts fresh signatures behind it.
 */
export class ManifestNode {
  readonly #upstream: Upstream;
  readonly #parent: { node: ManifestNode; place: string } | undefined;
  readonly #named = new Map<string, Named>();
  readonly #playlists = new Map<string, ManifestNode>();
  #loaded: Loaded | undefined;
  #loading: Promise<Loaded> | undefined;

  constructor(upstream: Upstream, parent?: { node: ManifestNode; place: string }) {
    this.#upstream = upstream;
    this.#parent = parent;
  }

  /** The rewritten text. */
  async text(): Promise<string> {
    const known = this.#loaded;
    const isCurrent = known && (!known.isLive || performance.now() - known.at < LIVE_KEPT_MS);
    return (isCurrent ? known : await this.#load()).text;
  }

  /** Loads the manifests down to this one again, for fresh signatures. One further up may be used up and not matter. */
  async refresh(): Promise<void> {
    await this.#parent?.node.refresh().catch(() => {});
    const known = this.#loaded;
    if (known?.from !== this.#upstream.source() || performance.now() - known.at >= LIVE_KEPT_MS) await this.#load();
  }

  named(place: string): Named | undefined {
    return this.#named.get(place);
  }

  /** All that it has named, as a player would ask for it. */
  async names(): Promise<string[]> {
    await this.text();
    return [...this.#named].map(([place, { extension }]) => `${this.#prefix}${place}.${extension}`);
  }

  /** The playlist that this one names at a place. */
  playlist(place: string): ManifestNode | undefined {
    if (this.#named.get(place)?.role !== 'playlist') return undefined;
    const node = this.#playlists.get(place) ?? new ManifestNode(this.#upstream, { node: this, place });
    this.#playlists.set(place, node);
    return node;
  }

  /** How its parent names it. */
  get #entry(): Named | undefined {
    return this.#parent?.node.named(this.#parent.place);
  }

  get #path(): string[] {
    return this.#parent ? [...this.#parent.node.#path, this.#parent.place] : [];
  }

  get #prefix(): string {
    return ['', ...this.#path, ''].join('_');
  }

  #load(): Promise<Loaded> {
    this.#loading ??= this.#fetch().finally(() => {
      this.#loading = undefined;
    });
    return this.#loading;
  }

  async #fetch(): Promise<Loaded> {
    if (this.#path.length >= LIMITS.playlistDepth) throw nestedTooDeep();
    const from = this.#upstream.source();
    const isFirst = this.#loaded?.from !== from;
    const own = this.#entry?.url ?? from.url;
    const url = (!isFirst && this.#loaded?.location) || own;
    const load = async (loader: ManifestLoader): Promise<Rewritten> =>
      this.#rewrite(await loader.load(url, this.#upstream.signal), from.format, url.startsWith('blob:'));
    const loader = isFirst ? from.loader : from.loader.fresh();
    const rewritten = await load(loader);
    const isCopy = loader.isFromPage(url);
    // The page's copy of a live manifest is already out of date, and any copy's signatures may be.
    this.#loaded =
      isCopy && rewritten.isLive
        ? { ...(await load(loader.fresh())), from, at: performance.now() }
        : { ...rewritten, from, at: isCopy ? Number.NEGATIVE_INFINITY : performance.now() };
    return this.#loaded;
  }

  #rewrite({ text, url, clockSkewMs }: Manifest, format: ManifestFormat, isFixed: boolean): Rewritten {
    // Ranges of one file have to share one name, and a key should keep its own as a live window moves.
    const keepsName = ({ role, fill }: Named): boolean => role !== 'playlist' && !fill;
    const keyOf = ({ extension, url }: Named): string => `${extension} ${url}`;
    const places = new Map(
      [...this.#named].flatMap(([place, named]) => (keepsName(named) ? [[keyOf(named), place]] : [])),
    );
    const given = new Map<string, Named>();
    const rename: Rename = (named) => {
      let place = (keepsName(named) && places.get(keyOf(named))) || named.place;
      while (given.has(place) && given.get(place)?.url !== named.url) place += 'x';
      given.set(place, named);
      if (keepsName(named)) places.set(keyOf(named), place);
      return this.#prefix + place;
    };
    const imported = this.#parent ? this.#parent.node.#loaded?.variables : undefined;
    const { isText = false } = this.#entry ?? {};
    const rewritten =
      format === 'hls'
        ? rewritePlaylist(text, { url, imported, isFixed, isText }, rename)
        : rewriteMpd(text, url, Date.now() + clockSkewMs, rename);
    this.#keep(given);
    return rewritten;
  }

  #keep(given: Map<string, Named>): void {
    for (const [place, named] of given) {
      this.#named.delete(place);
      this.#named.set(place, named);
    }
    for (const place of this.#named.keys()) {
      if (this.#named.size <= given.size + FORMER_NAMES_KEPT) break;
      this.#named.delete(place);
      this.#playlists.delete(place);
    }
  }
}
