import { Argument, type Command } from 'commander';
import { ReelinError } from '../../../shared/basics/errors.ts';
import { NAME_SCHEMES } from '../../../shared/templates/name-schemes.ts';
import { MEDIA_KINDS } from '../../../shared/templates/name-values.ts';
import { nameNotFound } from '../../../shared/text/suggest.ts';
import { type ChoiceOptions, choiceOf, oneOf, withChoiceOptions } from './requests.ts';
import { call, say, sayJson, sayTable, tell, withId } from './terminal.ts';
import { parseList, parseNameValue, repeatable } from './values.ts';

type EditOptions = ChoiceOptions & { description?: string; unset?: string[]; json?: boolean };

export function addPresetCommands(program: Command): void {
  const presets = program.command('presets').description('list, copy and edit presets');
  presets
    .command('list', { isDefault: true })
    .description('show them all')
    .option('--json', 'print one line of JSON for each')
    .action(list);
  const editing = (command: Command): Command =>
    withChoiceOptions(
      command
        .option('--description <text>', 'what it is for')
        .option('--unset <fields>', 'fields to take out, as the list names them', parseList)
        .option('--json', 'print JSON'),
    );
  editing(presets.command('copy').description('make a preset from another').argument('<from>').argument('<to>')).action(
    save,
  );
  editing(presets.command('edit').description('change a preset').argument('<id>')).action((id, options) =>
    save(id, id, options),
  );
  presets
    .command('delete')
    .description('delete a preset of your own, or restore a built-in one')
    .argument('<id>')
    .action(async (id) => {
      const { presets: left } = await call('presets.delete', { id });
      tell(
        { presets: left },
        left.some((preset) => preset.id === id) ? `“${id}” is as it was built in.` : `“${id}” is deleted.`,
      );
    });

  const names = program.command('names').description('try name templates, or take ready-made ones');
  names
    .command('preview', { isDefault: true })
    .description('show what a template, or the settings, would name a sample')
    .argument('[template]')
    .addOption(oneOf('--kind <kind>', 'only this sample', MEDIA_KINDS))
    .option(
      '--set <variable=value>',
      'your own values instead of a sample; may be repeated',
      repeatable(parseNameValue),
    )
    .option('--json', 'print JSON')
    .action(async (nameTemplate, { kind, set, json }) => {
      const kinds = kind || set ? [kind] : [undefined, ...MEDIA_KINDS];
      const previews = [];
      for (const each of kinds)
        previews.push({
          kind: each,
          ...(await call('names.preview', { nameTemplate, kind: each, names: set && Object.fromEntries(set) })),
        });
      return json
        ? previews.forEach(sayJson)
        : sayTable(previews.map(({ kind = 'other', name }) => (kinds.length > 1 ? [kind, name] : [name])));
    });
  names
    .command('use')
    .description('set the templates for films, episodes and songs')
    .addArgument(new Argument('<scheme>').choices(Object.keys(NAME_SCHEMES)))
    .action(async (scheme: keyof typeof NAME_SCHEMES) => {
      for (const [key, value] of Object.entries(NAME_SCHEMES[scheme])) {
        await call('settings.set', { key, value: value || null });
        tell({ [key]: value }, `${key} = ${value}`);
      }
    });
}

async function list({ json }: { json?: boolean }): Promise<void> {
  const { presets } = await call('presets.list', {});
  if (json) return presets.forEach(sayJson);
  const fieldsOf = (choice: object): string =>
    Object.entries(choice)
      .map(([name, value]) => `${name}=${value}`)
      .join(' ');
  sayTable(
    presets.map(({ id, origin, description, choice }) => [
      id,
      origin === 'built-in' ? '' : origin,
      description,
      fieldsOf(choice),
    ]),
  );
}

async function save(from: string, id: string, options: EditOptions): Promise<void> {
  const { presets } = await call('presets.list', {});
  const source = withId(presets, from, 'preset');
  if (id !== from && presets.some((preset) => preset.id === id))
    throw new ReelinError(
      'bad_request',
      `There is a preset “${id}” already. Change it with: reelin presets edit ${id}`,
    );
  const unknown = options.unset?.find((name) => !(name in source.choice));
  if (unknown) throw nameNotFound('field', unknown, Object.keys(source.choice));
  const fields = [...Object.entries(source.choice), ...Object.entries(choiceOf(options))].filter(
    ([name, value]) => value !== undefined && !options.unset?.includes(name),
  );
  const preset = {
    id,
    description: options.description ?? (id === from ? source.description : `Made from ${from}`),
    choice: Object.fromEntries(fields),
  };
  await call('presets.save', preset);
  return options.json ? sayJson(preset) : say(`“${id}” is saved. Use it with --preset ${id}`);
}
