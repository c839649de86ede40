import { hasCode } from '../../../shared/basics/errors.ts';
import { damaged } from '../../../shared/containers/facts.ts';
import { isStructureWhole } from '../../../shared/containers/whole-file.ts';
import { fetchInRanges } from '../../../shared/fetching/ranged-file.ts';
import type { Spool } from '../../../shared/fetching/spool.ts';
import type { Segment } from '../../../shared/manifests/model.ts';
import type { FoundManifest } from '../../../shared/planning/formats.ts';
import { openStream } from '../../../shared/planning/formats.ts';
import type { Plan } from '../../../shared/planning/plan.ts';
import { planStream } from '../../../shared/planning/planned-stream.ts';
import { playerSecondsOf } from '../../../shared/planning/player-length.ts';
import { missingSound } from '../../../shared/planning/unmet-wishes.ts';
import { ByteCount } from '../../../shared/segments/byte-count.ts';
import { fetchWithSpares } from '../../../shared/segments/fetch-with-spares.ts';
import type { FetchReport } from '../../../shared/segments/on-demand.ts';
import { fetchOnDemand } from '../../../shared/segments/on-demand.ts';
import type { Item, StreamFetch } from '../../../shared/segments/segment-queue.ts';
import { itemsOf } from '../../../shared/segments/segment-queue.ts';
import type { SegmentServices } from '../../../shared/segments/services.ts';
import { windowOf } from '../../../shared/timeline/ad-cuts.ts';
import { layOut } from '../../../shared/timeline/layout.ts';
import { mendTiming } from '../../../shared/timeline/mend-timing.ts';
import type { Run } from '../../../shared/timeline/runs.ts';
import { storedLanes } from '../../../shared/timeline/runs.ts';
import {
  describeGarbled,
  describeLostPackets,
  differencesFromManifest,
} from '../../../shared/timeline/source-faults.ts';
import { readSubtitles } from '../../../shared/timeline/subtitles.ts';
import { listsSound } from '../../../shared/timeline/tracks.ts';
import { needsHost } from '../limits.ts';
import { assemble, checkCanAssemble } from './assemble.ts';
import { webDecipher } from './decipher.ts';
import type { LaneMedia } from './demux.ts';
import { demuxRun, formatOf, laneMedia } from './demux.ts';
import type { JobFolder } from './job-folder.ts';
import { tagsFor } from './output.ts';
import { withSubtitles } from './subtitles.ts';
import type { BrowserTask, Saved, WorkerServices } from './task.ts';
import { isPassingFailure } from './task.ts';

const PLAN_FILE = 'plan.json';

/** Saves an HLS or DASH stream that has an end. */
export async function saveStream(found: FoundManifest, task: BrowserTask, services: WorkerServices): Promise<Saved> {
  const { choice, acceptsHoles } = task;
  const { fetcher, folder, signal } = services;
  const earlier = await folder.readJson<Plan>(PLAN_FILE);
  const spool = await folder.openSpool();
  const source = await openStream(found, choice, signal);
  if (source.plan.isLive) throw needsHost('live');
  const selected = await planStream(source, { choice, playerSeconds: playerSecondsOf(task) }, fetcher, signal);
  checkManifestFormat(selected.plan);
  await folder.checkRoom(2 * statedBytes(selected.plan));
  const tags = tagsFor(task, services);

  const segmentServices: SegmentServices = {
    ...services,
    spool,
    decipher: webDecipher,
    fetchWhole: wholeFileFetcher(services),
  };
  const { plan, report } = await fetchWithSpares(
    selected,
    { earlier, acceptsHoles },
    segmentServices,
    async (fetching) => {
      await folder.writeText(PLAN_FILE, JSON.stringify(fetching.plan));
      return { plan: fetching.plan, report: await fetchSegments(fetching, task, services) };
    },
  );

  const runs = layOut(await mendTiming(storedLanes(plan, spool), spool), plan);
  if (describeGarbled(runs)) throw needsHost('change');
  const toMux = runs.map(async (run) => ({
    lanes: await mediaOf(run, spool, folder),
    window: windowOf(run, plan.adBreaks ?? []),
  }));
  const { muxed, ...saved } = await assemble(await Promise.all(toMux), task, await tags, services);
  const content = {
    seconds: muxed.runs.reduce((sum, { lengthSeconds }) => sum + lengthSeconds, 0),
    hasSound: muxed.streams.some(({ kind }) => kind === 'audio'),
    hasHoles: report.isIncomplete,
  };
  const notices = [
    ...plan.notices,
    ...report.notices,
    ...saved.notices,
    ...describeLostPackets(runs),
    ...differencesFromManifest(content, plan),
    ...(listsSound(plan) ? [] : missingSound(muxed.streams, choice)),
  ];
  const subtitles = await readSubtitles(storedLanes(plan, spool, 'text'), muxed.runs, spool, notices);
  return withSubtitles({ ...saved, notices, isIncomplete: report.isIncomplete }, subtitles, choice, folder);
}

/** For a track that is one file, whose size no first segment shows. */
function statedBytes({ lanes }: Plan): number {
  return new ByteCount().estimator(lanes.filter(({ segments }) => segments[0]?.whole))();
}

/** A track that begins or ends midway changes the format as much as another codec does. */
function checkManifestFormat({ lanes, protocol }: Plan): void {
  const media = lanes.filter(({ role }) => role !== 'text');
  const periods = new Set(media.map(({ segments }) => [...new Set(segments.map(({ run }) => run))].join()));
  if (protocol === 'dash' && periods.size > 1) throw needsHost('change');
}

/** Fetches the first segment of each run before the rest, to refuse early what could not be finished. */
async function fetchSegments(fetching: StreamFetch, task: BrowserTask, services: WorkerServices): Promise<FetchReport> {
  const { plan, queue, controller } = fetching;
  const opens = ({ lane, segment }: Item, before: Segment | undefined): boolean =>
    lane.role !== 'text' && (segment.run !== before?.run || segment.init?.url !== before.init?.url);
  const openings = plan.lanes.flatMap((lane) =>
    itemsOf([lane]).filter((item, index, all) => opens(item, all[index - 1]?.segment)),
  );
  // The rest follow without a pause, and are dropped if the check fails.
  const filling = fetchOnDemand(fetching, task.acceptsHoles, services, openings);
  const checking = checkOpenings(openings, fetching, task, services).catch((error) => controller.abort(error));
  try {
    const report = await filling;
    await checking;
    controller.signal.throwIfAborted();
    return report;
  } catch (error) {
    const failures = [...queue.failures.values()];
    throw hasCode(error, 'incomplete') ? Object.assign(error, { mayPass: failures.some(isPassingFailure) }) : error;
  }
}

async function checkOpenings(
  openings: Item[],
  { plan, queue, spool }: StreamFetch,
  { choice }: BrowserTask,
  { folder }: WorkerServices,
): Promise<void> {
  const media = plan.lanes.filter(({ role }) => role !== 'text');
  const formats = new Set<string>();
  const byLane = media.map((lane) => openings.filter((item) => item.lane === lane));
  const areInStep = byLane.every(({ length }) => length === byLane[0]?.length);
  for (let index = 0; index < (areInStep ? (byLane[0]?.length ?? 0) : 1); index++) {
    const stored = await Promise.all(byLane.map((items) => queue.stored(items[index]?.key ?? '')));
    const run = media.flatMap((lane, at) => (stored[at] ? [{ lane, segments: [stored[at]] }] : []));
    if (run.length < media.length) continue;
    // The segments stay until the file is verified, so there has to be room for both.
    if (index === 0) await folder.checkRoom(2 * queue.count.estimator(plan.lanes)());
    const demuxed = await demuxRun(await mediaOf(run, spool, folder), choice);
    await checkCanAssemble(demuxed, choice).finally(demuxed.close);
    formats.add(formatOf(demuxed));
    if (formats.size > 1) throw needsHost('change');
  }
}

function mediaOf(run: Run, spool: Spool, folder: JobFolder): Promise<LaneMedia[]> {
  return Promise.all(run.map((lane) => laneMedia(lane, spool, folder)));
}

function wholeFileFetcher({ fetcher, folder, log }: WorkerServices): SegmentServices['fetchWhole'] {
  return async ({ name, onProgress, ...download }, signal) => {
    await fetchInRanges({ ...download, fetcher, signal, log, onProgress }, await folder.partialFile(name));
    const source = await folder.source(name);
    if (!(await isStructureWhole(source))) throw damaged('a file that is cut off');
    return source.sizeBytes;
  };
}
