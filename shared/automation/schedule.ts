import { Cron } from 'croner';
import { ReelinError } from '../basics/errors.ts';
import { readTime } from '../text/time.ts';

const MIN_INTERVAL_MS = 60_000;
const MAX_INTERVAL_MS = 366 * 24 * 3600_000;
const MAX_USUAL_SPREAD_MS = 10 * 60_000;

/** The first time after `now` that an interval such as `6h`, or a cron line in local time, names. */
function following(schedule: string, now: number): number {
  const intervalMs = /[dhms]$/.test(schedule) ? 1000 * (readTime(schedule) ?? Number.NaN) : Number.NaN;
  if (intervalMs >= MIN_INTERVAL_MS && intervalMs <= MAX_INTERVAL_MS) return now + intervalMs;
  if (intervalMs >= 0) throw new ReelinError('bad_request', 'The interval must be between a minute and a year.');
  let next: Date | null;
  try {
    next = new Cron(schedule, { mode: '5-part' }).nextRun(new Date(now));
  } catch (cause) {
    const message = `“${schedule}” is neither an interval such as 30m, 6h or 1d, nor a cron line such as “0 7 * * 1-5”.`;
    throw new ReelinError('bad_request', message, { cause });
  }
  if (!next) throw new ReelinError('bad_request', `The cron line “${schedule}” names no time that will come.`);
  return next.getTime();
}

/**
 * Counted from now, so that however many checks were slept through, one makes up for them. A random delay keeps many
 * subscriptions from asking a site in the same second. Throws if the schedule is none.
 */
export function nextCheck(
  { schedule, spreadSeconds }: { schedule: string; spreadSeconds?: number | null },
  now: number,
  chance = Math.random(),
): number {
  const next = following(schedule, now);
  const periodMs = following(schedule, next) - next;
  const spreadMs =
    typeof spreadSeconds === 'number' ? spreadSeconds * 1000 : Math.min(periodMs / 10, MAX_USUAL_SPREAD_MS);
  return Math.round(next + chance * Math.min(spreadMs, periodMs));
}
