import { latin1 } from '../../shared/basics/bytes.ts';
import { hasCode, ReelinError } from '../../shared/basics/errors.ts';
import { findBoxes, isMp4 } from '../../shared/containers/boxes.ts';
import { damaged } from '../../shared/containers/facts.ts';
import { HEAD_BYTES, recogniseSegment, recogniseText } from '../../shared/containers/recognise.ts';
import { refuseEncrypted } from '../../shared/containers/whole-file.ts';
import { askedRange, contentRange, ONE_RANGE, peek, rangeHeader, wantedBytes } from '../../shared/fetching/body.ts';
import type { Reply } from '../../shared/fetching/transport.ts';
import { headerOf } from '../../shared/fetching/transport.ts';
import type { ByteRange } from '../../shared/manifests/model.ts';

/** What a player is sent. */
export interface Answer {
  status: number;
  headers: Record<string, string | number>;
  body: AsyncIterable<Uint8Array> | Uint8Array[];
}

/** Makes a request for one resource, wherever that is by now. */
export type Reopen = (headers: Record<string, string>) => Promise<Reply>;

/** PNG, JPEG, GIF, WebP and BMP. */
const PICTURE = /^(\x89PNG|\xff\xd8\xff|GIF8|RIFF.{4}WEBP|BM.{4}\0{4})/s;

/** Whether a file is a picture that neither moves nor hides media. */
export function isStill(head: Uint8Array): boolean {
  const start = latin1(head, 0, 12);
  return PICTURE.test(start) && !start.startsWith('GIF') && !recogniseSegment(head, undefined);
}

export function wholeAnswer(bytes: Uint8Array): Answer {
  return { status: 200, headers: { 'content-length': bytes.length }, body: [bytes] };
}

/** Passes a resource on, or the range of it that was asked for, also if its server ignores Range or breaks off. */
export async function relay(open: Reopen, rangeAsked: string | undefined, opened?: Reply): Promise<Answer> {
  const header = rangeAsked && ONE_RANGE.test(rangeAsked) ? rangeAsked : undefined;
  const reply = opened ?? (await open(header ? { range: header } : {}));
  const { total } = contentRange(reply);
  if (total === undefined) {
    const part = headerOf(reply.headers, 'content-range') ?? '';
    return {
      status: reply.status === 206 ? 206 : 200,
      headers: reply.status === 206 ? { 'content-range': part } : {},
      body: reply.body,
    };
  }
  const asked = askedRange(header, total);
  if (asked?.length === 0) return { status: 416, headers: { 'content-range': `bytes */${total}` }, body: [] };
  const range = asked ?? { offset: 0, length: total };
  const headers = {
    'accept-ranges': 'bytes',
    'content-length': range.length,
    ...(asked && { 'content-range': `bytes ${range.offset}-${range.offset + range.length - 1}/${total}` }),
  };
  return { status: asked ? 206 : 200, headers, body: resuming(reply, range, open) };
}

/** A server drops the connection of a player that has been paused, and some give only so much at a time. */
async function* resuming(first: Reply, { offset, length }: ByteRange, open: Reopen): AsyncGenerator<Uint8Array> {
  const end = offset + length;
  for (let [reply, position] = [first, offset]; ; ) {
    const before = position;
    try {
      for await (const chunk of wantedBytes(reply, { offset: position, length: end - position })) {
        position += chunk.length;
        yield chunk;
      }
      return;
    } catch (error) {
      if (!hasCode(error, 'network', 'damaged') || (position === before && reply !== first)) throw error;
      if (position === end) return;
    } finally {
      reply.close();
    }
    reply = await open(rangeHeader({ offset: position, length: end - position }));
    if (!isSameFile(first, reply)) throw new ReelinError('damaged', 'The file changed on its server while it played.');
  }
}

/** The servers of one CDN may differ in either mark, but hardly in both. */
function isSameFile(first: Reply, later: Reply): boolean {
  const marks = ['etag', 'last-modified'].filter((name) => first.headers[name] && later.headers[name]);
  const isMarkedAlike = marks.length === 0 || marks.some((name) => first.headers[name] === later.headers[name]);
  return isMarkedAlike && contentRange(first).total === contentRange(later).total;
}

/**
 * Looks at the start of something that a manifest names. A web page or a protected track is refused. With `isWhole`, a
 * picture that a segment hides behind is taken off.
 */
export async function screened(answer: Answer, isWhole: boolean): Promise<Answer> {
  if (Array.isArray(answer.body)) return answer;
  const [firstBytes = 0, disguiseBytes = 0] = HEAD_BYTES;
  let { head, body } = await peek(answer.body, firstBytes);
  if (!recogniseText(head.subarray(0, firstBytes))) throw damaged('a web page instead of a segment');
  refuseProtected(head);
  if (!isWhole || !PICTURE.test(latin1(head, 0, 12))) return { ...answer, body };
  if (!recogniseSegment(head, undefined)) ({ head, body } = await peek(body, disguiseBytes));
  const { leadingBytes = 0 } = recogniseSegment(head, undefined) ?? {};
  async function* media(): AsyncGenerator<Uint8Array> {
    let isFirst = true;
    for await (const chunk of body) {
      yield isFirst ? chunk.subarray(leadingBytes) : chunk;
      isFirst = false;
    }
  }
  return { status: 200, headers: {}, body: media() };
}

/** Throws if these first bytes show encryption that a manifest has kept quiet about. Other faults are the player's to judge. */
export function refuseProtected(head: Uint8Array): void {
  try {
    if (isMp4(head)) findBoxes(head, 'moov').forEach(refuseEncrypted);
    else recogniseSegment(head, undefined)?.scanner.push(head);
  } catch (error) {
    if (hasCode(error, 'drm')) throw error;
  }
}
