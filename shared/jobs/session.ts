import * as z from 'zod';
import { headerScope } from './header-scope.ts';

/** In one job's session. */
export const MAX_COOKIES = 1000;

// RFC 9110 §5.1 and §5.5: a name is a token, and a value has no control characters, so it cannot add a line.
const headerName = z.string().regex(/^[!#$%&'*+.^_`|~0-9A-Za-z-]{1,200}$/, 'not a valid header name');
const headerValue = z
  .string()
  .max(16_384)
  .regex(/^[\t\x20-\x7e\x80-\xff]*$/, 'a header value must be one line of Latin-1 text');
const headers = z.record(headerName, headerValue);

const cookieSchema = z.object({
  name: z.string().max(4096),
  value: z.string().max(8192),
  domain: z.string().max(255),
  hostOnly: z.boolean(),
  path: z.string().max(2048),
  secure: z.boolean(),
  /** Seconds since the epoch. Absent for a session cookie. */
  expirationDate: z.number().optional(),
});

/** A manifest as the page received it. */
const manifestSchema = z.object({
  url: z.string().max(16_384),
  /** Where redirects led. */
  finalUrl: z.string().max(16_384).optional(),
  text: z.string(),
  /** For a text too long for one frame: the name under which `texts.append` sent it. It goes before `text`. */
  upload: z.string().max(100).optional(),
});

/** How the browser reached a server. */
const routeSchema = z.object({
  /** The proxy that it used or is set to use, as `scheme://host:port`. */
  proxy: z.string().max(300).optional(),
  /** A script (PAC) chooses its proxy. */
  isScripted: z.boolean().optional(),
  /** The IP address that it was connected to: the server's, or a proxy's. */
  peerAddress: z.string().max(100).optional(),
  /** The proxy belongs to the tab's container or private window, so the extension's own requests would miss it. */
  isTabsOwn: z.boolean().optional(),
});

/** What a page used to get its media. All of it is secret. */
export const sessionSchema = z.object({
  /** The browser's self-description (User-Agent, Referer, Origin, Accept-Language), sent with every request. */
  headers: headers.optional(),
  /** Everything else, Authorization above all, by the origin that may receive it. */
  originHeaders: z.record(z.string().max(300), headers).optional(),
  cookies: z.array(cookieSchema).max(MAX_COOKIES).optional(),
  /** For a video that its site has locked with one. */
  videoPassword: z
    .string()
    .regex(/^\P{Cc}{1,500}$/u, 'expected one line')
    .optional(),
  manifests: z.array(manifestSchema).max(64).optional(),
  /** By origin, the query string that the page's player added to its segment requests. */
  segmentQueries: z.record(z.string().max(300), z.string().max(8192)).optional(),
  /** The browser's own name for a page that can read the media: a Blob of its own, or what its service worker gives. */
  page: z.string().max(100).optional(),
  /** By origin. If one went through a proxy that the engine does not use, the browser does the fetching. */
  routes: z.record(z.string().max(300), routeSchema).optional(),
});

export type Session = z.infer<typeof sessionSchema>;
export type SessionCookie = z.infer<typeof cookieSchema>;
export type TabRoute = z.infer<typeof routeSchema>;

/** The values that must never show in a log or an error. Short ones are left, as they would match ordinary words. */
export function secretsOf(session: Session = {}): string[] {
  const headerValues = Object.values(session.originHeaders ?? {})
    .flatMap((headers) => Object.entries(headers))
    .filter(([name]) => headerScope(name) === 'origin' && !/^(accept|sec-)/i.test(name))
    .flatMap(([, value]) => [value, ...value.split(/[\s;=]+/)]);
  const values = [...headerValues, ...(session.cookies ?? []).map((cookie) => cookie.value)];
  const long = values.filter((value) => value.length >= 8);
  return [...new Set(session.videoPassword ? [...long, session.videoPassword] : long)].sort(
    (a, b) => b.length - a.length,
  );
}
