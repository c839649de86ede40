import { access } from 'node:fs/promises';
import { join } from 'node:path';
import { ReelinError } from '../../shared/protocol/errors.ts';
import type { Conflict } from '../../shared/protocol/request.ts';
import { convert } from '../output/convert.ts';
import { type Naming, namingOf } from '../output/naming.ts';
import { flushToDisk, publish } from '../output/publish.ts';
import { sidecarsFor } from '../output/sidecars.ts';
import { embedTags } from '../output/tags.ts';
import { readJson, writeJson } from '../transfer/disk.ts';
import type { JobContext, Outcome } from './context.ts';
import { produce } from './produce.ts';
import { saveByFallback } from './save-fallback.ts';
import { saveFromPage } from './save-from-page.ts';
import { withSideSubtitles } from './save-subtitles.ts';

type Ready = Outcome & { naming: Naming };

export interface Saved extends Pick<Outcome, 'notices' | 'items'> {
  files: string[];
  names?: Naming['values'];
}

/** resolve → select → fetch → assemble → verify → convert → publish. `onConflict` is asked at the last moment. */
export async function runPipeline(
  context: JobContext,
  outDir: string,
  onConflict: () => Conflict,
  mayTake: (path: string) => boolean,
): Promise<Saved> {
  // Finding out now spares the user a long download that could not be finished.
  context.tools.path('ffmpeg');
  context.tools.path('ffprobe');
  const readyPath = join(context.workDir, 'ready.json');
  let ready = await readyOutcome(readyPath);
  if (!ready) {
    const produced = await produce(context)
      .catch((error) => saveFromPage(error, context))
      .catch((error) => saveByFallback(error, context));
    if (produced.items) return { ...produced, files: [] };
    ready = await finish(produced, context);
  }
  context.meter.stage = 'publish';
  await Promise.all(ready.outputs.map(({ path }) => flushToDisk(path)));
  await writeJson(readyPath, ready);
  context.signal.throwIfAborted();
  const { files, notice } = await publish(ready, outDir, ready.naming.parts, onConflict(), mayTake);
  return { files, notices: [...ready.notices, ...(notice ? [notice] : [])], names: ready.naming.values };
}

async function finish(produced: Outcome, context: JobContext): Promise<Ready> {
  const converted = await withSideSubtitles(await convert(produced, context), context);
  if (converted.outputs.length === 0)
    throw new ReelinError('no_such_track', converted.notices.join(' ') || 'There are no subtitles.');
  if (converted.outputs.some(({ path }) => path === context.request.localFile))
    throw new ReelinError('bad_request', 'That would change nothing. Choose another preset, a format or a time range.');
  const outcome = await embedTags(converted, context);
  const naming = await namingOf(outcome, context);
  return { ...outcome, naming, outputs: [...outcome.outputs, ...(await sidecarsFor(outcome, naming, context))] };
}

/** The verified files of a run that was cut off, or had to ask, while it was naming them. */
async function readyOutcome(path: string): Promise<Ready | undefined> {
  const outcome = await readJson<Ready>(path);
  return Promise.all(outcome?.outputs.map((output) => access(output.path)) ?? []).then(
    () => outcome,
    () => undefined,
  );
}
