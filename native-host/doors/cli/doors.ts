import { Argument, type Command, InvalidArgumentError, Option } from 'commander';
import { loadBundle } from '../../platform/bundles.ts';
import { call, say, sayJson, sayTable, warn } from './terminal.ts';
import { parseCount, repeatable } from './values.ts';

interface Programs {
  api: typeof import('../http/main.ts');
  mcp: typeof import('../mcp/main.ts');
  workers: typeof import('../workers/main.ts');
  wizard: typeof import('./wizard.ts');
}

/** Loads a door that is bundled apart. */
export function load<Name extends keyof Programs>(name: Name): Programs[Name] {
  return loadBundle(name);
}

export function addDoorCommands(program: Command): void {
  program
    .command('serve')
    .description('offer the web page and the HTTP API, until it is stopped')
    .option('--host <address>', 'where to listen; 0.0.0.0 is everywhere', '127.0.0.1')
    .option('--port <number>', '0 takes a free one', parsePort, 7335)
    .option('--cert <file>', 'a PEM certificate, for HTTPS')
    .option('--key <file>', 'its private key')
    .option('--allow-host <name>', 'a further name that clients reach it by; may be repeated', repeatable(String))
    .option('--trust-proxy', 'it is behind a proxy that sets X-Forwarded-For')
    .option('--allow-private', 'let jobs fetch private addresses though it is reached from elsewhere')
    .option('--base-path <path>', 'the path that a proxy leaves before each request, such as /reelin')
    .option('--players', 'add audio players for voice-chat bots, by the Resonix protocol')
    .addOption(queueOption('run the jobs on workers, through this Redis'))
    .addHelpText(
      'after',
      `
Example:
  reelin serve &
  curl -H "Authorization: Bearer $(reelin token)" -d '{"url": "https://example.com/v.m3u8"}' http://127.0.0.1:7335/v1/jobs`,
    )
    .action((options) => load('api').serve(options));
  program
    .command('worker')
    .description('run a server’s jobs on this machine, until it is stopped; needs its REELIN_TOKEN')
    .addOption(queueOption('the server’s Redis').makeOptionMandatory())
    .requiredOption('--server <url>', 'the server’s address')
    .option('--name <name>', 'what its jobs show; default: this machine’s name', parseName)
    .option('--concurrency <number>', 'jobs at once; default: the simultaneousJobs setting here', parseConcurrency)
    .option('--allow-private', 'let its jobs fetch private addresses')
    .action((options) => load('workers').work(options));
  program
    .command('workers')
    .description('list the server’s workers')
    .addArgument(new Argument('[state]', 'off: run the jobs here again').choices(['off']))
    .action(listWorkers);
  program
    .command('token')
    .description('print the HTTP API’s token')
    .option('--renew', 'make a new one')
    .action((options) => load('api').showToken(options));
  program
    .command('mcp')
    .description('offer Reelin to an AI agent, by MCP over standard input and output')
    .action(() => load('mcp').serveMcp());
}

function parsePort(text: string): number {
  if (parseCount(text) > 65_535) throw new InvalidArgumentError('A port is at most 65535.');
  return Number(text);
}

/** A password in a flag shows in the list of processes, so the address may come from the environment. */
function queueOption(description: string): Option {
  return new Option('--queue <redis-url>', description).env('REELIN_QUEUE');
}

function parseConcurrency(text: string): number {
  if (parseCount(text) < 1 || Number(text) > 64) throw new InvalidArgumentError('It is from 1 to 64.');
  return Number(text);
}

function parseName(text: string): string {
  if (!/^.{1,100}$/.test(text)) throw new InvalidArgumentError('A name has up to 100 characters.');
  return text;
}

async function listWorkers(state: 'off' | undefined, { json }: { json?: boolean }): Promise<void> {
  const list = await (state ? call('workers.use', { isOn: false }) : call('workers.list', {}));
  if (json) return sayJson(list);
  if (!list.isOn) return say('Jobs run on this computer.');
  sayTable(
    list.workers.map(({ name, version, runningJobs, concurrency }) => [
      name,
      version,
      `${runningJobs} of ${concurrency} jobs`,
    ]),
  );
  if (list.problem) warn(list.problem);
}
