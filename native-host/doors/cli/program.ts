import { Command } from 'commander';
import { BUILD } from '../../platform/build.ts';
import { addConfigCommands } from './config.ts';
import { addDestinationCommands } from './destinations.ts';
import { addDoorCommands } from './doors.ts';
import { addEngineCommands } from './engine.ts';
import { addGetCommand } from './get.ts';
import { addInfoCommand } from './info.ts';
import { addJobCommands } from './jobs.ts';
import { addLibraryCommands } from './library.ts';
import { addLogCommands } from './logs.ts';
import { addPresetCommands } from './presets.ts';
import { addRestreamCommands } from './restream.ts';
import { addRuleCommands } from './rules.ts';
import { addSetupCommands } from './setup.ts';
import { addSubscriptionCommands } from './subscriptions.ts';
import { EXIT, sayJson } from './terminal.ts';
import { addToolCommands } from './tools.ts';
import { addWebhookCommands } from './webhooks.ts';

export const program = new Command('reelin')
  .description('Saves the video or audio behind a link: a complete, verified file, or a plain reason why not.')
  .version(BUILD.version)
  .showHelpAfterError('Add --help to see how it is used.')
  .addHelpText(
    'after',
    `
Examples:
  reelin                                   asks step by step
  reelin get https://example.com/v.m3u8 --quality 720
  reelin info https://example.com/watch    shows the formats on offer
  reelin get -i links.txt --preset mp3 --detach

Exit codes: 0 all is well, 1 a job or a command failed, 2 bad usage, 130 Ctrl-C.`,
  )
  .exitOverride(({ exitCode, message }) => {
    if (exitCode !== 0 && process.argv.includes('--json'))
      sayJson({ error: { code: 'bad_request', message: message.replace(/^error: /, '') } });
    process.exit(exitCode === 0 ? 0 : EXIT.usage);
  });

const GROUPS = {
  'Saving:': [addGetCommand, addInfoCommand, addPresetCommands],
  'Jobs:': [addJobCommands, addLogCommands],
  'What is saved:': [addLibraryCommands],
  'Playing:': [addRestreamCommands],
  'Unattended:': [addSubscriptionCommands, addRuleCommands, addDestinationCommands, addWebhookCommands],
  'For other programs:': [addDoorCommands],
  'Setting up:': [addSetupCommands, addToolCommands, addConfigCommands, addEngineCommands],
};
for (const [heading, additions] of Object.entries(GROUPS))
  for (const add of additions) add(program.commandsGroup(heading));

function offerJson(command: Command): void {
  const hasIt = command.options.some(({ long }) => long === '--json');
  if (command.commands.length === 0 && !hasIt && command.name() !== 'mcp') command.option('--json', 'print JSON');
  command.commands.forEach(offerJson);
}
offerJson(program);
