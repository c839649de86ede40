export const JOB_STATES = ['queued', 'running', 'paused', 'waiting', 'done', 'failed', 'cancelled'] as const;
export type JobState = (typeof JOB_STATES)[number];

/** Whether the job moves on without anyone's help. */
export function isActive(state: JobState): boolean {
  return state === 'queued' || state === 'running';
}
