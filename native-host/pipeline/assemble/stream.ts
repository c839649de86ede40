import { join } from 'node:path';
import { mapConcurrently } from '../../../shared/basics/concurrency.ts';
import { ReelinError } from '../../../shared/basics/errors.ts';
import { endOf } from '../../../shared/planning/plan.ts';
import { missingSound } from '../../../shared/planning/unmet-wishes.ts';
import { windowOf } from '../../../shared/timeline/ad-cuts.ts';
import { leadOf } from '../../../shared/timeline/continuity.ts';
import { layOut } from '../../../shared/timeline/layout.ts';
import { mendTiming } from '../../../shared/timeline/mend-timing.ts';
import { storedLanes } from '../../../shared/timeline/runs.ts';
import { describeGarbled, describeLostPackets } from '../../../shared/timeline/source-faults.ts';
import { readSubtitles } from '../../../shared/timeline/subtitles.ts';
import { listsSound } from '../../../shared/timeline/tracks.ts';
import type { Fetched, FetchedSegments } from '../fetch/index.ts';
import type { Uses } from '../task/services.ts';
import { subtitlesAlone } from '../task/subtitle-files.ts';
import type { Assembled, Assembling } from './assembled.ts';
import type { EarlyMux } from './early-mux.ts';
import type { MuxInput } from './mux.ts';
import { mux } from './mux.ts';
import { storedInput } from './mux-inputs.ts';
import type { Extras } from './outputs.ts';
import { measurePiece, writeOutputs } from './outputs.ts';

/** Cuts a stream's segments into runs, muxes each, and joins them. */
export async function assembleStream(
  fetched: Fetched & FetchedSegments,
  services: Assembling,
  earlyMux: EarlyMux,
): Promise<Assembled> {
  const { task, plan, spool } = fetched;
  const { tools, workspace, meter, log } = services;
  meter.stage = 'assemble';
  const runs = layOut(await mendTiming(storedLanes(plan, spool), spool), plan);
  const garbled = describeGarbled(runs);
  if (garbled && !plan.isLive && !task.acceptsHoles) throw new ReelinError('incomplete', garbled);
  const early = await earlyMux.resultFor(runs);
  log(`Assembling ${runs.length} run(s)${early ? ', muxed while fetching' : ''}.`);

  const pieces = await mapConcurrently(runs, 3, services.signal, async (run, signal, index) => {
    const options = {
      path: join(workspace.scratchDir, `run-${index}`),
      clip: plan.clip,
      window: windowOf(run, plan.adBreaks ?? []),
      isLast: index === runs.length - 1,
      signal,
    };
    const inputs = (): Promise<MuxInput[]> => Promise.all(run.map((lane) => storedInput(lane, spool, workspace)));
    const piece = early?.piece ?? (await mux(await inputs(), options, task, tools));
    if (runs.length === 1) meter.stage = 'verify';
    return measurePiece(
      piece,
      run.map(({ segments }) => segments),
      runs.length > 1,
      { tools, signal },
      early?.probed,
    );
  });
  const subtitles: Extras['subtitles'] = async (placed, notices) => [
    ...(await readSubtitles(storedLanes(plan, spool, 'text'), placed, spool, notices)),
    ...fetched.subtitles,
  ];
  const { outputs, notices: ofPlayback } = await writeOutputs(
    pieces,
    { chapters: plan.chapters, subtitles },
    task,
    services,
  );

  const notices = [...fetched.notices, ...ofPlayback, ...describeLostPackets(runs), ...(garbled ? [garbled] : [])];
  if (!listsSound(plan)) notices.push(...missingSound(pieces[0]?.streams ?? [], task.choice));
  const content = {
    seconds: pieces.reduce((sum, { measured }) => sum + Math.max(...measured.map(({ endSeconds }) => endSeconds)), 0),
    hasSound: pieces.some(({ streams }) => streams.some(({ kind }) => kind === 'audio')),
    hasHoles: Boolean(fetched.isIncomplete),
  };
  return {
    task,
    outputs,
    notices,
    isIncomplete: fetched.isIncomplete || garbled !== undefined,
    stream: { plan, content },
  };
}

/** For subtitles alone, the picture's first segment after each discontinuity tells what its clock says. */
export async function assembleStreamSubtitles(
  fetched: Fetched & FetchedSegments,
  { workspace }: Uses<'workspace'>,
): Promise<Assembled> {
  const { task, plan, spool } = fetched;
  const segments = fetched.stream.whole.lanes[0]?.segments ?? [];
  const clocks = (storedLanes(plan, spool)[0]?.segments ?? []).map((stored) => {
    const { run, startSeconds } = stored.slot;
    const last = segments.findLast((segment) => segment.run === run) ?? stored.slot;
    const mediaSeconds = leadOf(stored)?.startSeconds ?? stored.facts.taggedSeconds ?? startSeconds;
    return {
      originSeconds: startSeconds,
      lengthSeconds: endOf(last) - startSeconds,
      shiftSeconds: startSeconds - mediaSeconds,
    };
  });
  const notices = [...fetched.notices];
  const tracks = [
    ...(await readSubtitles(storedLanes(plan, spool, 'text'), clocks, spool, notices)),
    ...fetched.subtitles,
  ];
  return { task, outputs: await subtitlesAlone(tracks, task.choice, workspace), notices };
}
