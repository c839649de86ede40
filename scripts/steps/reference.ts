import type { Command } from 'commander';
import * as z from 'zod';
import { program } from '../../native-host/doors/cli/program.ts';
import { ROUTES, STREAMS } from '../../native-host/doors/http/routes.ts';
import { ERROR_CODES } from '../../shared/basics/errors.ts';
import { commands } from '../../shared/protocol/commands.ts';
import { LOCAL_SETTINGS } from '../../shared/settings/access.ts';
import { settingsSchema } from '../../shared/settings/schema.ts';

const table = (head: string[], rows: string[][]): string =>
  [head, head.map(() => '---'), ...rows]
    .map((cells) => `| ${cells.map((cell) => cell.replaceAll('|', '\\|')).join(' | ')} |`)
    .join('\n');

function fieldsOf(schema: z.ZodObject): string {
  const fields = Object.entries(schema.shape).map(
    ([name, field]) => `\`${name}${field instanceof z.ZodOptional ? '?' : ''}\``,
  );
  return fields.join(' ');
}

const NOTE = '`npm run reference` writes this page from the source.';

/** The generated pages, by path, from the tables that Reelin itself runs on. */
export function referencePages(): Record<string, string> {
  return { 'docs/reference.md': reference(), 'docs/cli-reference.md': cliReference() };
}

/** A group of flags that several commands share is written out once. */
function cliReference(): string {
  const owners = new Map<string, string>();
  const sectionsOf = (command: Command, parents: string): string[] => {
    const name = `${parents}${command.name()}`;
    const below = (): string[] => command.commands.flatMap((each) => sectionsOf(each, `${name} `));
    if (command.commands.length > 0 && command.registeredArguments.length === 0) return below();
    const own: string[][] = [];
    const borrowed: string[] = [];
    const options = command.options.filter(({ long }) => long !== '--json');
    for (const heading of new Set(options.map(({ helpGroupHeading }) => helpGroupHeading))) {
      const rows = options
        .filter(({ helpGroupHeading }) => helpGroupHeading === heading)
        .map(({ flags, description, argChoices }) => [
          `\`${flags}\``,
          argChoices ? `${description} (${argChoices.join(', ')})` : description,
        ]);
      const owner = rows.length > 2 && owners.get(String(rows));
      if (owner) borrowed.push(`${heading ? `“${heading.replace(/:$/, '')}”` : 'Flags'} as for \`${owner}\`.`);
      else own.push(...rows);
      if (!owner) owners.set(String(rows), name);
    }
    const usage = command.registeredArguments.map((each) => {
      const word = each.argChoices?.join('|') ?? `${each.name().toUpperCase()}${each.variadic ? '…' : ''}`;
      return each.required ? word : `[${word}]`;
    });
    const summary = [`${command.description().replace(/^./, (letter) => letter.toUpperCase())}.`, ...borrowed].join(
      ' ',
    );
    return [
      `**\`${[name, ...usage].join(' ')}\`** ${summary}`,
      ...(own.length > 0 ? [table(['Flag', 'Meaning'], own)] : []),
      ...below(),
    ];
  };
  const headings = [...new Set(program.commands.map((each) => each.helpGroup()))];
  const parts = headings.flatMap((heading) => [
    `## ${heading.replace(/:$/, '')}`,
    ...program.commands.filter((each) => each.helpGroup() === heading).flatMap((each) => sectionsOf(each, 'reelin ')),
  ]);
  return `${['# Command line reference', `${NOTE} Every command but \`mcp\` also takes \`--json\`.`, ...parts].join('\n\n')}\n`;
}

function reference(): string {
  const defaults = settingsSchema.parse({});
  const settings = settingsSchema
    .keyof()
    .options.map((key) => [
      `\`${key}\`${LOCAL_SETTINGS.includes(key) ? ' †' : ''}`,
      String(defaults[key]) && `\`${defaults[key]}\``,
      settingsSchema.shape[key].description ?? '',
    ]);
  const calls = Object.entries(commands).map(([name, { input, doors, summary }]) => [
    `\`${name}\``,
    fieldsOf(input),
    doors.join(', '),
    summary,
  ]);
  const routes = [
    ...ROUTES.map(({ method, path, command }) => [`\`${method} ${path}\``, `\`${command}\``]),
    ...Object.entries(STREAMS).map(([path, [summary]]) => [`\`GET ${path}\``, summary]),
  ];
  return `# Reference

${NOTE}

## Settings

Read and change them with \`reelin config\` or on the options page. A browser may not set those marked †.

${table(['Key', 'Default', 'Meaning'], settings)}

## Commands

[The protocol](protocol.md) says how to send them. \`shared/protocol\` has the full schemas.

${table(['Command', 'Input', 'Doors', 'What it does'], calls)}

## HTTP routes

[The HTTP API](api.md) says how to call them. Any command that is open to \`http\` is also at \`POST /v1/commands/NAME\`.

${table(['Route', 'Command, or what it does'], routes)}

## Error codes

${table(
  ['Code', 'Meaning'],
  Object.entries(ERROR_CODES).map(([code, meaning]) => [`\`${code}\``, meaning]),
)}
`;
}
