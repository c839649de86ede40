import { join } from 'node:path';
import { kindsOfCodecs } from '../../shared/manifests/codecs.ts';
import { ReelinError } from '../../shared/protocol/errors.ts';
import { formatClock } from '../../shared/text/format.ts';
import { windowOf } from '../output/ad-cuts.ts';
import { assemble, type Trimmings, verifiedPiece } from '../output/assemble.ts';
import { arrivingInputs, isOneRun, storedInput } from '../output/feed.ts';
import { layOut, type Run, storedLanes } from '../output/layout.ts';
import { mendTiming } from '../output/mend-timing.ts';
import { mux, type Piece } from '../output/mux.ts';
import type { MeasuredPiece } from '../output/parts.ts';
import { flushingMeanwhile } from '../output/publish.ts';
import { missingSound } from '../output/remarks.ts';
import { readSubtitles, type SubtitleTrack } from '../output/subtitles.ts';
import { splitIndexedFiles } from '../sources/indexed-files.ts';
import { describeSpans, narrow, spans } from '../sources/narrow.ts';
import { endOf, type Plan, type StreamSource } from '../sources/plan.ts';
import { type Probe, probeWhenWritten } from '../tools/ffprobe.ts';
import { fetchLeadIn } from '../transfer/lead-in.ts';
import { record } from '../transfer/live.ts';
import { discardIfChanged, type Fetched, type Fetching, fetchOnDemand } from '../transfer/on-demand.ts';
import { Renewal } from '../transfer/renewal.ts';
import { itemsOf, SegmentQueue } from '../transfer/segment-queue.ts';
import { findSpare } from '../transfer/spare.ts';
import { Spool, type Stored } from '../transfer/spool.ts';
import { childController, mapTogether } from '../transfer/together.ts';
import type { JobContext, Outcome } from './context.ts';
import { checkPlayerLength } from './player-length.ts';
import { finishSubtitles, onlySubtitles } from './save-stream-subtitles.ts';

/** A mux that began with the first segments, on the bet that the stream is the single run its manifest describes. */
interface HeadStart {
  piece: Promise<Piece | undefined>;
  probed: Promise<Probe | undefined>;
  fed: Set<Stored>;
  abandon(): Promise<unknown>;
}

/**
 * Takes an HLS or DASH stream through fetch, assemble and verify. `earlier` is the plan of a run that was cut off.
 * `subtitles` come from elsewhere, and go into the file with the stream's own.
 */
export async function saveStream(
  source: StreamSource,
  earlier: Plan | undefined,
  context: JobContext,
  subtitles: SubtitleTrack[] = [],
): Promise<Outcome> {
  // A recording that has ended in the meantime is still finished as one.
  const isRecording = source.plan.isLive || Boolean(earlier?.isLive);
  const isTextAlone = context.choice.convertTo === 'subtitles' && !isRecording;
  const prepare = async (plan: Plan, signal: AbortSignal): Promise<Plan> =>
    isTextAlone
      ? onlySubtitles(plan)
      : narrow(context.choice.clip ? await splitIndexedFiles(plan, context.fetcher, signal) : plan, context.choice);
  if (isRecording && context.choice.clip)
    throw new ReelinError('unsupported', 'A live stream has no time range. Give it a duration instead.');
  // An earlier plan has been cut to the time range already.
  const last = isRecording || source.plan === earlier ? undefined : source.plan.lanes[0]?.segments.at(-1);
  checkPlayerLength(last?.durationSeconds && endOf(last), context);
  const plan = isRecording || source.plan === earlier ? source.plan : await prepare(source.plan, context.signal);
  context.describe({ isLive: isRecording });

  const spool = await Spool.open(context.workDir);
  const { controller, release } = childController(context.signal);
  const renewal = isRecording ? undefined : new Renewal(async (signal) => prepare(await source.reload(signal), signal));
  const queue = new SegmentQueue({
    context,
    spool,
    controller,
    renewal,
    givesUp: !isRecording && !context.acceptsHoles,
  });
  const fetching: Fetching = { context, plan, spool, queue, signal: controller.signal };
  let headStart: HeadStart | undefined;
  let spare: StreamSource | undefined;
  try {
    if (!isRecording) await discardIfChanged(fetching, earlier);
    const saving = context.savedPlan.save(
      isRecording ? { ...plan, isLive: true, lanes: plan.lanes.map((lane) => ({ ...lane, segments: [] })) } : plan,
    );
    if (!isRecording && !isTextAlone && !plan.adBreaks?.length && isOneRun(plan)) headStart = startEarly(fetching);
    const [fetched] = await Promise.all([
      isRecording ? record(fetching, controller, source.reload) : fetchOnDemand(fetching),
      saving,
    ]);
    if (isTextAlone) return await finishSubtitles(fetching, source.plan, fetched, subtitles);
    await fetchLeadIn(fetching);
    const adBreaks = fetched.adBreaks ?? plan.adBreaks;
    const whole = { ...fetching, plan: { ...plan, isLive: isRecording, adBreaks } };
    return await finish(whole, fetched, headStart, subtitles);
  } catch (error) {
    spare = await findSpare(error, source, fetching);
    if (!spare) throw error;
  } finally {
    controller.abort();
    release();
    await Promise.all([queue.idle(), headStart?.abandon()]);
    await spool.close();
  }
  return saveStream(spare, plan, context, subtitles);
}

function startEarly({ context, plan, queue, spool, signal }: Fetching): HeadStart {
  const { controller } = childController(signal);
  const fed = new Set<Stored>();
  const options = { path: join(context.scratchDir, 'run'), clip: plan.clip, isLast: true, signal: controller.signal };
  // Whatever goes wrong here shows again, with its proper message, when the run is muxed in the ordinary way.
  const inputs = arrivingInputs(plan, queue, spool, fed);
  const muxed = inputs.then((all) => flushingMeanwhile(options.path, mux(all, options, context)));
  const piece = muxed.catch(() => undefined);
  // Starting a tool holds the engine up, and the mux starts several. This one can wait until half has arrived.
  const items = itemsOf(plan.lanes);
  const probed = Promise.all([inputs, queue.stored(items[items.length >> 1]?.key ?? '')]).then(
    () => probeWhenWritten(context.tools, options.path, muxed, controller.signal),
    () => undefined,
  );
  const abandon = (): Promise<unknown> => {
    controller.abort();
    return Promise.all([piece, probed]);
  };
  return { piece, probed, fed, abandon };
}

async function finish(
  { context, plan, spool }: Fetching,
  fetched: Fetched,
  headStart: HeadStart | undefined,
  beside: SubtitleTrack[],
): Promise<Outcome> {
  context.meter.stage = 'assemble';
  const runs = layOut(await mendTiming(storedLanes(plan, spool), spool), plan);
  const garbled = describeGarbled(runs);
  if (garbled && !plan.isLive && !context.acceptsHoles) throw new ReelinError('incomplete', garbled);
  if (runs.length > 1) await headStart?.abandon();
  const early = runs.length === 1 ? await headStart?.piece : undefined;
  // A segment that was fetched a second time is not the one that went into the early mux.
  const final = new Set(runs[0]?.flatMap(({ segments }) => segments));
  const isEarlyRight = headStart?.fed.size === final.size && [...final].every((stored) => headStart.fed.has(stored));
  context.log(`Assembling ${runs.length} run(s)${early && isEarlyRight ? ', muxed while fetching' : ''}.`);

  const pieces = await mapTogether(runs, 3, context.signal, async (run, signal, index) => {
    const inputs = (): Promise<Parameters<typeof mux>[0]> =>
      Promise.all(run.map((lane) => storedInput(lane, spool, context)));
    const options = {
      path: join(context.scratchDir, `run-${index}`),
      clip: plan.clip,
      window: windowOf(run, plan.adBreaks ?? []),
      isLast: index === runs.length - 1,
      signal,
    };
    const piece = early && isEarlyRight ? early : await mux(await inputs(), options, context);
    if (runs.length === 1) context.meter.stage = 'verify';
    return verifiedPiece(
      piece,
      run.map(({ segments }) => segments),
      runs.length > 1,
      { ...context, signal },
      piece === early ? headStart?.probed : undefined,
    );
  });
  const subtitles: Trimmings['subtitles'] = async (placed, notices) => [
    ...(await readSubtitles(storedLanes(plan, spool, 'text'), placed, spool, notices)),
    ...beside,
  ];
  const outcome = await assemble(pieces, { chapters: plan.chapters, subtitles }, context);
  const notices = [
    ...plan.notices,
    ...fetched.notices,
    ...outcome.notices,
    ...sourceFaults(plan, runs, pieces, fetched),
    ...(garbled ? [garbled] : []),
    // Where the manifest lists sound tracks, the choice among them has said what is missing.
    ...(plan.lanes.some(({ role, keeps }) => role === 'audio' || keeps?.audioTrack)
      ? []
      : missingSound(pieces[0]?.streams ?? [], context.choice)),
  ];
  return { ...outcome, notices, isIncomplete: fetched.isIncomplete || garbled !== undefined };
}

/** Runs are cut between segments only, and AAC does not decode with the settings of other frames. */
function describeGarbled(runs: Run[]): string | undefined {
  const changing = runs
    .flat()
    .flatMap(({ segments }) => segments)
    .filter(({ facts }) => Object.values(facts.codings ?? {}).some((codings) => codings.length > 1));
  if (changing.length === 0) return undefined;
  const where = describeSpans(spans(changing.map(({ slot }) => slot)));
  return `The sound changes its format inside a segment, so some of it is lost at ${where}.`;
}

/** Ways in which the stream, though fetched whole, is not what its manifest says. */
function sourceFaults(plan: Plan, runs: Run[], pieces: MeasuredPiece[], fetched: Fetched): string[] {
  const notices: string[] = [];
  const lossy = runs.flat().flatMap(({ segments }) => segments.filter(({ facts }) => facts.hasLostPackets));
  if (lossy.length > 0)
    notices.push(`The source itself is damaged at ${describeSpans(spans(lossy.map(({ slot }) => slot)))}.`);
  const hasSound = pieces.some(({ streams }) => streams.some(({ kind }) => kind === 'audio'));
  if (!hasSound && kindsOfCodecs(plan.lanes[0]?.track.codecs).includes('audio'))
    notices.push('The playlist names sound, but the stream has none.');
  const listed = (plan.lanes[0]?.segments ?? []).reduce((sum, { durationSeconds }) => sum + durationSeconds, 0);
  const held = pieces.reduce((sum, { measured }) => sum + Math.max(...measured.map(({ endSeconds }) => endSeconds)), 0);
  const isListed = !plan.lanes[0]?.segments.some(({ isDurationGuessed }) => isDurationGuessed);
  if (isListed && !plan.isLive && !plan.clip && !fetched.isIncomplete && held < listed - Math.max(1.5, listed * 0.02)) {
    notices.push(`The manifest says ${formatClock(listed)}, but the stream holds ${formatClock(held)}.`);
  }
  return notices;
}
