import { stat } from 'node:fs/promises';
import { join } from 'node:path';
import { damaged } from '../../../shared/containers/facts.ts';
import { isStructureWhole } from '../../../shared/containers/whole-file.ts';
import type { Plan } from '../../../shared/planning/plan.ts';
import type { PlannedStream } from '../../../shared/planning/planned-stream.ts';
import { fetchWithSpares } from '../../../shared/segments/fetch-with-spares.ts';
import { fetchOnDemand } from '../../../shared/segments/on-demand.ts';
import type { StreamFetch } from '../../../shared/segments/segment-queue.ts';
import type { Decipher, SegmentServices } from '../../../shared/segments/services.ts';
import { nodeCrypto } from '../../platform/crypto.ts';
import { withFile } from '../../platform/files.ts';
import type { Uses } from '../task/services.ts';
import { openSpool } from '../task/spool.ts';
import type { Task } from '../task/task.ts';
import type { ArrivalListener, Fetched, FetchedSegments } from './fetched.ts';
import { fetchFile } from './file-on-disk.ts';
import { fetchLeadIn } from './lead-in.ts';
import { record } from './recording/live-stream.ts';

type FetchingStream = Uses<'fetcher' | 'tools' | 'workspace' | 'meter' | 'observer' | 'log' | 'signal' | 'stopSignal'>;

/** Fetches an HLS or DASH stream's segments into the spool, or records them as they appear. */
export async function fetchStream(
  first: PlannedStream,
  task: Task,
  services: FetchingStream,
  listener: ArrivalListener,
): Promise<Fetched & FetchedSegments> {
  const { workspace } = services;
  const { acceptsHoles } = task;
  services.observer.describe({ isLive: first.isRecording });
  const spool = await openSpool(workspace.workDir);

  const fill = async (fetching: StreamFetch): Promise<Fetched & FetchedSegments> => {
    const { stream, plan } = fetching;
    const { isRecording, isTextAlone } = stream;
    const saving = workspace.savePlan(isRecording ? withoutSegments(plan) : plan);
    if (!isRecording && !isTextAlone) listener.follow(fetching, task);
    const filling = isRecording ? record(fetching, task, services) : fetchOnDemand(fetching, acceptsHoles, services);
    const [{ notices, isIncomplete, adBreaks = plan.adBreaks }] = await Promise.all([filling, saving]);
    if (!isTextAlone) await fetchLeadIn(fetching, services);
    return {
      kind: 'segments',
      task,
      stream,
      plan: { ...plan, isLive: isRecording, adBreaks },
      spool,
      subtitles: [],
      notices: [...plan.notices, ...notices],
      isIncomplete,
    };
  };
  try {
    const segmentServices = { ...services, spool, decipher, fetchWhole: wholeFileFetcher(services) };
    return await fetchWithSpares(first, { earlier: task.earlier?.plan, acceptsHoles }, segmentServices, fill);
  } catch (error) {
    await listener.abandon();
    await spool.close();
    throw error;
  }
}

/** A later run needs only the lanes of a recording, as its segments will have moved on. */
function withoutSegments(plan: Plan): Plan {
  return { ...plan, isLive: true, lanes: plan.lanes.map((lane) => ({ ...lane, segments: [] })) };
}

export function decipher(key: Uint8Array, iv: Uint8Array): Decipher {
  const cipher = nodeCrypto().createDecipheriv('aes-128-cbc', key, iv);
  return { update: (chunk) => cipher.update(chunk), finish: () => cipher.final() };
}

function wholeFileFetcher({
  fetcher,
  workspace,
  log,
}: Uses<'fetcher' | 'workspace' | 'log'>): SegmentServices['fetchWhole'] {
  return async ({ name, ...download }, signal) => {
    const path = join(workspace.workDir, name);
    await fetchFile({ ...download, fetcher, path, signal, log });
    if (!(await withFile(path, isStructureWhole))) throw damaged('a file that is cut off');
    return (await stat(path)).size;
  };
}
