import { type Command, Option } from 'commander';
import type { Rule } from '../../../shared/automation/rule.ts';
import { ReelinError } from '../../../shared/basics/errors.ts';
import { formatBytes, formatClock } from '../../../shared/text/format.ts';
import { nameNotFound } from '../../../shared/text/suggest.ts';
import { pathOf } from './requests.ts';
import { call, say, sayJson, sayTable, tell, warn, withId } from './terminal.ts';
import { definedOnly, parseCount, parseList, parseRate, parseTime, repeatable } from './values.ts';

/** By the flag that sets it. */
const CONDITIONS = {
  site: 'sites',
  title: 'titles',
  uploader: 'uploaders',
  live: 'isLive',
  'min-length': 'minSeconds',
  'max-length': 'maxSeconds',
  'min-size': 'minBytes',
  'max-size': 'maxBytes',
};
const ACTIONS = { skip: 'skips', preset: 'preset', out: 'folder', destination: 'destination', proxy: 'proxy' };

type Options = Record<string, unknown> & { out?: string; unset?: string[]; on?: boolean; off?: boolean };

function withOptions(command: Command): Command {
  return command
    .optionsGroup('When all of these hold (of a repeated one, any):')
    .option('--site <pattern>', 'a domain or a pattern; may be repeated', repeatable(String))
    .option('--title <text>', 'the title contains this; * stands for anything; may be repeated', repeatable(String))
    .option('--uploader <text>', 'the uploader’s name contains this; may be repeated', repeatable(String))
    .option('--min-length <time>', 'it is at least this long, such as 20m', parseTime)
    .option('--max-length <time>', 'it is at most this long', parseTime)
    .option('--min-size <bytes>', 'its best quality is at least this large, such as 500M', parseRate)
    .option('--max-size <bytes>', 'its best quality is at most this large', parseRate)
    .option('--live', 'it is live')
    .option('--no-live', 'it is not live')
    .optionsGroup('Then:')
    .addOption(new Option('--skip', 'do not download it').conflicts(['preset', 'out', 'destination']))
    .option('--preset <id>', 'from “reelin presets”')
    .option('-o, --out <dir>', 'the folder to save in')
    .option('--destination <name>', 'from “reelin destinations”')
    .option('--proxy <address>', 'an HTTP or SOCKS proxy, or none');
}

export function addRuleCommands(program: Command): void {
  const rules = program
    .command('rules')
    .description('choose a preset, folder, destination or proxy by what is downloaded, or skip it')
    .addHelpText(
      'after',
      `
The first rule that matches applies. Examples:
  reelin rules add Shorts --site youtube.com --max-length 1m --skip
  reelin rules add Lectures --title lecture --preset 720p --out ~/Lectures
  reelin rules try https://example.com/watch`,
    );
  rules.command('list', { isDefault: true }).description('show them in their order').action(list);
  withOptions(rules.command('add').description('add one at the end').argument('<name>')).action((id, options) =>
    save({ id, conditions: {}, actions: {} }, options, true),
  );
  withOptions(
    rules
      .command('edit')
      .description('change one')
      .argument('<name>')
      .option('--unset <flags>', 'conditions and actions to take out, such as title,out', parseList)
      .option('--off', 'keep it, and pass it over')
      .option('--on', 'use it again'),
  ).action(async (id, options) => save(withId((await call('rules.list', {})).rules, id, 'rule'), options, false));
  rules
    .command('move')
    .description('give one another place')
    .argument('<name>')
    .argument('<place>', '1 is the first', parseCount)
    .action(async (id, place, options) => {
      await call('rules.move', { id, index: Math.max(0, place - 1) });
      await list(options);
    });
  rules
    .command('delete')
    .description('delete one')
    .argument('<name>')
    .action(async (id) => tell(await call('rules.delete', { id }), `“${id}” is deleted.`));
  rules.command('try').description('say which rule a link would get, and why').argument('<url>').action(tryUrl);
}

async function save(before: Rule, options: Options, isNew: boolean): Promise<void> {
  const flags = Object.keys({ ...CONDITIONS, ...ACTIONS });
  const unknown = options.unset?.find((flag) => !flags.includes(flag));
  if (unknown) throw nameNotFound('flag', unknown, flags);
  const given: Options = { ...options, out: options.out && pathOf(options.out) };
  const merged = (fields: Record<string, string>, earlier: Record<string, unknown>): object =>
    definedOnly(
      Object.fromEntries(
        Object.entries(fields).map(([flag, field]) => {
          const value = given[flag.replace(/-(.)/, (_, letter) => letter.toUpperCase())] ?? earlier[field];
          return [field, options.unset?.includes(flag) || value === '' ? undefined : value];
        }),
      ),
    );
  const rule: Rule = {
    id: before.id,
    isOff: options.off ?? (options.on ? undefined : before.isOff),
    conditions: merged(CONDITIONS, before.conditions),
    actions: merged(ACTIONS, before.actions),
  };
  if (rule.actions.skips && !options.skip && (options.preset || options.out || options.destination))
    throw new ReelinError('bad_request', 'This rule skips its items. Add --unset skip to save them.');
  const saved = withId((await call('rules.save', { ...rule, isNew })).rules, rule.id.trim(), 'rule');
  tell(saved, `“${saved.id}”${saved.isOff ? ' (off)' : ''}: ${described(saved).join(' → ')}`);
  if (saved.actions.skips && !saved.isOff && Object.keys(saved.conditions).length === 0)
    warn('It has no condition, so it skips every download that no earlier rule matches.');
}

function described({ conditions, actions }: Rule): [when: string, what: string] {
  const { sites, titles, uploaders, minSeconds, maxSeconds, minBytes, maxBytes, isLive } = conditions;
  const bound = (word: string, value: number | undefined, format: typeof formatBytes) =>
    value !== undefined && `${word} ${format(value)}`;
  const when = [
    sites?.length && `site ${sites.join(' or ')}`,
    titles?.length && `title has “${titles.join('” or “')}”`,
    uploaders?.length && `uploader has “${uploaders.join('” or “')}”`,
    ...[bound('at least', minSeconds, formatClock), bound('at most', maxSeconds, formatClock)],
    ...[bound('at least', minBytes, formatBytes), bound('at most', maxBytes, formatBytes)],
    isLive !== undefined && (isLive ? 'live' : 'not live'),
  ];
  const { skips, ...chosen } = actions;
  const what = skips ? ['skip'] : Object.entries(chosen).map(([name, value]) => value && `${name} ${value}`);
  return [when.filter(Boolean).join(', ') || 'anything', what.filter(Boolean).join(', ') || 'as it is'];
}

async function list({ json }: Options): Promise<void> {
  const { rules } = await call('rules.list', {});
  if (json) return rules.forEach(sayJson);
  if (rules.length === 0) say('No rules yet. “reelin rules --help” has examples.');
  sayTable(
    rules.map((rule, index) => [`${index + 1}.`, rule.id, rule.isOff ? 'off' : '', described(rule).join(' → ')]),
  );
}

async function tryUrl(url: string, { json }: Options): Promise<void> {
  const trial = await call('rules.try', { url });
  if (json) return sayJson(trial);
  const { rules } = await call('rules.list', {});
  const words = { matches: 'matches', fails: 'does not match', later: 'is not reached', off: 'is off' };
  for (const notice of trial.notices) warn(notice);
  for (const { id, result, reasons } of trial.rules) {
    say(`“${id}” ${words[result]}.`);
    for (const { holds, text } of reasons) say(`  ${holds ? '✓' : '✗'} ${text}`);
  }
  const rule = rules.find(({ id }) => id === trial.ruleId);
  say(rule ? `So “${rule.id}” applies: ${described(rule)[1]}.` : 'No rule applies, so the settings decide.');
}
