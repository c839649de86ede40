import { mkdtemp, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { childController } from '../../shared/basics/concurrency.ts';
import { errorFrom, type ReelinError } from '../../shared/basics/errors.ts';
import { Meter } from '../../shared/fetching/meter.ts';
import { reportOf } from '../../shared/jobs/error-report.ts';
import { secretsOf } from '../../shared/jobs/session.ts';
import type { OpenTask, TaskSetup } from '../pipeline/open-task.ts';
import { openTask } from '../pipeline/open-task.ts';
import { WHOLE_FOLDER } from '../platform/held-files.ts';
import { privateFolder } from '../platform/home.ts';
import { admit } from './admission.ts';
import type { StoredRequest } from './request.ts';
import { settingsForInspection } from './rules/facts.ts';
import type { InspectorServices } from './services.ts';

/** A task that is no job, and saves nothing. */
export interface Lookup extends OpenTask {
  /** The same error, without the session's secrets. */
  cleaned(error: unknown): ReelinError;
  /** Ends its requests, and deletes its folder. */
  close(): Promise<void>;
}

/** Sets up a look at a source, under the site lists and the proxy that its job would have. */
export async function openLookup(
  given: StoredRequest,
  shared: InspectorServices,
  signal: AbortSignal,
): Promise<Lookup> {
  const stored = settingsForInspection(given, shared.readRules(), shared.readSettings());
  const request = admit(given, stored);
  const folder = await mkdtemp(join(privateFolder(shared.home, 'secrets', 'inspections'), 'source-'));
  const { controller, release } = childController(signal);
  const close = (): Promise<void> => {
    controller.abort();
    release();
    return rm(folder, WHOLE_FOLDER);
  };
  const setup: TaskSetup = {
    request,
    // Someone is waiting for the answer.
    settings: { ...stored, retries: Math.min(1, stored.retries) },
    acceptsHoles: false,
    workDir: folder,
    secretDir: folder,
    meter: new Meter(),
    observer: { describe: () => {}, askForRenewal: () => {} },
    log: () => {},
    signal: controller.signal,
    stopSignal: controller.signal,
  };
  const opened = await openTask(setup, shared).catch(async (error) => {
    await close();
    throw errorFrom(reportOf(error, secretsOf(request.session)));
  });
  return { ...opened, close, cleaned: (error) => errorFrom(reportOf(error, secretsOf(opened.task.request.session))) };
}
