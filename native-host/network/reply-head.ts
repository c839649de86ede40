import { RequestFailure } from '../../shared/fetching/failures.ts';
import type { ReplyHeaders } from '../../shared/fetching/transport.ts';
import { closedEarly, type SocketReader } from './socket-reader.ts';

/** The head of an HTTP/1 reply, read as forgivingly as browsers read it. */
export interface ReplyHead {
  status: number;
  headers: ReplyHeaders;
  /** How the body's end is known: by its length, its last chunk, or the connection closing. */
  framing: number | 'chunked' | 'close';
  /** The connection may carry another request. */
  isReusable: boolean;
}

/** Chromium's limit. */
const MAX_HEAD_BYTES = 256 * 1024;

/** A few stray bytes may come first. Shoutcast 1 answers "ICY 200 OK". */
const STATUS_LINE = /^\s*.{0,4}?(?:HTTP(?:\/(\d(?:\.\d)?))?|ICY)[ \t]+(\d{3})/is;

/** Reads up to the body, past any interim replies such as 103 Early Hints. */
export async function readHead(reader: SocketReader, method: string, host: string): Promise<ReplyHead> {
  let text = '';
  for (let readBytes = 0; readBytes <= MAX_HEAD_BYTES; ) {
    const chunk = await reader.read();
    if (!chunk) throw closedEarly();
    const before = text.length;
    // Usually the head is a small part of the chunk.
    const taken = chunk.subarray(0, 8192);
    text += taken.toString('latin1');
    const blankLine = /\S[ \t\r]*\n\r?\n/.exec(text);
    const usedBytes = blankLine ? blankLine.index + blankLine[0].length - before : taken.length;
    reader.unread(chunk.subarray(usedBytes));
    readBytes += usedBytes;
    if ((blankLine || text.trimStart().length > 32) && !STATUS_LINE.test(text))
      throw new RequestFailure('network', `${host} does not answer in HTTP.`);
    if (!blankLine) continue;
    const head = parseHead(text.slice(0, before + usedBytes), method, host);
    if (head.status >= 200) return head;
    text = '';
  }
  throw new RequestFailure('limit_exceeded', `${host} sent headers larger than the limit of 256 KiB.`);
}

function parseHead(text: string, method: string, host: string): ReplyHead {
  const [statusLine = '', version = '1.0', code] = STATUS_LINE.exec(text) ?? [];
  const status = Number(code);
  const headers: ReplyHeaders = Object.create(null);
  const unfolded = text.slice(statusLine.length).replace(/\r?\n[ \t]+/g, ' ');
  for (const line of unfolded.split('\n').slice(1)) {
    const colon = line.indexOf(':');
    const name = trimmed(line.slice(0, Math.max(0, colon))).toLowerCase();
    if (!/^[!#$%&'*+.^_`|~\w-]+$/.test(name)) continue;
    const [known, value] = [headers[name], trimmed(line.slice(colon + 1)).replace(/[\0\r]/g, ' ')];
    headers[name] = known === undefined ? value : [known, value].flat();
  }

  const isModern = Number(version) > 1;
  const isEmpty = method === 'HEAD' || status < 200 || status === 204 || status === 304;
  const isChunked = isModern && listed(headers['transfer-encoding']).includes('chunked');
  const length = isChunked || isEmpty ? undefined : statedLength(headers, host);
  if (!isEmpty) headers['content-length'] = length?.toString();
  const framing = isEmpty ? 0 : isChunked ? 'chunked' : (length ?? 'close');
  const connection = listed(headers.connection);
  const staysOpen = isModern ? !connection.includes('close') : connection.includes('keep-alive');
  return { status, headers, framing, isReusable: staysOpen && framing !== 'close' };
}

/** A length may be repeated, and one that is no number counts as absent. Two different ones leave the end in doubt. */
function statedLength(headers: ReplyHeaders, host: string): number | undefined {
  const lengths = new Set(listed(headers['content-length']).flatMap((text) => (/^\d{1,15}$/.test(text) ? +text : [])));
  if (lengths.size < 2) return [...lengths][0];
  throw new RequestFailure(
    'damaged',
    `${host} gave two different lengths for one reply (${[...lengths].slice(0, 2).join(' and ')} bytes), so its end cannot be known.`,
  );
}

/** The members of a header that is a list, in small letters. */
export function listed(value: ReplyHeaders[string]): string[] {
  return `${value ?? ''}`.toLowerCase().split(',').map(trimmed).filter(Boolean);
}

/** `trim` would also take the byte A0, which ends many a letter in UTF-8. */
function trimmed(text: string): string {
  let [start, end] = [0, text.length];
  while (start < end && ' \t\r'.includes(text.charAt(start))) start++;
  while (end > start && ' \t\r'.includes(text.charAt(end - 1))) end--;
  return text.slice(start, end);
}
