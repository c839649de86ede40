import { existsSync } from 'node:fs';
import { Argument, type Command } from 'commander';
import type { Check } from '../../install/check.ts';
import { diagnose, mend, toolCheck } from '../../install/doctor.ts';
import { extensionFolders } from '../../install/host-files.ts';
import { setUp } from '../../install/setup.ts';
import { thisSystem } from '../../install/system.ts';
import { uninstall } from '../../install/uninstall.ts';
import { homeFolder } from '../../platform/home.ts';
import { reachEngine, stopEngine } from '../client.ts';
import { call, EXIT, say, sayJson, tell, warn } from './terminal.ts';
import { repeatable } from './values.ts';

const MARKS = { ok: '✓', warning: '!', problem: '✗' };

export function addSetupCommands(program: Command): void {
  program
    .command('setup')
    .description('let the browser extension reach this program')
    .option('--browser <name>', 'only this browser, such as chrome or firefox; may be repeated', repeatable(String))
    .option('--profile <dir>', 'a Chromium user-data folder; may be repeated', repeatable(String))
    .option(
      '--extension-id <id>',
      'a further Chromium extension that may use it, such as a store’s copy',
      repeatable(String),
    )
    .action(setup);
  program
    .command('doctor')
    .description('check the installation, and say how to fix it')
    .option('--fix', 'mend what can be mended: registrations, the launcher, permissions, a missing yt-dlp')
    .action(doctor);
  program
    .command('uninstall')
    .description('take away what setup added; downloads are never touched')
    .option('--purge', 'delete the settings, subscriptions, passwords and history too')
    .action(async ({ purge = false }) => {
      const system = thisSystem(homeFolder());
      const removed = await uninstall(system, purge, stopEngine);
      const lines = removed.length > 0 ? removed.map((each) => `Removed ${each}`) : ['There was nothing to remove.'];
      if (!purge) lines.push(`Settings and history stay in ${system.home}. --purge deletes them.`);
      lines.push('To finish, remove the extension from your browsers, and run: npm uninstall -g reelin');
      tell({ removed }, lines.join('\n'));
    });
  const tools = program.command('tools').description('show ffmpeg and yt-dlp, and install or update yt-dlp');
  tools
    .command('status', { isDefault: true })
    .description('show where they are, and their versions')
    .option('--json', 'print JSON')
    .action(async ({ json }) => {
      const status = await call('tools.status', {});
      return json ? sayJson(status) : printChecks(status.tools.map(toolCheck));
    });
  tools
    .command('install')
    .alias('update')
    .description('get the newest yt-dlp from its official release, and Deno if it lacks a JavaScript runtime')
    .addArgument(new Argument('[tool]').choices(['yt-dlp', 'deno']))
    .option('--json', 'print JSON')
    .action(async (name, { json }) => {
      let result = await call('tools.install', { name: name ?? 'yt-dlp' });
      if (!name && result.tool.lacksJsRuntime) {
        // yt-dlp is of use without it.
        const deno = await call('tools.install', { name: 'deno' }).catch((error) => warn(error.message));
        if (deno) result = { ...deno, message: `${result.message}\n${deno.message}` };
      }
      return json ? sayJson(result) : say(result.message);
    });
}

async function setup({
  browser = [],
  profile = [],
  extensionId = [],
  json,
}: {
  browser?: string[];
  profile?: string[];
  extensionId?: string[];
  json?: boolean;
}): Promise<void> {
  const system = thisSystem(homeFolder());
  for (const folder of profile)
    if (!existsSync(folder))
      warn(`${folder} was not there, and is made. Check that it is the browser’s --user-data-dir.`);
  const registrations = await setUp(system, { browsers: browser, profiles: profile, extensionIds: extensionId });
  const { tools } = await call('tools.status', {});
  const folders = extensionFolders(system);
  if (json)
    return sayJson({
      registrations: registrations.map(({ label, manifestPath }) => ({ label, manifestPath })),
      tools,
      folders,
    });
  printChecks([
    ...registrations.map(
      ({ label, manifestPath }): Check => ({ name: label, level: 'ok', detail: `registered in ${manifestPath}` }),
    ),
    ...tools.map(toolCheck),
  ]);
  say(`
Now load the extension, if you have not yet.

  Chrome and its relatives: open chrome://extensions, switch on Developer mode, press “Load unpacked” and choose
    ${folders.chromium}

  Firefox: open about:debugging#/runtime/this-firefox, press “Load Temporary Add-on” and choose manifest.json in
    ${folders.firefox}`);
}

async function doctor({ json, fix }: { json?: boolean; fix?: boolean }): Promise<void> {
  const system = thisSystem(homeFolder());
  const connect = async () => (await reachEngine(system.home, 'cli')).client;
  const found = await diagnose(system, connect);
  const mended = fix ? await mend(found) : [];
  const checks = mended.length > 0 ? await diagnose(system, connect) : found;
  const isHealthy = checks.every(({ level }) => level !== 'problem');
  if (json) sayJson({ ok: isHealthy, checks, mended });
  else {
    if (mended.length > 0) say(`${mended.join('\n')}\n`);
    printChecks(checks);
    if (!fix && checks.some((check) => check.mend)) say('\n“reelin doctor --fix” mends what it can of this.');
  }
  if (!isHealthy) process.exitCode = EXIT.failed;
}

function printChecks(checks: Check[]): void {
  const width = Math.max(...checks.map(({ name }) => name.length));
  for (const { name, level, detail, fix } of checks) {
    say(`${MARKS[level]} ${name.padEnd(width)}  ${detail}`);
    if (fix) say(`  ${' '.repeat(width)}  To fix it: ${fix}`);
  }
}
