import { isIP } from 'node:net';
import { hostname } from 'node:os';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { ReelinError } from '../../../shared/basics/errors.ts';
import { CHROME_EXTENSION_ID } from '../../../shared/protocol/identity.ts';
import { PAGE_HEADER } from '../../../shared/protocol/page.ts';
import { isLoopback } from '../../../shared/text/addresses.ts';
import type { SignIns } from './sign-ins.ts';
import { isSameToken } from './token.ts';

const MAX_FAILURES = 10;
const FAILURE_WINDOW_MS = 60_000;
const MAX_CLIENTS = 10_000;

/** Firefox gives each installation of an extension an origin of its own. */
const EXTENSION = new RegExp(`^(chrome-extension://${CHROME_EXTENSION_ID}|moz-extension://[\\da-f-]{36})$`);

declare module 'fastify' {
  interface FastifyContextConfig {
    /** Who may use a route. Without this, whoever has the token or has signed in with it. A bare token needs no “Bearer”. */
    access?: 'anyone' | 'own-origin' | 'token' | 'bare-token';
  }
}

export interface GuardOptions {
  token: string;
  signIns: SignIns;
  /** The address that the server listens on, and the further names that it is reached by. */
  host: string;
  allowedHosts: string[];
}

/** Decides whether a request may go on, before its body is read. */
export function guard({
  token,
  signIns,
  host,
  allowedHosts,
}: GuardOptions): (request: FastifyRequest, reply: FastifyReply) => Promise<void> {
  const isLocal = isLoopback(host);
  const ownNames = isLocal ? [] : [host, hostname(), `${hostname()}.local`];
  const names = new Set([...ownNames, ...allowedHosts].map((name) => name.toLowerCase().replace(/:\d+$/, '')));
  const failures = new Map<string, { count: number; until: number }>();

  /** A proxy may have changed the Host, and another port of the same name may be another program's. */
  const isOwnOrigin = (origin: string, { headers }: FastifyRequest): boolean => {
    const url = URL.canParse(origin) ? new URL(origin) : undefined;
    if (!url || !/^https?:$/.test(url.protocol)) return false;
    const isNamed = names.has(url.hostname) || isLoopback(url.hostname) || url.hostname === headers.host;
    return url.host === headers.host?.toLowerCase() || (isNamed && PAGE_HEADER in headers);
  };

  return async (request, reply) => {
    const { headers, ip, routeOptions } = request;
    const { access } = routeOptions.config;
    // A page that has pointed its own name at this address still sends that name.
    const name = (headers.host ?? '').toLowerCase().replace(/\.?(:\d+)?$/, '');
    if (!names.has(name) && !isLoopback(name) && (isLocal || !isIP(name.replace(/^\[|\]$/g, ''))))
      throw new ReelinError(
        'forbidden',
        'The server does not answer to that name. Its owner can add it with --allow-host.',
      );
    if (access === 'anyone') return;
    const isFromElsewhere = /-site$/.test(`${headers['sec-fetch-site']}`);
    const isFromExtension = EXTENSION.test(headers.origin ?? '');
    const isFromPage =
      headers.origin === undefined
        ? isFromElsewhere && !headers.authorization
        : !isFromExtension && (isFromElsewhere || !isOwnOrigin(headers.origin, request));
    if (isFromPage) throw new ReelinError('forbidden', 'Web pages may not use this server.');
    if (access === 'own-origin') return;
    if (access === undefined && !headers.authorization && !isFromExtension && signIns.has(request))
      // Over plain HTTP a browser does not say who is asking. With this it keeps the reply from other origins itself.
      return void reply.raw.setHeader('cross-origin-resource-policy', 'same-origin');

    const now = Date.now();
    // One machine can have a whole /64 of IPv6 addresses.
    const client = ip.includes('.') ? ip : ip.split(':').slice(0, 4).join(':');
    const known = failures.get(client);
    const recent = known && known.until > now ? known : { count: 0, until: now + FAILURE_WINDOW_MS };
    if (recent.count >= MAX_FAILURES) {
      reply.header('retry-after', Math.ceil((recent.until - now) / 1000));
      throw new ReelinError('too_many_attempts', 'There were too many wrong tokens. Try again in a minute.');
    }
    const given =
      /^Bearer +(.+)$/i.exec(headers.authorization ?? '')?.[1] ??
      (access === 'bare-token' || request.is404 ? headers.authorization : undefined);
    if (given !== undefined && isSameToken(given, token)) return;
    if (failures.size >= MAX_CLIENTS) failures.delete(failures.keys().next().value ?? '');
    if (headers.authorization) failures.set(client, { ...recent, count: recent.count + 1 });
    reply.header('www-authenticate', 'Bearer');
    throw new ReelinError(
      'unauthorized',
      given === undefined ? 'Send the token in the Authorization header, after “Bearer”.' : 'The token is wrong.',
    );
  };
}
