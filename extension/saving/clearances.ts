import type { Clearance } from '../platform/clearance.ts';
import { clearRequest } from '../platform/clearance.ts';
import type { ReplyKind } from '../platform/reply-head.ts';
import type { WorkerCalls } from './messages.ts';

/** Longer than a worker waits for a reply. */
const ABANDONED_MS = 60_000;

/** The requests that workers have been cleared for. One that is never released would block its address. */
export class Clearances {
  readonly #open = new Map<string, { jobId: string; clearance: Clearance; timer: ReturnType<typeof setTimeout> }>();

  async clear(jobId: string, url: string, headers: Record<string, string>): Promise<ReturnType<WorkerCalls['clear']>> {
    const clearance = await clearRequest(url, headers);
    const clearanceId = crypto.randomUUID();
    const timer = setTimeout(() => this.release(clearanceId, 'none'), ABANDONED_MS);
    this.#open.set(clearanceId, { jobId, clearance, timer });
    return { clearanceId, headers: clearance.headers };
  }

  async release(clearanceId: string, reply: ReplyKind): Promise<ReturnType<WorkerCalls['release']>> {
    const { clearance, timer } = this.#open.get(clearanceId) ?? {};
    clearTimeout(timer);
    this.#open.delete(clearanceId);
    return { seen: await clearance?.release(reply) };
  }

  releaseAll(ofJobId: string): void {
    for (const [clearanceId, { jobId }] of this.#open) if (jobId === ofJobId) void this.release(clearanceId, 'none');
  }
}
