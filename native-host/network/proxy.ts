import { BlockList, isIP } from 'node:net';
import { ReelinError } from '../../shared/basics/errors.ts';
import { fits } from '../../shared/settings/site-rules.ts';
import type { ProxyRules } from '../platform/system-proxy.ts';
import { withoutBrackets } from './addresses.ts';

/** The rules of the setting, or else of the usual environment variables. Nothing if the system is to decide. */
export function givenRules(setting: string, env: NodeJS.ProcessEnv): ProxyRules | undefined {
  const variable = (name: string): string | undefined => env[name] || env[name.toUpperCase()];
  const bypass = (variable('no_proxy') ?? '').split(/[\s,]+/).filter(Boolean);
  if (setting) return { all: setting === 'none' ? undefined : setting, bypass };
  const rules = { http: variable('http_proxy'), https: variable('https_proxy'), all: variable('all_proxy'), bypass };
  return rules.http || rules.https || rules.all || bypass.includes('*') ? rules : undefined;
}

/** The proxy for an address, or nothing if it is reached directly. */
export function proxyFor(url: URL, rules: ProxyRules): URL | undefined {
  const named = (url.protocol === 'https:' ? rules.https : rules.http) || rules.all;
  if (!named || rules.bypass.some((entry) => isBypassed(url, entry.toLowerCase()))) return undefined;
  const address = named.includes('://') ? named : `http://${named}`;
  if (/^(https?|socks(4a?|5h?)?):\/\/[^/]/i.test(address) && URL.canParse(address)) return new URL(address);
  throw new ReelinError(
    'unsupported',
    'The environment or the system names a proxy that is neither HTTP nor SOCKS. Run “reelin config set proxy” with one that is, or with “none”.',
  );
}

/** An entry is a domain with its subdomains, a pattern, a network such as 10.0.0.0/8, or Windows' `<local>`. */
function isBypassed(url: URL, entry: string): boolean {
  const host = withoutBrackets(url.hostname);
  if (entry === '<local>') return !/[.:]/.test(host);
  const [, base, prefix] = /^\[?([\da-f.:]+)\]?\/(\d{1,3})$/.exec(entry) ?? [];
  if (base) return isInNetwork(host, base, Number(prefix));
  const domain = entry.replace(/^\w+:\/\//, '').replace(/^\*?\./, '');
  const port = url.port || (url.protocol === 'https:' ? '443' : '80');
  const names = [host, url.hostname, `${url.hostname}:${port}`];
  return names.some((name) => fits(domain, name) || name.endsWith(`.${domain}`));
}

function isInNetwork(host: string, base: string, prefix: number): boolean {
  // macOS leaves out the zeros: 169.254/16.
  const start = base.includes(':') ? base : [...base.split('.'), 0, 0, 0].slice(0, 4).join('.');
  const family = isIP(start) === 6 ? 'ipv6' : 'ipv4';
  if (!isIP(host) || isIP(host) !== isIP(start) || prefix > (family === 'ipv6' ? 128 : 32)) return false;
  const network = new BlockList();
  network.addSubnet(start, prefix, family);
  return network.check(host, family);
}
