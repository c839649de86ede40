import { hasCode, ReelinError } from '../../../shared/basics/errors.ts';
import type { Job } from '../../../shared/jobs/job.ts';
import { isActive } from '../../../shared/jobs/job-states.ts';
import type { Call } from '../../../shared/protocol/caller.ts';
import { plural } from '../../../shared/text/format.ts';
import type { EngineClient } from '../client.ts';
import { ProgressDisplay, reportJob } from './display.ts';
import { connect, EXIT, onCtrlC, warn } from './terminal.ts';

/** An engine that dies this often is not going to finish the job. */
const MAX_RECONNECTS = 10;

/** Starts jobs and follows them until each is at rest, across restarts of the engine. Sets the exit code. */
export async function watchJobs(
  isJson: boolean,
  start: (call: Call, interruption: AbortSignal) => Promise<string[]>,
  /** For jobs that are not this command's own. */
  { leavesAtCtrlC = false } = {},
): Promise<void> {
  const display = new ProgressDisplay(!isJson);
  const open = new Map<string, Job | undefined>();
  let { client } = await connect();
  const interruption = leavesAtCtrlC ? new AbortController().signal : onCtrlC();
  for (const id of await start(client.call, interruption).catch(closing(client))) open.set(id, undefined);
  if (interruption.aborted) {
    await client.call('jobs.act', { action: 'cancel', ids: [...open.keys()] }).finally(() => client.close());
    warn(`Cancelled ${plural(open.size, 'job')}.`);
    process.exitCode = EXIT.interrupted;
    return;
  }

  const end = (): void => {
    const idsOf = (isLive: boolean): string[] =>
      [...open].flatMap(([id, job]) => (Boolean(job?.isLive) === isLive ? [id] : []));
    client.call('jobs.act', { action: 'cancel', ids: idsOf(false) }).catch(() => {});
    client.call('jobs.act', { action: 'stop', ids: idsOf(true) }).catch(() => {});
  };
  interruption.addEventListener('abort', end);

  const followEntries = ({ title, notices }: Job, ids: string[]): void => {
    for (const line of [`${title}: ${plural(ids.length, 'job')}.`, ...notices]) warn(line);
    for (const id of ids) open.set(id, undefined);
    if (interruption.aborted) end();
    // If the engine goes meanwhile, the loop below asks again.
    for (const id of ids) client.call('jobs.get', { id }).then(see, () => {});
  };
  const see = (job: Job): void => {
    if (!open.has(job.id)) return;
    open.set(job.id, job);
    if (!isActive(job.state)) {
      open.delete(job.id);
      display.clear();
      if (job.items) followEntries(job, job.items);
      else reportJob(job, isJson);
      if (job.state !== 'done') process.exitCode ||= interruption.aborted ? EXIT.interrupted : EXIT.failed;
    }
    if (job.state !== 'queued' || open.size < 100)
      display.show([...open.values()].filter((each) => each !== undefined));
    if (open.size === 0) client.close();
  };

  for (let reconnects = 0; open.size > 0; reconnects++) {
    let wasStopped = false;
    client.onEvent = (event) => {
      if (event.event === 'job.updated') see(event.data);
      if (event.event === 'job.removed' && open.delete(event.data.id) && open.size === 0) client.close();
      if (event.event === 'engine.stopping') wasStopped = !event.data.isHandover;
    };
    try {
      await client.call('events.subscribe', {});
      for (const id of [...open.keys()]) if (open.has(id)) see(await client.call('jobs.get', { id }));
      await client.closed;
    } catch (error) {
      if (!hasCode(error, 'engine_unavailable')) throw error;
    }
    if (open.size === 0) break;
    display.clear();
    if (wasStopped || reconnects === MAX_RECONNECTS) {
      const { code, message } = new ReelinError(
        'engine_unavailable',
        'The engine stopped. The job goes on when it next starts.',
      );
      for (const job of open.values())
        if (job) reportJob({ ...job, state: 'queued', error: { code, message } }, isJson);
      process.exitCode = EXIT.failed;
      break;
    }
    if (!isJson) warn('The engine restarted. Going on.');
    ({ client } = await connect());
  }
  client.close();
}

function closing(client: EngineClient): (error: unknown) => never {
  return (error) => {
    client.close();
    throw error;
  };
}
