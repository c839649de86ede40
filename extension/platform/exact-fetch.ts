import { concatBytes } from '../../shared/basics/bytes.ts';
import { clearRequest } from './clearance.ts';
import { EXACT_OPTIONS, headOf, replyKindOf } from './reply-head.ts';

export interface ExactRequest {
  url: string;
  method?: string;
  headers: Record<string, string>;
  body?: string;
  signal: AbortSignal;
}

export interface ExactReply {
  status: number;
  /** By lower-case name, with Location and Set-Cookie. */
  headers: Record<string, string[]>;
  body: ReadableStream<Uint8Array> | null;
}

/**
 * One request through the browser's network stack, with these headers and no others of the user's: no cookies from
 * the jar, nothing from or into the cache, and no redirect followed.
 */
export async function exactFetch({ url, method = 'GET', headers, body, signal }: ExactRequest): Promise<ExactReply> {
  const clearance = await clearRequest(url, headers);
  let response: Response | undefined;
  try {
    response = await fetch(url, { ...EXACT_OPTIONS, method, headers: clearance.headers, body, signal });
    return { ...headOf(response, await clearance.release(replyKindOf(response))), body: response.body };
  } finally {
    if (!response) await clearance.release('none');
  }
}

/** The start of a body. The rest is dropped. */
export async function readStart(
  body: ExactReply['body'],
  maxBytes: number,
): Promise<{ bytes: Uint8Array; isWhole: boolean }> {
  const reader = body?.getReader();
  const chunks: Uint8Array[] = [];
  let size = 0;
  while (reader && size <= maxBytes) {
    const { value } = await reader.read();
    if (!value) break;
    chunks.push(value);
    size += value.length;
  }
  reader?.cancel().catch(() => {});
  return { bytes: concatBytes(chunks).subarray(0, maxBytes), isWhole: size <= maxBytes };
}
