import type { Job } from '../../../shared/jobs/job.ts';
import { isActive } from '../../../shared/jobs/job-states.ts';
import type { EngineEvent } from '../../../shared/protocol/messages.ts';
import type { ReconnectingClient } from '../reconnecting-client.ts';

/** Asking now and then also brings back an engine that has crashed. */
const ASK_MS = 2000;

/** Follows a job until it is at rest, the time is up or the signal aborts, and gives it as it then is. */
export async function waitFor(
  engine: ReconnectingClient,
  id: string,
  timeoutMs: number,
  signal: AbortSignal,
  onJob: (job: Job) => void,
): Promise<Job> {
  let wake = (): void => {};
  const listener = ({ event, data }: EngineEvent): void => {
    if (event === 'job.updated' && data.id === id) isActive(data.state) ? onJob(data) : wake();
  };
  engine.listeners.add(listener);
  try {
    for (const deadline = Date.now() + timeoutMs; ; ) {
      const woken = new Promise<void>((resolve) => {
        wake = resolve;
        setTimeout(resolve, Math.min(ASK_MS, deadline - Date.now())).unref();
      });
      const job = await engine.call('jobs.get', { id });
      if (!isActive(job.state) || Date.now() >= deadline || signal.aborted) return job;
      await woken;
    }
  } finally {
    engine.listeners.delete(listener);
  }
}
