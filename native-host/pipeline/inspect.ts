import { statedSeconds } from '../../shared/containers/mp4.ts';
import type { Inspection } from '../../shared/jobs/inspection.ts';
import { openStream } from '../../shared/planning/formats.ts';
import { endOf } from '../../shared/planning/plan.ts';
import { isFileLike, typeOfFile } from '../../shared/planning/sniff.ts';
import { offerOfSite, offerOfStream } from './offers.ts';
import type { ListSource, Source } from './resolve/index.ts';
import { resolve } from './resolve/index.ts';
import { FILE_FORMAT_ID } from './select/index.ts';
import type { Uses } from './task/services.ts';
import type { Task } from './task/task.ts';

/** What an address offers. The source is ready for the stages after `resolve`, with any reply of its still open. */
export type Inspected = { source: Source; offer: Partial<Inspection> } | { source: ListSource; offer?: undefined };

/** The pipeline's first stage, and as much of the second as it takes to learn a stream's length. */
export async function inspect(
  task: Task,
  services: Uses<'fetcher' | 'ytDlp' | 'tools' | 'observer' | 'log' | 'signal'>,
): Promise<Inspected> {
  const source = await resolve(task, services);
  if (source.kind === 'list') return { source };
  if (source.kind === 'site') {
    const { info } = source.found;
    return { source, offer: { ...offerOfSite(info), durationSeconds: info.duration, isLive: info.is_live } };
  }
  if (source.kind === 'manifest') {
    const stream = source.stream ?? (await openStream(source.found, task.choice, services.signal));
    const { isLive, lanes } = stream.plan;
    const last = isLive ? undefined : lanes[0]?.segments.at(-1);
    const durationSeconds = last && endOf(last);
    const offer = { ...offerOfStream(stream.offered ?? [], durationSeconds), durationSeconds, isLive };
    return { source: { ...source, stream }, offer };
  }
  if ('reply' in source && isFileLike(source)) {
    const { isAudio, extension } = typeOfFile(source);
    const { sizeBytes } = source.reply;
    const format = { id: FILE_FORMAT_ID, kind: isAudio ? 'audio' : 'video', container: extension, sizeBytes } as const;
    return { source, offer: { durationSeconds: statedSeconds(source.head), formats: [format] } };
  }
  return { source, offer: { isLive: source.kind === 'radio' || source.kind === 'broadcast' } };
}
