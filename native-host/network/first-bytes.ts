import { childController } from '../../shared/basics/concurrency.ts';
import { stallFailure } from '../../shared/fetching/failures.ts';
import { STALL_MS } from './watchdog.ts';

/** How long a server may take to begin, as one does that encodes on demand. */
const PATIENCE_MS = 35_000;

/**
 * Waits for a reply to begin. Silence may mean a lost request or a busy server, so after a while the request is sent
 * once more while the first stays open. The first good answer wins, and the other request is ended.
 */
export function firstAnswer<Answer extends { status: number }>(
  send: (signal: AbortSignal) => Promise<Answer>,
  host: string,
  signal: AbortSignal,
  isPatient: boolean,
): Promise<Answer> {
  const tries: AbortController[] = [];
  const timers: NodeJS.Timeout[] = [];
  return new Promise((resolve, reject) => {
    const settle = (winner: AbortController | undefined, outcome: () => void): void => {
      for (const timer of timers) clearTimeout(timer);
      for (const other of tries.splice(0)) if (other !== winner) other.abort();
      outcome();
    };
    const start = (isFirst: boolean): void => {
      // Its listener goes with the request's own signal.
      const { controller } = childController(signal);
      tries.push(controller);
      // The second may be refused just because the first is open, or has used the link up.
      send(controller.signal).then(
        (answer) => (isFirst || answer.status < 400 ? settle(controller, () => resolve(answer)) : controller.abort()),
        (error) => isFirst && settle(undefined, () => reject(error)),
      );
    };
    const giveUp = (): void => {
      const failure = stallFailure(host);
      settle(undefined, () => reject(Object.assign(failure, { wasSentTwice: isPatient })));
    };
    timers.push(setTimeout(giveUp, isPatient ? PATIENCE_MS : STALL_MS));
    if (isPatient) timers.push(setTimeout(start, STALL_MS, false));
    start(true);
  });
}
