import { setMaxListeners } from 'node:events';
import { appendFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { writtenHostFiles } from '../install/host-files.ts';
import { watchStandalone } from '../install/standalone.ts';
import { crashLog, startEngine } from '../platform/start-engine.ts';
import { IS_WINDOWS } from '../platform/windows/api.ts';
import '../../shared/protocol/jitless.ts';
import { redactText } from '../../shared/text/redact.ts';
import { refreshHostFiles } from '../install/host-files.ts';
import { thisSystem } from '../install/system.ts';
import { Network } from '../network/network.ts';
import { BUILD } from '../platform/build.ts';
import { homeFolder, privateFolder } from '../platform/home.ts';
import { createHandlers } from './handlers/index.ts';
import { becomeEngine } from './lock.ts';
import { listen } from './server.ts';
import { assembleEngine } from './services.ts';

const IDLE_MS = Number(process.env.REELIN_IDLE_MS) || 60_000;
const FIRST_CALL_MS = 20_000;
const SHUTDOWN_MS = 10_000;

async function main(): Promise<void> {
  // Each of a job's many requests listens to its one signal, which Node would report as a leak.
  setMaxListeners(0);
  const home = privateFolder(homeFolder());
  if (!(await becomeEngine(home))) process.exit(0);
  // The shell script that browsers start holds the PATH that setup saw. The batch file cannot hold every text.
  if (IS_WINDOWS)
    process.env.PATH = `${process.env.PATH ?? ''};${(await writtenHostFiles(thisSystem(home)))?.searchPath ?? ''}`;
  const services = assembleEngine(home, new Network());
  const { events, browsers, queue, inspector, restreams, logs } = services;
  process.on('exit', services.database.seal);
  logs.app(`Reelin ${BUILD.version} started, on Node ${process.versions.node}.`);
  // One job's stray rejection must not take the others down.
  process.on('unhandledRejection', (error) => logs.app(describe(error), 'error'));

  let isStopping = false;
  const stop = async (isHandover: boolean): Promise<void> => {
    if (isStopping) return;
    isStopping = true;
    stopListening();
    services.subscriptions.close();
    inspector.close();
    logs.app(isHandover ? 'Handing over to a newer engine.' : 'Stopping.');
    events.emit({ event: 'engine.stopping', data: { isHandover } });
    await Promise.race([Promise.all([queue.shutDown(), restreams.endWhere(() => true)]), sleep(SHUTDOWN_MS)]);
    // Exiting closes the clients' sockets and frees the lock together, so none of them finds the lock still held.
    process.exit(0);
  };

  let peers = 0;
  // Whoever started the engine gets the time to reach it, however short the idle time is.
  let isAwaited = true;
  const isIdle = (): boolean => peers === 0 && !services.isBusy() && !(isAwaited && performance.now() < FIRST_CALL_MS);
  const idleTimer = setTimeout(() => (isIdle() ? stop(false) : idleTimer.refresh()), IDLE_MS);
  events.listeners.add(() => idleTimer.refresh());
  const stopListening = await listen(home, {
    handlers: createHandlers(services, stop),
    onOpen: () => {
      isAwaited = false;
      peers++;
    },
    onClose: (peer) => {
      peers--;
      services.extensions.delete(peer);
      events.listeners.delete(peer.send);
      browsers.detach(peer);
      void restreams.endWhere(({ owner }) => owner === peer);
      idleTimer.refresh();
    },
  });
  for (const signal of ['SIGTERM', 'SIGINT', 'SIGHUP']) process.on(signal, () => stop(false));
  watchStandalone((isReplaced) => {
    void stop(isReplaced);
    // It waits for the lock, and then takes up the jobs.
    if (isReplaced) startEngine(home);
  });
  services.advance();
  refreshHostFiles(thisSystem(home)).then(
    (isDone) => isDone && logs.app('The browsers now start this version.'),
    (error) => logs.app(`The launcher could not be renewed: ${describe(error)}`, 'warn'),
  );
}

function describe(error: unknown): string {
  return error instanceof Error ? (error.stack ?? error.message) : String(error);
}

main().catch((error) => {
  const line = `${new Date().toISOString()} ${redactText(describe(error))}`;
  if (IS_WINDOWS) appendFileSync(crashLog(homeFolder()), `${line}\n`);
  else console.error(line);
  process.exit(1);
});
