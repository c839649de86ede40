import { setFlagsFromString } from 'node:v8';
import { ENGINE_FLAGS } from '../platform/engine-flags.ts';

/**
 * V8 takes compiled code, Node's own modules included, only while its flags are those that it was compiled under.
 * So the flags stand at their defaults until the engine has started. Import this before anything else.
 */
const START_MS = 500;

/** The old generation grows in small steps. Most of the work is outside JavaScript, so inlining costs more than it saves. */
const RUNNING = '--heap-growing-percent=30 --no-turbo-inlining';
const DEFAULTS = '--heap-growing-percent=0 --turbo-inlining';

// The heap has its sizes by now, and keeps them.
setFlagsFromString(ENGINE_FLAGS.map((flag) => flag.replace(/=.*/, '=0')).join(' '));
setTimeout(() => setFlagsFromString(RUNNING), START_MS).unref();

/** Puts V8's flags back, so that the code cache which is written next fits a fresh start. */
export function restoreFlags(): void {
  setFlagsFromString(DEFAULTS);
}
