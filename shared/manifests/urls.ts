import { ReelinError } from '../basics/errors.ts';

/** As `resolveUrl`, but a playlist that a page built in memory may name others of its kind. They are never fetched. */
export function resolvePlaylistUrl(reference: string, base: string): string {
  return reference.startsWith('blob:http') ? reference : resolveUrl(reference, base);
}

/** A `blob:` address stands for the page that made it. */
export function networkUrl(address: string): URL {
  return new URL(address.replace(/^blob:/, ''));
}

/** Resolves an address that a manifest names. Only http(s) is allowed, so a manifest cannot reach local files. */
export function resolveUrl(reference: string, base: string): string {
  let url: URL;
  try {
    url = new URL(reference, base);
  } catch (cause) {
    throw new ReelinError('bad_manifest', 'The manifest names an address that is not valid.', { cause });
  }
  if (url.protocol !== 'http:' && url.protocol !== 'https:') {
    throw new ReelinError('blocked_address', `The manifest names a ${url.protocol} address. Only http(s) is allowed.`);
  }
  return url.href;
}
