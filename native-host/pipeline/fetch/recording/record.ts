import { rm } from 'node:fs/promises';
import type { OpenReply } from '../../../../shared/planning/sniff.ts';
import type { Uses } from '../../task/services.ts';
import type { Task } from '../../task/task.ts';
import type { Fetched } from '../fetched.ts';
import { asFetchedFile, fetchFiles } from '../files.ts';
import { broadcastConnection } from './broadcast.ts';
import { radioConnection } from './radio.ts';
import { recordContinuous } from './reconnect.ts';
import { Takes } from './takes.ts';

type RecordingServices = Uses<
  'fetcher' | 'egress' | 'tools' | 'workspace' | 'meter' | 'observer' | 'log' | 'signal' | 'stopSignal'
>;

/** A reply that is cut off ends inside a frame, which this much less leaves out. */
const RAGGED_SECONDS = 0.25;

/** Records RTMP or RTSP. */
export async function recordBroadcast(url: string, task: Task, services: RecordingServices): Promise<Fetched> {
  const connect = broadcastConnection(url, services);
  const takes = new Takes(services);
  services.observer.describe({ isLive: true });
  return takes.asFetched(await recordContinuous({ connect, measure: takes.measure }, task, services), 0, task);
}

/** Records a reply that does not end. If it turns out to be a file that broke off, that is fetched anew. */
export async function recordRadio(
  url: string,
  opened: OpenReply | undefined,
  task: Task,
  services: RecordingServices,
): Promise<Fetched> {
  const { fetcher, observer, signal } = services;
  const takes = new Takes(services);
  observer.describe({ isLive: true });
  const source = {
    connect: radioConnection(url, opened?.reply, fetcher),
    measure: takes.measure,
    mayBeFile: opened?.mayBeFile,
  };
  const recorded = await recordContinuous(source, task, services).finally(opened?.reply.close);
  if (!recorded.file || !opened) return takes.asFetched(recorded, recorded.isCutOff ? RAGGED_SECONDS : 0, task);

  observer.describe({ isLive: false });
  const [path = ''] = recorded.takes;
  if (recorded.file === 'whole') return asFetchedFile(path, {}, task, services);
  await rm(path);
  const reply = await fetcher.open(url, { range: 'bytes=0-' }, signal);
  return fetchFiles([{ opened: { ...opened, reply } }], task, services);
}
