import { ReelinError } from '../../../shared/basics/errors.ts';
import type { CommandOutput } from '../../../shared/protocol/commands.ts';
import type { workerCommands } from '../../../shared/protocol/worker-commands.ts';
import type { Handlers } from '../dispatch.ts';
import type { EngineServices } from '../services.ts';

/** BullMQ hands a dead worker's job on well before this. It is for one whose entry Redis has lost. */
const LEASE_MS = 30_000;
/** A worker that has reported since is alive, whatever has become of its lock in Redis. */
const ALIVE_MS = 4000;
/** More wait in the database for their turn. */
const MAX_OFFERS = 2000;

export function workerHandlers({
  queue: { offering },
  records,
  workforce,
  logs,
}: EngineServices): Pick<Handlers, keyof typeof workerCommands> {
  const list = (): CommandOutput<'workers.list'> => {
    const names = offering.all().map(({ lease }) => lease.worker);
    const workers = workforce.workers.map((worker) => ({
      ...worker,
      runningJobs: names.filter((name) => name === worker.name).length,
    }));
    return { isOn: workforce.isOn, workers, problem: workforce.problem };
  };
  const takeBackIfSilent = async (limitMs: number, ofJobId?: string): Promise<void> => {
    const silent = offering
      .all()
      .filter(({ jobId, lease }) => jobId === (ofJobId ?? jobId) && lease.silentMs > limitMs);
    for (const { jobId, lease } of silent)
      logs.app(`The worker ${lease.worker} has fallen silent, so job ${jobId} is queued again.`, 'warn');
    await Promise.all(silent.map(({ takeBack }) => takeBack()));
  };
  return {
    'workers.list': list,
    'workers.use': async ({ isOn }) => {
      workforce.use(isOn);
      if (!isOn) await Promise.all(offering.all().map(({ takeBack }) => takeBack()));
      return list();
    },
    'workers.offers': async (state) => {
      if (!workforce.hasServer) for (const { lease } of offering.all()) lease.excuse();
      workforce.hear(state);
      await takeBackIfSilent(LEASE_MS);
      return { ids: offering.offers().slice(0, MAX_OFFERS) };
    },
    'workers.claim': async ({ id, worker }) => {
      await takeBackIfSilent(ALIVE_MS, id);
      const lease = await offering.claim(id, worker);
      const taskPath = await lease?.taskPath;
      return taskPath ? { lease: lease?.id, taskPath } : {};
    },
    'workers.report': (report) => offering.find(report.lease)?.lease.report(report) ?? { order: 'drop' },
    'workers.inbox': ({ lease }) => {
      const folder = offering.find(lease)?.lease.inbox;
      if (!folder) throw new ReelinError('wrong_state', 'The job is no longer this worker’s.');
      return { folder };
    },
    'workers.finish': async ({ lease: id, error, isReturned }) => {
      const { lease, takeBack } = offering.find(id) ?? {};
      if (isReturned) await takeBack?.();
      return { isAccepted: Boolean(await lease?.finish({ error })) };
    },
    'workers.over': ({ ids }) => ({ ids: ids.filter((id) => !records.open.get(id)?.workDir) }),
  };
}
