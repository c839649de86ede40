import * as z from 'zod';
import type { Session } from '../../shared/jobs/session.ts';
import { isLoopback } from '../../shared/text/addresses.ts';

export const serverSchema = z.object({
  id: z.string().min(1).max(100),
  name: z.string().trim().min(1).max(100),
  /** Without a slash at its end. A proxy may put the server under a path. */
  url: z
    .url({ protocol: /^https?$/ })
    .max(2000)
    .regex(/^[^?#@]*[^?#@/]$/),
  token: z.string().regex(/^[\x21-\x7e]{1,500}$/),
  /** The user has been warned, and wants sign-ins sent even over plain HTTP. */
  allowsPlainSignIn: z.boolean().default(false),
});

/** Another computer's engine, behind `reelin serve`. */
export type Server = z.infer<typeof serverSchema>;

export function readServers(stored: unknown): Server[] {
  return [stored].flat().flatMap((each) => serverSchema.safeParse(each).data ?? []);
}

export function isUnencrypted(url: string): boolean {
  return URL.canParse(url) && url.startsWith('http:') && !isLoopback(new URL(url).hostname);
}

/** Whether cookies and tokens are kept from a server. */
export function withholdsSignIn(server: Pick<Server, 'url' | 'allowsPlainSignIn'> | undefined): boolean {
  return server !== undefined && isUnencrypted(server.url) && !server.allowsPlainSignIn;
}

/** As much of a session as an engine may be given. */
export function allowedSession(server: Server | undefined, session: Session): Session {
  // Another computer has a network of its own.
  const { routes: _, page: __, ...portable } = session;
  return withholdsSignIn(server) ? withoutSignIn(session) : server ? portable : session;
}

/** Keeps only how the browser describes itself, and the manifests' texts. */
function withoutSignIn({ headers, originHeaders = {}, manifests, segmentQueries }: Session): Session {
  const harmless = Object.entries(originHeaders).map(([origin, sent]) => [
    origin,
    Object.fromEntries(
      Object.entries(sent).filter(([name]) => /^(referer|origin|user-agent|accept.*|sec-.*)$/i.test(name)),
    ),
  ]);
  return { headers, manifests, segmentQueries, originHeaders: Object.fromEntries(harmless) };
}
