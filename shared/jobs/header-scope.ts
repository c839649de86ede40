const SELF_DESCRIBING = new Set(['user-agent', 'referer', 'origin', 'accept-language']);

/** Headers that describe one exchange or one connection. The fetcher sets its own. */
const PER_REQUEST =
  /^(host|connection|keep-alive|te|trailer|transfer-encoding|upgrade|expect|range|accept-encoding|content-length|if-.*|proxy-.*|icy-metadata)$/;

/** Where a header may go: to any server, only to the origin it was meant for, or nowhere. */
export function headerScope(name: string): 'everywhere' | 'origin' | 'nowhere' {
  const lower = name.toLowerCase();
  if (SELF_DESCRIBING.has(lower)) return 'everywhere';
  return PER_REQUEST.test(lower) ? 'nowhere' : 'origin';
}
