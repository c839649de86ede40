/** The id of the engine on this computer. */
export const LOCAL = '';

/** The id of the engine that the browser is by itself. Its jobs' ids begin with it. */
export const BROWSER = 'browser';

/** Whether a host in this state leaves the browser to save by itself. */
export function isHostless(state: string): boolean {
  return state === 'missing' || state === 'absent' || state === 'broken';
}
