import type { AddressInfo } from 'node:net';
import { createSecureContext } from 'node:tls';
import { ReelinError } from '../../../shared/basics/errors.ts';
import { isLoopback } from '../../../shared/text/addresses.ts';
import { loadBundle } from '../../platform/bundles.ts';
import { homeFolder } from '../../platform/home.ts';
import { readTextFile } from '../cli/requests.ts';
import { call, tell, warn } from '../cli/terminal.ts';
import { ReconnectingClient } from '../reconnecting-client.ts';
import { createServer, type ServerOptions } from './server.ts';
import { SignIns } from './sign-ins.ts';
import { apiToken } from './token.ts';

export interface ServeOptions {
  host: string;
  port: number;
  cert?: string;
  key?: string;
  allowHost?: string[];
  allowPrivate?: boolean;
  trustProxy?: boolean;
  basePath?: string;
  /** A Redis, through which jobs go to workers. */
  queue?: string;
  players?: boolean;
}

const LISTEN_PROBLEMS: Record<string, string> = {
  EADDRINUSE: 'another program is using that port',
  EACCES: 'that port needs more rights',
  EADDRNOTAVAIL: 'that is not an address of this computer',
  ENOTFOUND: 'that is not a name of this computer',
};

export function showToken({ renew }: { renew?: boolean }): void {
  const { token, path } = apiToken(homeFolder(), renew);
  if (renew && !path) throw new ReelinError('bad_request', 'The token comes from REELIN_TOKEN, so change it there.');
  tell({ token }, token);
  if (renew) warn('A server that is running takes it when it is started again.');
}

/** `reelin serve`: the HTTP door. */
export async function serve({
  host,
  port,
  allowHost = [],
  allowPrivate,
  trustProxy = false,
  basePath = '',
  queue,
  players,
  ...files
}: ServeOptions): Promise<void> {
  const home = homeFolder();
  const { token, path } = apiToken(home);
  const tls = tlsOf(files);
  // Behind a proxy, a server on loopback is reached from elsewhere all the same.
  const isExposed = !isLoopback(host) || trustProxy || allowHost.some((name) => !isLoopback(name));
  if (!/^(\/[\w.~-]+)*\/?$/.test(basePath))
    throw new ReelinError('bad_request', '--base-path takes a path such as /reelin');
  const staysPublic = isExposed && !allowPrivate;
  const engine = new ReconnectingClient(home, { door: 'http', staysPublic });
  const server = createServer(engine, {
    token,
    signIns: await SignIns.open(home, token),
    host,
    tls,
    allowedHosts: allowHost,
    trustsProxy: trustProxy,
    basePath: basePath.replace(/\/$/, ''),
    staysPublic,
  });
  await engine.call('engine.status', {});
  if (queue) loadBundle<typeof import('../workers/main.ts')>('workers').serveWorkers(server, home, queue);
  if (players)
    await loadBundle<typeof import('../players/routes.ts')>('players').servePlayers(server, home, staysPublic);
  await server.listen({ host, port }).catch((cause) => {
    throw new ReelinError(
      'bad_request',
      `Cannot listen on ${host} port ${port}: ${LISTEN_PROBLEMS[cause.code] ?? cause.message}.`,
      { cause },
    );
  });
  await call('workers.use', { isOn: Boolean(queue) });
  const url = `${tls ? 'https' : 'http'}://${host.includes(':') ? `[${host}]` : host}:${(server.server.address() as AddressInfo).port}`;
  tell(
    { url, tokenFile: path },
    `Reelin is serving at ${url}${basePath}\n${path ? '“reelin token” prints the token.' : 'The token is REELIN_TOKEN.'}`,
  );
  if (!isLoopback(host) && !tls)
    warn('Without --cert and --key, or a proxy with TLS, the token and any cookies cross the network unencrypted.');
  if (token.length < 16) warn('The token is short enough to be guessed.');
  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => server.close().then(() => engine.close()));
}

function tlsOf({ cert, key }: Pick<ServeOptions, 'cert' | 'key'>): ServerOptions['tls'] {
  if (cert === undefined && key === undefined) return undefined;
  if (cert === undefined || key === undefined) throw new ReelinError('bad_request', '--cert and --key go together.');
  const tls = { cert: readTextFile(cert), key: readTextFile(key) };
  try {
    createSecureContext(tls);
    return tls;
  } catch (cause) {
    throw new ReelinError('bad_request', `${cert} and ${key} are not a PEM certificate and its unencrypted key.`, {
      cause,
    });
  }
}
