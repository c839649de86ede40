import { concatBytes } from '../../shared/basics/bytes.ts';
import { boxesIn, findBoxes, isMp4, readBoxHeader } from '../../shared/containers/boxes.ts';
import { contentRange, peek } from '../../shared/fetching/body.ts';
import type { Fetcher } from '../../shared/fetching/fetcher.ts';
import type { Reply } from '../../shared/fetching/transport.ts';
import type { OpenReply } from '../../shared/planning/sniff.ts';
import { typeOfFile } from '../../shared/planning/sniff.ts';
import type { Uses } from '../pipeline/task/services.ts';
import { refuseProtected } from './relay.ts';

export interface FileSource {
  kind: 'file' | 'radio';
  fetcher: Fetcher;
  url: string;
  extension: string;
  /** Its length, if that had to be counted because its server gives none. */
  countedBytes?: number;
  /** The reply that showed what it is, for whoever asks first. The link may be good for one request. */
  takeReply(): Reply | undefined;
}

/** How long the first reply waits for a player. */
const REPLY_KEPT_MS = 15_000;

/** The first track's description lies within this much of an index. */
const INDEX_START_BYTES = 4096;

export function fileSource(opened: OpenReply, fetcher: Fetcher): FileSource {
  let reply: Reply | undefined = opened.reply;
  const takeReply = (): Reply | undefined => {
    const taken = reply;
    reply = undefined;
    return taken;
  };
  setTimeout(() => takeReply()?.close(), REPLY_KEPT_MS).unref();
  const { extension = isMp4(opened.head) ? 'mp4' : 'bin' } = typeOfFile(opened);
  return { kind: opened.kind, url: opened.url, extension, fetcher, takeReply };
}

/** A file that is not protected, and whose index a player can reach. */
export async function checkedFile(opened: OpenReply, services: Uses<'fetcher' | 'signal'>): Promise<FileSource> {
  await checkLateIndex(opened, services);
  const source = fileSource(opened, services.fetcher);
  const offset = lateIndexOffset(opened.head);
  if (!offset || contentRange(opened.reply).total !== undefined) return source;
  // A player seeks only in a file that has a length. Counting uses the first reply up.
  source.takeReply();
  return { ...source, countedBytes: await readThrough(opened.reply, offset) };
}

/** An MP4 says in its index whether it is protected, and may keep that at its end. */
export async function checkLateIndex(
  { url, head, reply }: OpenReply,
  { fetcher, signal }: Uses<'fetcher' | 'signal'>,
): Promise<void> {
  const offset = lateIndexOffset(head);
  // One that lies in the first bytes has been checked with those.
  if (!offset || reply.status !== 206 || findBoxes(head, 'moov').length > 0) return;
  const later = await fetcher.open(url, { range: `bytes=${offset}-` }, signal).catch(() => undefined);
  try {
    if (later?.status === 206) refuseProtected((await peek(later.body, INDEX_START_BYTES)).head);
  } finally {
    later?.close();
  }
}

/** Where an MP4's samples end, if its index has not come before them. */
function lateIndexOffset(head: Uint8Array): number | undefined {
  const first = isMp4(head) ? boxesIn(head).find(({ type }) => type === 'mdat' || type === 'moov') : undefined;
  return first?.type === 'mdat' ? first.offset + (readBoxHeader(head, first.offset)?.sizeBytes ?? 0) : undefined;
}

/** Counts a file's bytes, and checks its index as that passes. */
async function readThrough({ body }: Reply, indexOffset: number): Promise<number> {
  const index: Uint8Array[] = [];
  let position = 0;
  for await (const chunk of body) {
    const from = indexOffset - position;
    if (from < chunk.length && from > -INDEX_START_BYTES) index.push(chunk.slice(Math.max(0, from)));
    position += chunk.length;
  }
  refuseProtected(concatBytes(index));
  return position;
}
