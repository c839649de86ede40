import { existsSync } from 'node:fs';
import { Argument, type Command } from 'commander';
import { formatBytes, plural } from '../../../shared/text/format.ts';
import { autostartOf, isAutostartOn, switchAutostart } from '../../install/autostart.ts';
import { launcherPath, thisSystem } from '../../install/system.ts';
import { homeFolder } from '../../platform/home.ts';
import { findProgram } from '../../platform/locate.ts';
import { findEngine, stopEngine } from '../client.ts';
import { say, sayJson, tell, warn } from './terminal.ts';

export function addEngineCommands(program: Command): void {
  const engine = program.command('engine').description('look at or stop the background process that runs the jobs');
  engine.command('status').description('say whether it is running').option('--json', 'print JSON').action(engineStatus);
  engine.command('stop').description('stop it; unfinished jobs go on at its next start').action(engineStop);
  engine
    .command('autostart')
    .description('start it at login, for subscriptions and unfinished jobs')
    .addArgument(new Argument('[state]', 'without this, say which it is').choices(['on', 'off']))
    .action(autostart);
}

async function autostart(state: 'on' | 'off' | undefined): Promise<void> {
  const system = thisSystem(homeFolder());
  if (state) await switchAutostart(system, state === 'on');
  const isOn = isAutostartOn(system);
  const entry = autostartOf(system);
  const where = 'path' in entry ? entry.path : 'the Run key of the registry';
  tell({ isOn }, isOn ? `The engine starts at login, through ${where}` : 'The engine does not start at login.');
  if (isOn && !existsSync(launcherPath(system))) warn('Its launcher is missing. Run: reelin engine autostart on');
  if (isOn && 'link' in entry && !findProgram('systemctl'))
    warn('This system seems to have no systemd, which that needs.');
}

async function engineStatus({ json }: { json?: boolean }): Promise<void> {
  const home = homeFolder();
  const { client } = (await findEngine(home, 'cli')) ?? {};
  const status = await client?.call('engine.status', {}).finally(() => client.close());
  if (json) sayJson({ running: status !== undefined, pid: null, home, ...status });
  else if (status)
    say(
      `The engine is running: version ${status.version}, process ${status.pid}, ${plural(status.activeJobs, 'active job')}${status.freeBytes === undefined ? '' : `, ${formatBytes(status.freeBytes)} free`}.`,
    );
  else say('The engine is not running. It starts by itself when it is needed.');
  if (!json) for (const warning of status?.warnings ?? []) warn(warning);
}

async function engineStop(): Promise<void> {
  const wasRunning = await stopEngine(homeFolder());
  tell({ wasRunning }, wasRunning ? 'The engine has stopped.' : 'The engine was not running.');
}
