/** A reply's head as webRequest sees it: with the Location and Set-Cookie that `fetch` hides, and who sent it. */
export interface SeenHead {
  status: number;
  headers: [name: string, value: string][];
  peerAddress?: string;
}

/** What became of a request: `none` if it failed before any reply. */
export type ReplyKind = 'redirect' | 'other' | 'none';

/** No cookies from the jar, nothing from or into the cache, and no redirect followed. */
export const EXACT_OPTIONS = { credentials: 'omit', cache: 'no-store', redirect: 'manual' } as const;

export function replyKindOf(response: Response | undefined): ReplyKind {
  return !response ? 'none' : response.type === 'opaqueredirect' ? 'redirect' : 'other';
}

/** A reply's status, and its headers by lower-case name. */
export function headOf(
  response: Response,
  seen: SeenHead | undefined,
): { status: number; headers: Record<string, string[]> } {
  if (!response.status && !seen) throw new Error('The browser did not say where the redirect leads.');
  // Of a reply that `fetch` shows, only the cookies are missing.
  const cookies = seen?.headers.filter(([name]) => name === 'set-cookie') ?? [];
  const pairs = response.status ? [...response.headers, ...cookies] : (seen?.headers ?? []);
  const grouped = new Map<string, string[]>();
  // Firefox joins repeated headers with line breaks.
  for (const [name, value] of pairs) grouped.set(name, [...(grouped.get(name) ?? []), ...value.split('\n')]);
  return { status: response.status || (seen?.status ?? 0), headers: Object.fromEntries(grouped) };
}
