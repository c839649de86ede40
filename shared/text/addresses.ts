/** Parameters that never say which media is meant: ranges, cache busters and a player's reports. */
const PASSING = /^(_hls_|cmcd)|^(_|cb|rnd|rand|random|nocache|range|rn|rbuf|bytestart|byteend)$/i;

/** Parameters that usually sign a link, and differ each time that it is given out. */
const SIGNING =
  /token|sig(nature)?$|expir|hmac|^(x-amz-|x-goog-|hdnt|auth|policy|key-pair|valid|wowza|ws(secret|time)|tx(secret|time))|^(e|exp|st|md5|hash|jwt|nonce|session|sessionid|sid|ts|timestamp)$/i;

/** An address without its fragment, and without the parameters whose names match. */
export function without(address: string, pattern: RegExp): string {
  const [base = '', query = ''] = address.replace(/#.*/s, '').split(/\?(.*)/s);
  const pairs = query.split('&').filter((pair) => pair && !pattern.test(pair.replace(/=.*/s, '')));
  return pairs.length > 0 ? `${base}?${pairs.sort().join('&')}` : base;
}

/** The same for every request for one piece of media. */
export function identityOf(address: string): string {
  const unsigned = without(signedIdentityOf(address), SIGNING);
  // In `/get?hash=…` what looks like a signature is all that tells one video from another.
  const isNamed = /\?|\/\/[^/]*\/.*(\d|\.(?!php|aspx?|ashx|jsp|cgi)\w+$)/.test(unsigned.replace(/\/v\d+(?=\/)/g, ''));
  return isNamed ? unsigned : signedIdentityOf(address);
}

/** The same only for one link to it. */
export function signedIdentityOf(address: string): string {
  return without(address, PASSING);
}

/** Whether a host, as a URL or a Host header writes it, is this very computer. */
export function isLoopback(host: string): boolean {
  return /^(127(\.\d{1,3}){3}|\[?::1\]?|localhost)$/i.test(host);
}
