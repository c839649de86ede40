import { existsSync, writeFileSync } from 'node:fs';
import { type Command, Option } from 'commander';
import { readArchive } from '../../../shared/automation/archive-file.ts';
import type { Following, Preview, SubscriptionView } from '../../../shared/automation/subscription.ts';
import { ReelinError } from '../../../shared/basics/errors.ts';
import type { Call } from '../../../shared/protocol/caller.ts';
import { addToArchive, wholeArchive } from '../../../shared/protocol/lists.ts';
import { formatClock, plural } from '../../../shared/text/format.ts';
import { pathOf, readTextFile } from './requests.ts';
import { call, EXIT, say, sayJson, sayTable, shortTime, tell, warn, withEngine } from './terminal.ts';
import { definedOnly, parseCount, parseTime } from './values.ts';
import { watchJobs } from './watch.ts';

interface Options extends Pick<Following, 'title' | 'preset' | 'destination' | 'transcribe'> {
  out?: string;
  name?: string;
  every?: string;
  cron?: string;
  spread?: number;
  gap?: number;
  all?: boolean;
  latest?: number;
  onlyNew?: boolean;
  paused?: boolean;
  json?: boolean;
}

const STATES = { new: 'fetch', queued: 'queued', failed: 'retry', passed: 'pass over', archived: 'archived' };

function withStartOptions(command: Command): Command {
  return command
    .optionsGroup('Of the items that are there already:')
    .addOption(
      new Option('--all', 'fetch them all (the default for a new subscription)').conflicts(['latest', 'onlyNew']),
    )
    .addOption(new Option('--latest <count>', 'fetch only the latest').argParser(parseCount).conflicts('onlyNew'))
    .option('--only-new', 'fetch none');
}

function withOptions(command: Command): Command {
  return withStartOptions(
    command
      .option('-o, --out <dir>', 'the folder to save in (default: the downloadDir setting)')
      .option('--preset <id>', 'from “reelin presets”')
      .option('--name <template>', 'the file name, such as "{date} {title}"')
      .option('--destination <name>', 'from “reelin destinations”')
      .option('--transcribe', 'save a transcript of each item')
      .option('--title <text>', 'what to call it (default: its own title)')
      .addOption(
        new Option('--every <interval>', 'how often to check, such as 30m or 1d (default: 6h)').conflicts('cron'),
      )
      .option('--cron <line>', 'when to check, in local time, such as "0 7 * * 1-5"')
      .option('--spread <time>', 'check up to this much later, at random (default: a tenth, 10m at most)', parseTime)
      .option('--gap <time>', 'the least time between the starts of its downloads, such as 5m', parseTime),
  );
}

export function addSubscriptionCommands(program: Command): void {
  const subscribe = program
    .command('subscribe')
    .alias('subscriptions')
    .description('follow channels, playlists and podcast feeds')
    .addHelpText(
      'after',
      `
Examples:
  reelin subscribe add https://example.com/feed.xml --latest 3 --preset mp3 --out ~/Podcasts
  reelin subscribe check --wait
  reelin engine autostart on      so that checks go on after a restart`,
    );
  subscribe.command('list', { isDefault: true }).description('show them').allowExcessArguments().action(list);
  withOptions(subscribe.command('add').description('follow one, and queue its first items').argument('<url>'))
    .option('--paused', 'add it, and fetch nothing yet')
    .action(add);
  withStartOptions(
    subscribe.command('preview').description('show what would be fetched').argument('<url-or-id>'),
  ).action(preview);
  subscribe
    .command('check')
    .description('check now: those that are named, or all that are not paused')
    .argument('[id...]')
    .option('--wait', 'wait until their downloads are saved')
    .action(check);
  withOptions(subscribe.command('edit').description('change one; "" takes a value away').argument('<id>'))
    .option('--no-transcribe', 'save no transcripts')
    .action((id, options) => change(id, followingOf(options), 'is changed'));
  for (const [verb, description, isPaused] of [
    ['pause', 'stop checking one', true],
    ['resume', 'go on checking one', false],
  ] as const)
    subscribe
      .command(verb)
      .description(description)
      .argument('<id>')
      .action((id) => change(id, { isPaused }, `is ${verb}d`));
  subscribe
    .command('remove')
    .description('stop following one; its files stay')
    .argument('<id>')
    .action(async (what) => {
      const { id, title } = await named(call, what);
      tell(await call('subscriptions.remove', { id }), `“${title}” is no longer followed.`);
    });
  addArchiveCommands(program.command('archive').description('the items that subscriptions will not fetch again'));
}

function addArchiveCommands(archive: Command): void {
  const scoped = (name: string, description: string): Command =>
    archive
      .command(name, { isDefault: name === 'list' })
      .description(description)
      .option('--subscription <id>', 'only those of this subscription');
  const scopeOf = async (what?: string): Promise<string | undefined> => what && (await named(call, what)).id;
  const put = async (lines: string[]): Promise<void> => {
    const count = await withEngine(({ client }) => addToArchive(client.call, lines));
    tell(
      { count },
      `${plural(count, 'item')} added${count < lines.length ? `, and ${lines.length - count} there already` : ''}.`,
    );
  };
  scoped('list', 'show them, the newest first')
    .option('--search <words>', 'only those with these words')
    .option('--offset <count>', 'after this many', parseCount)
    .action(async ({ subscription, search, offset = 0, json }) => {
      const { entries, total } = await call('archive.list', {
        subscription: await scopeOf(subscription),
        search,
        offset,
      });
      if (json) return entries.forEach(sayJson);
      if (total === 0) say(search || subscription ? 'Nothing fits.' : 'The archive is empty.');
      sayTable(entries.map(({ line, title, at }) => [shortTime(at), line, title]));
      if (total > offset + entries.length)
        warn(`${total - offset - entries.length} more. Go on with --offset ${offset + entries.length}.`);
    });
  archive.command('add').description('add items').argument('<line...>', 'such as "youtube dQw4w9WgXcQ"').action(put);
  scoped('remove', 'take items out, so that the next check fetches them again')
    .argument('<line...>', 'in quotes, as the list shows them')
    .action(async (lines: string[], { subscription }) => {
      const result = await call('archive.remove', { lines, subscription: await scopeOf(subscription) });
      if (result.count === 0) throw new ReelinError('item_not_found', 'The archive has no such line.');
      tell(result, `${plural(result.count, 'item')} taken out.`);
    });
  archive
    .command('import')
    .description('add those of a yt-dlp --download-archive file')
    .argument('<file>', '- is standard input')
    .action((file) => put(readArchive(readTextFile(file))));
  scoped('export', 'write them as a yt-dlp --download-archive file')
    .argument('[file]', 'one that is there keeps its lines (default: standard output)')
    .action(async (file: string | undefined, { subscription, json }) => {
      const id = await scopeOf(subscription);
      const lines = await withEngine(({ client }) => wholeArchive(client.call, id));
      const textOf = (all: string[]): string => all.map((line) => `${line}\n`).join('');
      if (!file) return json ? sayJson({ lines }) : void process.stdout.write(textOf(lines));
      // The file may be yt-dlp's own, with lines that are nowhere else.
      const earlier = existsSync(pathOf(file)) ? readArchive(readTextFile(file)) : [];
      const all = [...new Set([...earlier, ...lines])];
      writeFileSync(pathOf(file), textOf(all));
      tell({ count: all.length }, `${pathOf(file)} now has ${plural(all.length, 'item')}.`);
    });
}

function followingOf(options: Options): Following {
  const { title, preset, destination, transcribe, out, latest, all, onlyNew } = options;
  return definedOnly({
    title,
    preset,
    destination,
    transcribe,
    folder: out && pathOf(out),
    nameTemplate: options.name,
    schedule: options.every ?? options.cron,
    spreadSeconds: options.spread,
    gapSeconds: options.gap,
    start: latest ?? (all ? 'all' : onlyNew ? 'new' : undefined),
    isPaused: options.paused,
  } as const);
}

/** By its id, or by a title that only one has. */
async function named(send: Call, what: string): Promise<SubscriptionView> {
  const { subscriptions } = await send('subscriptions.list', {});
  const [found, twin] = subscriptions.filter(
    ({ id, title, url }) => [id, url, title.toLowerCase()].includes(what.toLowerCase()) || url === what,
  );
  if (found && !twin) return found;
  throw new ReelinError(
    'item_not_found',
    `${twin ? 'More than one is' : 'No subscription is'} called “${what}”. “reelin subscribe list” has the ids.`,
  );
}

async function list({ json }: Options, { args: [stray] }: Command): Promise<void> {
  if (stray)
    throw new ReelinError(
      'bad_request',
      'To follow a link, run: reelin subscribe add URL. Add --help for the other commands.',
    );
  const { subscriptions } = await call('subscriptions.list', {});
  if (json) return subscriptions.forEach(sayJson);
  if (subscriptions.length === 0)
    say('No subscriptions yet. Follow a channel or a feed with: reelin subscribe add URL');
  sayTable(
    subscriptions.map(({ id, title, schedule, isChecking, nextCheckAt, counts, error }) => [
      ...[id, title, schedule],
      isChecking ? 'checking' : nextCheckAt === undefined ? 'paused' : `next ${shortTime(nextCheckAt)}`,
      Object.entries(counts)
        .flatMap(([state, count]) => (count || state === 'saved' ? `${count} ${state}` : []))
        .join(', '),
      error ? `The last check failed: ${error.message}` : '',
    ]),
  );
}

async function add(url: string, options: Options): Promise<void> {
  const added = await call('subscriptions.add', { ...followingOf(options), url });
  const { id, title, counts, nextCheckAt, error } = added;
  const next = nextCheckAt ? `The next check is at ${shortTime(nextCheckAt)}.` : 'It is paused.';
  tell(added, `Following “${title}” (${id}): ${plural(counts.queued, 'item')} queued. ${next}`);
  if (error) fail(added);
}

async function preview(what: string, options: Options): Promise<void> {
  const source = /^https?:/i.test(what) ? { url: what } : { id: (await named(call, what)).id };
  const result: Preview = await call('subscriptions.preview', { ...source, start: followingOf(options).start });
  if (options.json) return sayJson(result);
  const { title, items, counts, notices } = result;
  const total = Object.values(counts).reduce((sum, count) => sum + count, 0);
  say(`${title}: ${counts.new ?? 0} of ${plural(total, 'item')} would be fetched.`);
  sayTable(
    items.map((item) => [
      STATES[item.state],
      item.date ?? '',
      item.durationSeconds ? formatClock(item.durationSeconds) : '',
      item.title,
    ]),
  );
  for (const notice of [...notices, ...(total > items.length ? [`${total - items.length} more are not shown.`] : [])])
    warn(notice);
}

async function change(what: string, fields: Following, outcome: string): Promise<void> {
  if (Object.keys(fields).length === 0)
    throw new ReelinError('bad_request', 'Say what to change. Add --help for the flags.');
  const changed = await call('subscriptions.update', { ...fields, id: (await named(call, what)).id });
  tell(changed, `“${changed.title}” ${outcome}.`);
}

async function check(names: string[], { wait, json }: { wait?: boolean; json?: boolean }): Promise<void> {
  const run = async (send: Call): Promise<string[]> => {
    const chosen =
      names.length > 0
        ? await Promise.all(names.map((what) => named(send, what)))
        : (await send('subscriptions.list', {})).subscriptions.filter(({ isPaused }) => !isPaused);
    if (chosen.length === 0) warn('There is no subscription to check.');
    const ids: string[] = [];
    for (const { id } of chosen) {
      const result = await send('subscriptions.check', { id });
      const { subscription, added, jobs } = result;
      ids.push(...jobs);
      if (json && (!wait || subscription.error)) sayJson(result);
      if (subscription.error) fail(subscription);
      else if (!json)
        (wait ? warn : say)(`${subscription.title}: ${added ? `${plural(added, 'item')} queued` : 'nothing new'}.`);
    }
    return ids;
  };
  if (wait) await watchJobs(Boolean(json), run, { leavesAtCtrlC: true });
  else await withEngine(({ client }) => run(client.call));
}

function fail({ title, error }: SubscriptionView): void {
  warn(`${title} could not be checked: ${error?.message}`);
  process.exitCode = EXIT.failed;
}
