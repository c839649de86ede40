import type { Job, JobAction } from '../../shared/jobs/job.ts';
import type { Conflict } from '../../shared/jobs/request.ts';

export type Step = 'transcribe' | 'upload';

/** A job as it is stored. Its request, which holds credentials, is kept apart in `JobSecrets`. */
export interface JobRecord extends Omit<Job, 'actions'> {
  /** Absent once nothing is left to clean up. */
  workDir?: string;
  acceptsHoles?: boolean;
  /** The lowest starts first. */
  rank: number;
  /** What the user said to do if its name is taken. */
  answer?: Conflict;
  /** Present once its files are saved: what is still to be done with them. */
  steps?: Step[];
  /** How often the first of those has failed. */
  waits?: number;
  /** Jobs of one group start at least this far apart. */
  pace?: { group: string; gapMs: number };
  /** A rule has skipped it. */
  isSkipped?: boolean;
}

/** What the user can do with a job in its present state. */
export function actionsOf({ state, isLive, error, progress, startAt }: JobRecord): JobAction[] {
  switch (state) {
    case 'queued':
      return startAt ? ['start', 'pause', 'cancel'] : ['pause', 'cancel'];
    case 'running':
      if (!isLive) return ['pause', 'cancel'];
      return progress?.stage === 'fetch' || progress?.stage === 'resolve' ? ['stop', 'cancel'] : ['cancel'];
    case 'paused':
      return ['resume', 'cancel'];
    case 'waiting':
      return error?.code === 'name_taken' ? ['cancel'] : ['resume', 'keep', 'cancel'];
    case 'failed':
      return error?.code === 'incomplete' ? ['retry', 'keep', 'remove'] : ['retry', 'remove'];
    default:
      return ['remove'];
  }
}

/** A job as clients see it. */
export function viewOf(record: JobRecord): Job {
  const { workDir: _workDir, acceptsHoles: _acceptsHoles, rank: _rank, answer: _answer, ...job } = record;
  const { steps: _steps, waits: _waits, pace: _pace, isSkipped: _isSkipped, ...shown } = job;
  return { ...shown, actions: actionsOf(record) };
}
