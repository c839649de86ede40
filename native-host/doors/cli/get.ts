import { once } from 'node:events';
import type { Command } from 'commander';
import { hasCode, ReelinError } from '../../../shared/basics/errors.ts';
import type { ListItem } from '../../../shared/jobs/inspection.ts';
import type { JobRequest } from '../../../shared/jobs/request.ts';
import type { Call } from '../../../shared/protocol/caller.ts';
import { allItems, inBatches } from '../../../shared/protocol/lists.ts';
import { MEDIA_KINDS } from '../../../shared/templates/name-values.ts';
import { readLinks } from '../../../shared/text/link-list.ts';
import { redactUrl } from '../../../shared/text/redact.ts';
import {
  type ChoiceOptions,
  choiceOf,
  oneOf,
  pathOf,
  readTextFile,
  type SignInOptions,
  sourcesOf,
  withChoiceOptions,
  withSignInOptions,
} from './requests.ts';
import { EXIT, onCtrlC, say, sayJson, warn, withEngine } from './terminal.ts';
import { parseClip, parseMoment, parseNameValue, parseRanges, repeatable } from './values.ts';
import { watchJobs } from './watch.ts';

export interface GetOptions
  extends ChoiceOptions,
    SignInOptions,
    Pick<JobRequest, 'audioUrl' | 'preset' | 'kind' | 'onConflict' | 'destination'> {
  out?: string;
  name?: string;
  set?: [string, string][];
  input?: string;
  items?: (position: number) => boolean;
  detach?: boolean;
  paused?: boolean;
  at?: number;
  dryRun?: boolean;
  callback?: string;
  rules?: boolean;
  json?: boolean;
}

export function addGetCommand(program: Command): void {
  const command = program
    .command('get')
    .description('download media, and wait until it is saved')
    .argument('[url...]', 'a file, a stream, a radio station, a feed, or a page or playlist that yt-dlp knows')
    .option('-i, --input <file>', 'a text file of links; - is standard input')
    .option('-o, --out <dir>', 'the folder to save in (default: the downloadDir setting)')
    .option('--preset <id>', 'from “reelin presets”, such as 720p or mp3')
    .option('--audio-url <url>', 'the file with the sound, for a link to a file with only the picture')
    .option('--format <id>', 'from “reelin info”')
    .option('--clip <from-to>', 'only this time range, such as 1:30-2:45', parseClip)
    .option('--playlist', 'take the list, when a link names both a video and a list')
    .option('--items <ranges>', 'only these entries of a list, such as 1-3,7,10-', parseRanges)
    .option('--detach', 'print the jobs’ ids, and do not wait')
    .option('--paused', 'add it paused, and do not wait')
    .option('--at <time>', 'start later, and do not wait: 23:30, 2030-01-02 06:00 or +2h', parseMoment)
    .option('--dry-run', 'show the plan, the file name and the commands, and save nothing')
    .option('--destination <name>', 'copy or move it on; from “reelin destinations”')
    .option('--callback <url>', 'tell this address when it has finished, has failed or needs you')
    .option('--no-rules', 'pass over “reelin rules”')
    .option('--json', 'print one line of JSON for each job')
    .optionsGroup('Naming:')
    .option('--name <template>', 'the file name, such as "{site}/{date} {title}"')
    .option(
      '--set <variable=value>',
      'a value for the name and the tags, such as season=2; may be repeated',
      repeatable(parseNameValue),
    )
    .addOption(oneOf('--kind <kind>', 'which name template to use', MEDIA_KINDS))
    .addOption(oneOf('--on-conflict <what>', 'when the name is taken', ['rename', 'skip', 'overwrite', 'ask']));
  withSignInOptions(withChoiceOptions(command))
    .addHelpText(
      'after',
      `
Examples:
  reelin get https://example.com/talk/master.m3u8 --quality 720 --subs en
  reelin get https://example.com/feed.xml --items 1-5 --preset mp3 --name '{playlist}/{index:02} {title}'
  reelin get -i links.txt --at 02:00 --detach

Ctrl-C cancels a download. It stops a live recording and keeps it.`,
    )
    .action(get);
}

/** `reelin get`: adds the jobs, and waits for them. */
export async function get(given: string[], options: GetOptions): Promise<void> {
  const readsInput = given.includes('-') || (given.length === 0 && options.input === undefined && !process.stdin.isTTY);
  const urls = [
    ...given.filter((url) => url !== '-'),
    ...listed(options.input),
    ...listed(readsInput ? '-' : undefined),
  ];
  if (urls.length === 0)
    throw new ReelinError('bad_request', 'Give at least one link, or a file of them with --input.');
  if (options.audioUrl !== undefined && urls.length > 1)
    throw new ReelinError('bad_request', '--audio-url goes with one link.');
  const sourceOf = sourcesOf(options);
  const shared = {
    outDir: options.out === undefined ? undefined : pathOf(options.out),
    nameTemplate: options.name,
    names: Object.fromEntries(options.set ?? []),
    kind: options.kind,
    onConflict: options.onConflict,
    preset: options.preset,
    choice: choiceOf(options),
    isPaused: options.paused,
    startAt: options.at,
    audioUrl: options.audioUrl,
    destination: options.destination,
    callbackUrl: options.callback,
    ignoresRules: options.rules === false,
  };
  const refuse = (url: string, { code, message }: { code: string; message: string }): void => {
    // One mistyped address should not hold up the others.
    const text = message.startsWith('url: ')
      ? `“${URL.canParse(url) ? redactUrl(url) : url}” is ${message.slice(5)}.`
      : message;
    if (options.json) sayJson({ id: null, state: 'failed', files: [], error: { code, message: text } });
    else warn(text);
    process.exitCode ||= code === 'bad_request' ? EXIT.usage : EXIT.failed;
  };
  const each = async (interruption: AbortSignal | undefined, use: (request: JobRequest) => Promise<unknown>) => {
    for (const url of urls) {
      if (interruption?.aborted) return;
      try {
        await use({ ...shared, ...sourceOf(url) });
      } catch (error) {
        if (!(error instanceof ReelinError) || hasCode(error, 'engine_unavailable')) throw error;
        refuse(url, error);
      }
    }
  };
  const add = async (call: Call, interruption: AbortSignal): Promise<string[]> => {
    const ids: string[] = [];
    const interrupted = once(interruption, 'abort').then(() => undefined);
    await each(interruption, async (request) => {
      const items = options.items && (await Promise.race([chosenItems(call, request, options.items), interrupted]));
      if (interruption.aborted) return;
      if (!items) return ids.push((await call('jobs.add', request)).id);
      for (const { id, error } of await inBatches(call, items, forEntries(request)))
        error ? refuse(request.url, error) : id && ids.push(id);
    });
    return ids;
  };
  const plan = (call: Call): Promise<void> =>
    each(undefined, async (request) => {
      const items = options.items && (await chosenItems(call, request, options.items));
      const common = forEntries(request);
      const requests = items?.map((item) => ({ ...common, ...item, names: { ...item.names, ...common.names } }));
      for (const one of requests ?? [request]) await showPlan(call, one, options);
    });

  if (options.dryRun) return withEngine(({ client }) => plan(client.call));
  if (!options.detach && !options.paused && !options.at) return watchJobs(Boolean(options.json), add);
  const interruption = onCtrlC();
  for (const id of await withEngine(({ client }) => add(client.call, interruption)))
    options.json ? sayJson({ id, state: options.paused ? 'paused' : 'queued', files: [] }) : say(id);
  if (interruption.aborted) process.exitCode = EXIT.interrupted;
}

/** The entries that `--items` names. Nothing for a link that is no list, which counts as its own first entry. */
async function chosenItems(
  call: Call,
  request: JobRequest,
  isChosen: (position: number) => boolean,
): Promise<ListItem[] | undefined> {
  const { list } = await call('sources.inspect', request);
  if (!list && isChosen(1)) return undefined;
  if (!list) throw new ReelinError('bad_request', 'This link is no list, so --items names nothing in it.');
  const items = (await allItems(call, list)).filter((_, index) => isChosen(index + 1));
  if (items.length === 0)
    throw new ReelinError('bad_request', `The list has ${list.count} entries, and --items names none of them.`);
  return items;
}

function forEntries({ url, list: _, ...common }: JobRequest): Omit<JobRequest, 'url'> {
  return { ...common, listedBy: url };
}

function listed(file: string | undefined): string[] {
  if (file === undefined) return [];
  const { urls, skipped } = readLinks(readTextFile(file));
  for (const { line, text } of skipped.slice(0, 10)) warn(`Line ${line} holds no link: ${text}`);
  if (skipped.length > 10) warn(`Nor do ${skipped.length - 10} more lines.`);
  if (skipped.length > 0) process.exitCode = EXIT.usage;
  return urls;
}

async function showPlan(call: Call, request: JobRequest, { json }: GetOptions): Promise<void> {
  const plan = await call('jobs.plan', request);
  if (json) sayJson(plan);
  else {
    const sections = {
      Plan: plan.steps.map((step, index) => `${index + 1}. ${step}`),
      Files: plan.files,
      Commands: plan.commands,
      Notes: plan.notices,
    };
    for (const [title, lines] of Object.entries(sections))
      if (lines.length > 0) say(`${title}\n${lines.map((line) => `  ${line}`).join('\n')}`);
  }
}
