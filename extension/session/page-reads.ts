import * as z from 'zod';
import type { PageAsk } from '../page/page-asks.ts';
import { browser, ignoreGone } from '../platform/browser.ts';

export interface RelayedReply {
  status: number;
  headers: Record<string, string[]>;
  /** Each in base64. */
  pieces: AsyncIterable<string>;
}

/** A page can say anything, so it is heard only on what describes a body. */
const HEARD = /^(content-(type|length|range|encoding)|accept-ranges)$/;

const answerSchema = z.object({
  status: z.int().min(200).max(599).optional(),
  headers: z
    .array(z.tuple([z.string(), z.string()]))
    .max(500)
    .optional(),
  base64: z.string().max(700_000).optional(),
  error: z.string().optional(),
});

let readCount = Date.now();

/** Names one document, so that the next one in its frame is asked nothing. */
export function pageName(tabId: number, frameId: number, documentKey: string): string {
  return `${tabId} ${frameId} ${documentKey}`;
}

/** Asks the probe in the document that `page` names. */
export async function askPage(page: string, ask: PageAsk): Promise<z.infer<typeof answerSchema>> {
  const [tabId, frameId, documentKey] = page.split(' ');
  const message = { to: 'probe', documentKey, ask };
  const answer = answerSchema.parse(
    await browser.tabs.sendMessage(Number(tabId), message, { frameId: Number(frameId) }),
  );
  if (answer.error !== undefined) throw new Error(answer.error);
  return { ...answer, headers: answer.headers?.filter(([name, value]) => HEARD.test(name) && value.length < 200) };
}

/** Has a page read one of its Blobs, or fetch through its service worker. */
export async function readInPage(
  page: string,
  url: string,
  range: string | undefined,
  signal: AbortSignal,
): Promise<RelayedReply> {
  const id = ++readCount;
  const close = (): unknown => askPage(page, { to: 'close', id }).catch(ignoreGone);
  signal.addEventListener('abort', close);
  const { status = 200, headers = [] } = await askPage(page, { to: 'open', id, url, range });
  async function* pieces(): AsyncGenerator<string> {
    const next = async (): Promise<string | undefined> => (await askPage(page, { to: 'read', id })).base64;
    for (let piece = await next(); piece; piece = await next()) yield piece;
    await close();
  }
  return { status, headers: Object.fromEntries(headers.map(([name, value]) => [name, [value]])), pieces: pieces() };
}
