import type { Inspection } from '../../shared/protocol/inspection.ts';
import { findBoxes } from '../inspect/boxes.ts';
import { isMp4 } from '../inspect/recognise.ts';
import { titleOfFile } from '../sources/file-title.ts';
import { offerOfSite, offerOfStream } from '../sources/offers.ts';
import { endOf, type StreamSource } from '../sources/plan.ts';
import { FILE_FORMAT_ID, isFileLike, resolve } from '../sources/resolve.ts';
import { type Found, findOnSite } from '../tools/yt-dlp.ts';
import type { SiteList } from '../tools/yt-dlp-list.ts';
import { peek } from '../transfer/http/body.ts';
import { headerOf } from '../transfer/http/transport.ts';
import type { JobContext } from './context.ts';
import { checkIsPage } from './produce.ts';

export type Looked =
  | { kind: 'video'; found: Found }
  | { kind: 'list'; list: SiteList }
  | { kind: 'stream'; stream: StreamSource }
  | { kind: 'file'; sizeBytes?: number; durationSeconds?: number; extension?: string; isAudio: boolean }
  | { kind: 'broadcast' | 'subtitles' };

/** The first stage of a job, with nothing left open unless the job is to go on from it. */
export async function look(context: JobContext, goesOn = false): Promise<Looked> {
  const { url, route } = context.request;
  const source = route === 'site' ? undefined : await resolve(url, context);
  if (!source || source.kind === 'page') {
    if (source) checkIsPage(source.url, context);
    const result = await findOnSite(url, context);
    return 'items' in result ? { kind: 'list', list: result } : { kind: 'video', found: result };
  }
  if (source.kind === 'stream' || source.kind === 'subtitles') return source;
  const leave = (opened: NonNullable<JobContext['opened']>): void => {
    if (goesOn) context.opened = opened;
    else opened.reply.close();
  };
  if (!('reply' in source) || !isFileLike(source)) {
    if ('reply' in source) leave(source);
    context.describe({ title: context.request.title || source.title });
    return { kind: 'broadcast' };
  }
  const { headers, sizeBytes } = source.reply;
  const { head, body } = await peek(source.reply.body, 256);
  leave({ ...source, reply: { ...source.reply, body } });
  context.describe({ title: titleOfFile(source, context.request.title) });
  const [, type, subtype] = /^(audio|video)\/(?:x-)?(\w+)/.exec(headerOf(headers, 'content-type') ?? '') ?? [];
  const named = /\.(?!php|aspx?$)(\w{2,4})$/.exec(new URL(source.reply.url).pathname)?.[1]?.toLowerCase();
  const extension =
    named ?? { mpeg: type === 'audio' ? 'mp3' : 'mpg', matroska: 'mkv', quicktime: 'mov' }[subtype ?? ''] ?? subtype;
  return { kind: 'file', sizeBytes, durationSeconds: statedSeconds(head), extension, isAudio: type === 'audio' };
}

export function offerOf(looked: Exclude<Looked, { kind: 'list' }>): Partial<Inspection> {
  switch (looked.kind) {
    case 'video':
      return {
        ...offerOfSite(looked.found.info),
        durationSeconds: looked.found.info.duration,
        isLive: looked.found.info.is_live,
      };
    case 'stream': {
      const { plan, offered = [] } = looked.stream;
      const last = plan.isLive ? undefined : plan.lanes[0]?.segments.at(-1);
      const durationSeconds = last && endOf(last);
      return { ...offerOfStream(offered, durationSeconds), durationSeconds, isLive: plan.isLive };
    }
    case 'file':
      return {
        durationSeconds: looked.durationSeconds,
        formats: [
          {
            id: FILE_FORMAT_ID,
            kind: looked.isAudio ? 'audio' : 'video',
            container: looked.extension,
            sizeBytes: looked.sizeBytes,
          },
        ],
      };
    default:
      return { isLive: looked.kind === 'broadcast' };
  }
}

/** The length that an MP4 states in its first bytes, if its index comes first. */
function statedSeconds(head: Buffer): number | undefined {
  const [header] = isMp4(head) ? findBoxes(head, 'moov/mvhd') : [];
  if (!header || header.length < 32) return undefined;
  const [scale, length] =
    header[0] === 1
      ? [header.readUInt32BE(20), Number(header.readBigUInt64BE(24))]
      : [header.readUInt32BE(12), header.readUInt32BE(16)];
  return scale > 0 && length > 0 && length !== 0xffff_ffff ? length / scale : undefined;
}
