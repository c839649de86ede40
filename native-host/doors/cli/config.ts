import { resolve } from 'node:path';
import { type Command, InvalidArgumentError } from 'commander';
import { ReelinError } from '../../../shared/basics/errors.ts';
import { PATH_SETTINGS } from '../../../shared/settings/access.ts';
import { nameNotFound } from '../../../shared/text/suggest.ts';
import { expandHome } from '../../platform/home.ts';
import { say, sayJson, tell, withEngine } from './terminal.ts';
import { parseList, parseQuality, parseRate } from './values.ts';

export function addConfigCommands(program: Command): void {
  const config = program.command('config').description('read or change settings');
  config
    .command('get')
    .description('print one setting, or all')
    .argument('[key]')
    .option('--json', 'print JSON')
    .action(getConfig);
  config
    .command('set')
    .description('change a setting')
    .argument('<key>')
    .argument('<value>')
    .action((key, value) => setConfig(key, value));
  config
    .command('unset')
    .description('restore a setting’s default')
    .argument('<key>')
    .action((key) => setConfig(key, undefined));
}

function written(key: string, value: unknown): string {
  if (!Array.isArray(value)) return String(value);
  return value.map((each) => each.id ?? each).join(key === 'langTagRules' ? '; ' : ',');
}

async function getConfig(key: string | undefined, { json }: { json?: boolean }): Promise<void> {
  const settings: Record<string, unknown> = await withEngine(({ client }) => client.call('settings.get', {}));
  if (key !== undefined && !Object.hasOwn(settings, key)) throw nameNotFound('setting', key, Object.keys(settings));
  if (json) sayJson(key ? settings[key] : settings);
  else if (key) say(written(key, settings[key]));
  else
    for (const [name, value] of Object.entries(settings)) say(`${name.padEnd(22)} ${written(name, value)}`.trimEnd());
}

/** Without a text, the default is restored. */
async function setConfig(key: string, text: string | undefined): Promise<void> {
  const settings: Record<string, unknown> = await withEngine(async ({ client }) => {
    // A file that has one bad value cannot be read, yet it can be mended by setting that value.
    const current: Record<string, unknown> = await client.call('settings.get', {}).catch(() => ({}));
    return client.call('settings.set', { key, value: text === undefined ? null : typed(key, text, current[key]) });
  });
  tell({ [key]: settings[key] }, `${key} = ${written(key, settings[key]).replace(/\/\/.*@/, '//…@')}`);
}

/** A command line has only text. The setting's present value shows what kind it should be. */
function typed(key: string, text: string, current: unknown): unknown {
  try {
    if (PATH_SETTINGS.some((name) => name === key)) return text && resolve(expandHome(text));
    if (key === 'quality') return parseQuality(text);
    if (key === 'speedLimit' || key === 'keepFreeBytes') return parseRate(text);
  } catch (error) {
    throw error instanceof InvalidArgumentError ? new ReelinError('bad_request', `${key}: ${error.message}`) : error;
  }
  if (key === 'langTagRules')
    return text
      .split(';')
      .map((rule) => rule.trim())
      .filter(Boolean);
  if (Array.isArray(current)) return parseList(text);
  if (typeof current === 'string') return text;
  if (/^(true|on|yes|false|off|no)$/i.test(text)) return /^(true|on|yes)$/i.test(text);
  return /^-?\d+(\.\d+)?$/.test(text) ? Number(text) : text;
}
