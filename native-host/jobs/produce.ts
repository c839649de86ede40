import { readdir, rm } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { isLargerThanWanted } from '../../shared/manifests/choose.ts';
import { hasCode } from '../../shared/protocol/errors.ts';
import { EarlyProbe } from '../output/early-probe.ts';
import { finishFile } from '../output/from-files.ts';
import { titleOfFile } from '../sources/file-title.ts';
import { notMedia, resolve, type Source } from '../sources/resolve.ts';
import { probe } from '../tools/ffprobe.ts';
import { broadcastConnection } from '../transfer/broadcast.ts';
import { earlierTakes } from '../transfer/continuous.ts';
import { peek } from '../transfer/http/body.ts';
import { radioConnection } from '../transfer/radio.ts';
import { fetchFile } from '../transfer/ranged-file.ts';
import type { JobContext, Outcome } from './context.ts';
import { savePair } from './save-pair.ts';
import { saveBroadcast, saveEndless } from './save-recording.ts';
import { saveSite } from './save-site.ts';
import { saveStream } from './save-stream.ts';
import { saveSubtitles } from './save-subtitles.ts';

/** An address that promises media. If a page comes instead, it is an error page, whatever video it may show. */
const MEDIA_PATH = /\.(m3u8?|mpd|mp4|m4[av]|mov|webm|mkv|flv|ts|mp3|aac|ogg|opus|flac|wav|wma)$/i;

/** Takes a job from its request to verified files, by the route that its source calls for. */
export async function produce(context: JobContext): Promise<Outcome> {
  const { request, workDir, scratchDir } = context;
  const leftovers = (await readdir(workDir)).map((name) => join(workDir, name)).filter((path) => path !== scratchDir);
  for (const path of leftovers)
    if (basename(path).startsWith('scratch-')) await rm(path, { recursive: true, force: true });
  if (request.localFile) return convertLocal(request.localFile, context);
  if (request.route === 'site') return saveSite(request.url, context);
  if (request.audioUrl) return savePair(request.audioUrl, context);
  const earlier = await context.savedPlan.load();
  let source: Source;
  try {
    source = await resolve(request.url, context);
  } catch (error) {
    context.signal.throwIfAborted();
    // What an earlier run found out or recorded is still good when the address has stopped answering.
    if (!hasCode(error, 'access_denied', 'link_expired', 'not_found', 'network', 'http_error')) throw error;
    if (earlier) {
      const reload = async (signal: AbortSignal) => {
        const again = await resolve(request.url, { ...context, signal, settings: { ...context.settings, retries: 0 } });
        if (again.kind === 'stream') return again.stream.plan;
        if ('reply' in again) again.reply.close();
        throw error;
      };
      return saveStream({ plan: earlier, reload }, earlier, context);
    }
    if ((await earlierTakes(context.workDir)).length === 0) throw error;
    return saveBroadcast(radioConnection(request.url, undefined, context), undefined, context);
  }
  context.log(
    `The source is a ${source.kind === 'stream' ? `${source.stream.plan.protocol.toUpperCase()} stream` : source.kind}.`,
  );
  switch (source.kind) {
    case 'stream':
      return saveStream(source.stream, earlier, context);
    case 'file':
      return saveFile(source, context);
    case 'radio':
      return saveEndless(source, context, (reply) => saveFile({ ...source, reply }, context));
    case 'broadcast':
      return saveBroadcast(broadcastConnection(source.url, context), source.title, context);
    case 'subtitles':
      return saveSubtitles(source.text, context);
    case 'page':
      checkIsPage(source.url, context);
      return saveSite(source.url, context);
  }
}

/** Throws if the web page that an address answered with can only be an error page. */
export function checkIsPage(url: string, { request }: JobContext): void {
  const wasSeenAsMedia =
    request.route === undefined && request.pageUrl !== undefined && request.pageUrl !== request.url;
  if (wasSeenAsMedia || MEDIA_PATH.test(new URL(url).pathname)) throw notMedia(url);
}

/** A height chooses among a source's qualities. For a file that is saved already, it means scaling down. */
async function convertLocal(path: string, context: JobContext): Promise<Outcome> {
  const { choice } = context;
  const probed = await probe(context.tools, path, context.signal);
  const isTooLarge = probed.streams.some((stream) => isLargerThanWanted(stream, choice));
  if (isTooLarge && !choice.audioOnly) choice.convertTo ??= 'compatible';
  return finishFile(path, context, { probed });
}

async function saveFile(source: Extract<Source, { reply: unknown }>, context: JobContext): Promise<Outcome> {
  const { url, reply } = source;
  const title = titleOfFile(source, context.request.title);
  context.describe({ title });
  const path = join(context.workDir, 'file');
  const counts: { bytes: number; totalBytes?: number } = { bytes: 0 };
  context.meter.follow(() => counts);
  const { head, body } = await peek(reply.body, 256);
  const early = new EarlyProbe(path, head, context);
  const onProgress = (bytes: number, totalBytes: number | undefined, startBytes: number): void => {
    Object.assign(counts, { bytes, totalBytes });
    early.follow(startBytes);
  };
  await fetchFile({
    ...context,
    resource: { url },
    path,
    first: { ...reply, body },
    connections: context.fetcher.connections,
    onProgress,
  });
  return finishFile(path, context, { probed: await early.result() });
}
