import { setTimeout as sleep } from 'node:timers/promises';
import type { Command } from 'commander';
import { isActive } from '../../../shared/jobs/job-states.ts';
import type { CommandInput } from '../../../shared/protocol/commands.ts';
import { oneOf } from './requests.ts';
import { call, say, sayJson, withEngine } from './terminal.ts';

const FOLLOW_MS = 300;

export function addLogCommands(program: Command): void {
  program
    .command('logs')
    .description('show a job’s log, or the engine’s')
    .argument('[id]', 'from “reelin list”')
    .option('-f, --follow', 'keep showing new lines, until the job has ended')
    .addOption(
      oneOf('--level <level>', 'this level and graver ones', ['debug', 'info', 'warn', 'error']).default('info'),
    )
    .option('--search <words>', 'only lines with these words')
    .option('--json', 'print one line of JSON for each entry')
    .action(showLog);
  program
    .command('diagnostics')
    .description('print a report that is safe to post')
    .argument('[id]', 'a job whose log to include')
    .option('--json', 'print JSON')
    .action(async (id, { json }) => {
      const report = await call('logs.diagnostics', { id });
      return json ? sayJson(report) : say(report.text);
    });
}

function showLog(
  id: string | undefined,
  { follow, json, ...filter }: CommandInput<'logs.read'> & { follow?: boolean; json?: boolean },
): Promise<void> {
  return withEngine(async ({ client }) => {
    for (let cursor: string | undefined; ; await sleep(FOLLOW_MS)) {
      // Asked first, so that the last lines of a job that ends in between are not lost.
      const goesOn = follow && (id === undefined || isActive((await client.call('jobs.get', { id })).state));
      const read = await client.call('logs.read', { ...filter, id, cursor });
      for (const entry of read.entries)
        json ? sayJson(entry) : say(`${entry.at} ${entry.level.padEnd(5)} ${entry.message}`);
      if (!goesOn) return;
      ({ cursor } = read);
    }
  });
}
