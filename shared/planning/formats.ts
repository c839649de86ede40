import type { Manifest } from '../fetching/fetcher.ts';
import type { Choice } from '../jobs/request.ts';
import type { ManifestFormat } from '../manifests/sniff.ts';
import { isManifestFormat, sniffText } from '../manifests/sniff.ts';
import { openDash } from './dash.ts';
import { openHls } from './hls.ts';
import type { ManifestLoader } from './manifest-loader.ts';
import type { StreamSource } from './plan.ts';

/** The manifest formats, each with the function that chooses its tracks and lists their segments. */
const FORMATS = { hls: openHls, dash: openDash } satisfies Record<ManifestFormat, unknown>;

/** A manifest that has been loaded, and whose tracks are yet to be chosen. */
export interface FoundManifest {
  format: ManifestFormat;
  /** As it was asked for, before any redirect. */
  url: string;
  manifest: Manifest;
  /** For the playlists that it names, and for loading it again. */
  loader: ManifestLoader;
}

export function manifestFormatOf(text: string): ManifestFormat | undefined {
  const kind = sniffText(text.slice(0, 65_536));
  if (isManifestFormat(kind)) return kind;
  // A sloppy HLS playlist may have none of HLS's own tags. Unlike a station list, its entries are short segments.
  return kind === 'm3u' && /^#EXTINF:[\d.]+.*\s+\S+\.(ts|m4s)\b/m.test(text) ? 'hls' : undefined;
}

/** Chooses among a manifest's tracks, and lists the segments of those. */
export function openStream(found: FoundManifest, choice: Choice, signal: AbortSignal): Promise<StreamSource> {
  return FORMATS[found.format](found.url, found.manifest, choice, found.loader, signal);
}
