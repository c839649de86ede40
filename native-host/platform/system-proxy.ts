import { readFile } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { outputOf } from './output-of.ts';

/** Which proxy serves which addresses. */
export interface ProxyRules {
  http?: string;
  https?: string;
  /** For the schemes that have none of their own. */
  all?: string;
  /** Hosts that are reached directly. */
  bypass: string[];
  /** A script (PAC) decides, which only a browser runs. */
  isScripted?: boolean;
}

const INTERNET_SETTINGS = String.raw`HKCU\Software\Microsoft\Windows\CurrentVersion\Internet Settings`;

/** The proxy that is set in the system's own settings. */
export async function systemProxy(env: NodeJS.ProcessEnv): Promise<ProxyRules> {
  if (process.platform === 'win32') return fromRegistry(await outputOf('reg', ['query', INTERNET_SETTINGS]));
  if (process.platform === 'darwin') return fromScutil(await outputOf('scutil', ['--proxy']));
  if (!/KDE/i.test(env.XDG_CURRENT_DESKTOP ?? ''))
    return fromGsettings(await outputOf('gsettings', ['list-recursively', 'org.gnome.system.proxy']));
  const path = join(env.XDG_CONFIG_HOME || join(homedir(), '.config'), 'kioslaverc');
  return fromKioslaverc(await readFile(path, 'utf8').catch(() => ''));
}

/** Windows names one proxy for everything, or `http=host:port;https=host:port;socks=host:port`. */
export function fromRegistry(text: string): ProxyRules {
  const values = pairsIn(text, /^\s+(\w+)\s+REG_\w+[ \t]+(.*)$/gm);
  const isScripted = Boolean(values.AutoConfigURL);
  if (!Number(values.ProxyEnable) || !values.ProxyServer) return { bypass: [], isScripted };
  const bypass = values.ProxyOverride?.split(/\s*;\s*/).filter(Boolean) ?? [];
  if (!values.ProxyServer.includes('=')) return { all: values.ProxyServer, bypass, isScripted };
  const { http, https, socks } = pairsIn(values.ProxyServer, /(\w+)=([^;\s]+)/g);
  // Without a scheme, browsers take that one for SOCKS 4.
  return { http, https, all: socks && (socks.includes('://') ? socks : `socks4://${socks}`), bypass, isScripted };
}

/** Reads what macOS's `scutil --proxy` prints. */
export function fromScutil(text: string): ProxyRules {
  // The settings of single interfaces follow further in.
  const values = pairsIn(text, /^ {2}(\w+) : (.*)$/gm);
  const proxy = (name: string, scheme: string): string | undefined =>
    values[`${name}Enable`] === '1' ? addressOf(scheme, values[`${name}Proxy`], values[`${name}Port`]) : undefined;
  const exceptions = /^ {2}ExceptionsList : <array> \{([^}]*)\}/m.exec(text)?.[1] ?? '';
  const bypass = Object.values(pairsIn(exceptions, /(\d+) : (.*)/g)).filter((entry) => entry !== undefined);
  return {
    http: proxy('HTTP', 'http'),
    https: proxy('HTTPS', 'http'),
    all: proxy('SOCKS', 'socks5'),
    bypass: values.ExcludeSimpleHostnames === '1' ? [...bypass, '<local>'] : bypass,
    isScripted: values.ProxyAutoConfigEnable === '1',
  };
}

/** Reads GNOME's proxy settings. */
export function fromGsettings(text: string): ProxyRules {
  const values = pairsIn(text, /^org\.gnome\.system\.proxy[. ](\w+ [\w-]+|[\w-]+) (['[@\dtf].*)$/gm);
  const strings = (name: string): string[] =>
    [...(values[name] ?? '').matchAll(/'([^']*)'/g)].map(([, each]) => each ?? '');
  const [mode] = strings('mode');
  if (mode !== 'manual') return { bypass: [], isScripted: mode === 'auto' };
  const [user, password] = ['user', 'password'].map((name) =>
    encodeURIComponent(strings(`http authentication-${name}`)[0] ?? ''),
  );
  const signIn = values['http use-authentication'] === 'true' ? `${user}:${password}@` : '';
  const proxy = (name: string, scheme: string): string | undefined =>
    addressOf(scheme, strings(`${name} host`)[0], values[`${name} port`])?.replace(/^http:\/\//, `http://${signIn}`);
  const [http, https, all] = [proxy('http', 'http'), proxy('https', 'http'), proxy('socks', 'socks5')];
  // GNOME lets the HTTP proxy serve https too, unless there is a better one.
  return { http, https: https ?? (all ? undefined : http), all, bypass: strings('ignore-hosts') };
}

/** KDE's `ProxyType` is 1 for proxies that are named, and 2 for a script. A space stands before the port. */
function fromKioslaverc(text: string): ProxyRules {
  const values = pairsIn(text, /^(\w+)(?:\[\$e\])?=(.*)$/gm);
  if (values.ProxyType !== '1') return { bypass: [], isScripted: values.ProxyType === '2' };
  const proxy = (name: string, scheme: string): string | undefined => {
    const [, host, port] = /^(?:\w+:\/\/)?(.+?)[ :](\d+)$/.exec(values[name] ?? '') ?? [];
    return addressOf(scheme, host, port);
  };
  return {
    http: proxy('httpProxy', 'http'),
    https: proxy('httpsProxy', 'http'),
    all: proxy('socksProxy', 'socks5'),
    // Reversed, the list names the only hosts that use the proxy. Sending all through it lets none slip past.
    bypass: values.ReversedException === 'true' ? [] : (values.NoProxyFor?.split(/[\s,]+/).filter(Boolean) ?? []),
  };
}

function addressOf(scheme: string, host: string | undefined, port: string | undefined): string | undefined {
  const name = host?.replace(/^\w+:\/\/|\/$/g, '');
  return name && Number(port) ? `${scheme}://${/^[^[]*:.*:/.test(name) ? `[${name}]` : name}:${port}` : undefined;
}

function pairsIn(text: string, pattern: RegExp): Record<string, string | undefined> {
  return Object.fromEntries([...text.matchAll(pattern)].map(([, name, value = '']) => [name, value.trim()]));
}
