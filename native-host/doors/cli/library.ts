import type { Command } from 'commander';
import type { CommandInput } from '../../../shared/protocol/commands.ts';
import { formatBytes, formatClock, plural } from '../../../shared/text/format.ts';
import { oneOf } from './requests.ts';
import { call, say, sayJson, sayTable, tell, warn } from './terminal.ts';
import { parseCount } from './values.ts';

export function addLibraryCommands(program: Command): void {
  const library = program.command('library').description('search, rename, delete and collect what has been saved');
  library
    .command('list', { isDefault: true })
    .description('show saved downloads')
    .option('--search <words>', 'only those with these words')
    .option('--site <name>', 'only those from this site')
    .option('--playlist <name>', 'only those from this playlist')
    .option('--collection <name>', 'only those in this collection')
    .addOption(oneOf('--group-by <what>', 'in groups', ['site', 'playlist']))
    .option('--limit <count>', 'at most this many, up to 200 (default: 60)', parseCount)
    .option('--offset <count>', 'after this many', parseCount)
    .option('--json', 'print one line of JSON for each')
    .action(list);
  library
    .command('show')
    .description('show an item’s tracks and chapters')
    .argument('<id>')
    .option('--json', 'print JSON')
    .action(show);
  library
    .command('open')
    .description('open an item’s file')
    .argument('<id>')
    .option('--folder', 'show it in its folder instead')
    .action(async (id, { folder }) => tell(await call('library.open', { id, target: folder ? 'folder' : 'file' })));
  library
    .command('rename')
    .description('rename an item and its files')
    .argument('<id>')
    .argument('<name>')
    .action((id, name) => call('library.rename', { id, name }).then((item) => tell(item, item.files.join('\n'))));
  library
    .command('delete')
    .description('forget items')
    .argument('<id...>')
    .option('--files', 'delete their files too')
    .action(async (ids, { files }) => {
      const { deletedFiles } = await call('library.delete', { ids, deletesFiles: files });
      const lines = [
        `${plural(ids.length, 'item')} forgotten.${deletedFiles.length > 0 ? '' : ' No file was deleted.'}`,
        ...deletedFiles.map((file) => `Deleted ${file}`),
      ];
      tell({ ids, deletedFiles }, lines.join('\n'));
    });

  const collections = program.command('collections').description('group library items in your own way');
  collections
    .command('list', { isDefault: true })
    .description('show them')
    .option('--json', 'print one line of JSON for each')
    .action(async ({ json }) => {
      const { collections: all } = await call('library.groups', {});
      if (all.length === 0 && !json) say('No collections yet. Make one with: reelin collections add NAME ID…');
      return json ? all.forEach(sayJson) : sayTable(all.map(({ name, count }) => [name, plural(count, 'item')]));
    });
  for (const [verb, isMember] of [
    ['add', true],
    ['remove', false],
  ] as const) {
    collections
      .command(verb)
      .description(
        isMember ? 'put items into a collection, which is made if need be' : 'take items out of a collection',
      )
      .argument('<name>')
      .argument('[id...]', 'from “reelin library”')
      .action(async (name, ids) => tell(await call('collections.assign', { name, ids, isMember })));
  }
  collections
    .command('rename')
    .description('rename one')
    .argument('<name>')
    .argument('<to>')
    .action(async (name, to) => tell(await call('collections.rename', { name, to })));
  collections
    .command('delete')
    .description('delete one; its items stay')
    .argument('<name>')
    .action(async (name) => tell(await call('collections.delete', { name })));
}

async function list({ json, ...query }: CommandInput<'library.list'> & { json?: boolean }): Promise<void> {
  const { items, total } = await call('library.list', query);
  if (json) return items.forEach(sayJson);
  if (total === 0) say(Object.keys(query).length > 0 ? 'Nothing fits.' : 'Nothing has been saved yet.');
  const { groupBy, offset = 0 } = query;
  sayTable(
    items.map((item) => [
      item.id,
      ...(groupBy ? [item[groupBy] ?? ''] : []),
      item.isMissing ? 'missing' : formatBytes(item.sizeBytes),
      item.files[0] ?? '',
    ]),
  );
  if (total > offset + items.length)
    warn(`${total - offset - items.length} more. Go on with --offset ${offset + items.length}.`);
}

async function show(id: string, { json }: { json?: boolean }): Promise<void> {
  const details = await call('library.details', { id });
  if (json) return sayJson(details);
  const { item, container, durationSeconds, tracks, chapters } = details;
  say(
    [item.title, container, durationSeconds && formatClock(durationSeconds), formatBytes(item.sizeBytes)]
      .filter(Boolean)
      .join(' · '),
  );
  sayTable([
    ...item.files.map((file) => [item.isMissing ? 'missing' : 'file', file]),
    ...(item.url ? [['from', item.url]] : []),
    ...item.collections.map((name) => ['collection', name]),
    ...tracks.map(({ kind, facts, language }) => [kind, [facts, language].filter(Boolean).join(' · ')]),
    ...chapters.map(({ startSeconds, title }) => ['chapter', `${formatClock(startSeconds)} ${title}`]),
  ]);
}
