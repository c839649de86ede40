import { hasCode } from '../../../shared/basics/errors.ts';
import { Meter } from '../../../shared/fetching/meter.ts';
import { reportOf } from '../../../shared/jobs/error-report.ts';
import type { Log } from '../../../shared/jobs/log.ts';
import { secretsOf } from '../../../shared/jobs/session.ts';
import type { LogEntry } from '../../../shared/protocol/logs.ts';
import { redactText } from '../../../shared/text/redact.ts';
import { needsHost } from '../limits.ts';
import type { SaveResult, SaveTask, ToWorker } from '../messages.ts';
import { callBackground, receiveAnswer } from './background.ts';
import { storageFull } from './job-folder.ts';
import { saveInBrowser } from './pipeline.ts';
import { isPassingFailure } from './task.ts';
import '../../../shared/protocol/jitless.ts';

const REPORT_MS = 300;

addEventListener('message', ({ data }: MessageEvent<ToWorker>) =>
  'task' in data ? run(data.task) : receiveAnswer(data),
);

/** Runs one task and reports its end. To pause or cancel, the page ends this worker, as all its files can stand that. */
async function run(task: SaveTask): Promise<void> {
  const meter = new Meter();
  const secrets = secretsOf(task.request.session);
  const entries: LogEntry[] = [];
  const log: Log = (message, level = 'info') =>
    void entries.push({ at: new Date().toISOString(), level, message: redactText(message, secrets) });
  let title: string | undefined;
  const report = (): Promise<unknown> =>
    callBackground('report', { progress: meter.snapshot(), title, log: entries.splice(0) }).catch(() => {});
  const describe = (found: string): void => {
    title = found;
  };
  const timer = setInterval(report, REPORT_MS);
  const result = await saveInBrowser(task, { meter, log, describe }).then(
    (ready): SaveResult => ({ ready }),
    (error): SaveResult => resultOf(error, secrets),
  );
  clearInterval(timer);
  await report();
  await callBackground('end', { result });
}

function resultOf(thrown: unknown, secrets: string[]): SaveResult {
  const error = explained(thrown as Error);
  const { mayPass, plainFile } = error as Partial<Extract<SaveResult, { error: unknown }>>;
  return { error: reportOf(error, secrets), mayPass: mayPass ?? isPassingFailure(error), plainFile };
}

function explained(error: Error): Error {
  if (error.name === 'QuotaExceededError') return storageFull();
  return hasCode(error, 'verify_failed') ? needsHost('verify', error.message) : error;
}
