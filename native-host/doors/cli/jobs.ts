import { Argument, type Command } from 'commander';
import { ReelinError } from '../../../shared/basics/errors.ts';
import type { JobAction } from '../../../shared/jobs/job.ts';
import { JOB_STATES } from '../../../shared/jobs/job-states.ts';
import type { CommandInput } from '../../../shared/protocol/commands.ts';
import { plural } from '../../../shared/text/format.ts';
import { nameNotFound } from '../../../shared/text/suggest.ts';
import { describeProgress } from './display.ts';
import { type ChoiceOptions, choiceOf, oneOf, pathOf, withChoiceOptions } from './requests.ts';
import { call, say, sayJson, sayTable, tell, warn, withEngine } from './terminal.ts';
import { parseClip, parseCount, parseList } from './values.ts';
import { watchJobs } from './watch.ts';

type Filter = Pick<CommandInput<'jobs.list'>, 'search' | 'sort' | 'limit' | 'offset'> & {
  state?: CommandInput<'jobs.list'>['states'];
  json?: boolean;
};

const ACTIONS: Record<JobAction, [description: string, result: string]> = {
  pause: ['pause jobs', 'paused'],
  resume: ['go on with paused or waiting jobs; waits for those that it names', 'resumed'],
  start: ['start jobs now that have a start time', 'started'],
  retry: ['fetch what failed jobs are missing; waits for those that it names', 'queued again'],
  keep: ['save a job that has holes as it is, or end a saved one without its transcript or upload', 'queued again'],
  stop: ['end live recordings and save them', 'stopped'],
  cancel: ['end jobs and delete what they have fetched', 'cancelled'],
  remove: ['forget jobs that have ended; saved files stay', 'removed'],
};

function withFilterOptions(command: Command): Command {
  return command
    .option('--state <states>', 'only these, such as queued,failed', parseStates)
    .option('--search <words>', 'only those with these words in their title or address')
    .option('--json', 'print one line of JSON for each job');
}

export function addJobCommands(program: Command): void {
  withFilterOptions(program.command('list').description('show jobs'))
    .addOption(oneOf('--sort <order>', 'default: newest', ['newest', 'oldest', 'queue', 'title', 'size']))
    .option('--limit <count>', 'at most this many (default: 50)', parseCount)
    .option('--offset <count>', 'after this many', parseCount)
    .action(listJobs);
  for (const [action, [description]] of Object.entries(ACTIONS) as [JobAction, [string, string]][]) {
    withFilterOptions(program.command(action).description(description).argument('[id...]', 'from “reelin list”'))
      .option('--all', 'every job that can')
      .action((ids, options) => act(action, ids, options));
  }
  program
    .command('move')
    .description('change the order of the queue')
    .addArgument(new Argument('<where>').choices(['top', 'bottom', 'before', 'after']))
    .argument('<id...>', 'the jobs to move; for before and after, the first is the one that stays')
    .action(async (to, ids: string[]) => {
      tell(
        await call(
          'jobs.move',
          to === 'top' || to === 'bottom' ? { to, ids } : { to, other: ids[0], ids: ids.slice(1) },
        ),
      );
    });
  program
    .command('answer')
    .description('say what a waiting job does about a name that is taken')
    .argument('<id>')
    .addArgument(new Argument('<answer>').choices(['rename', 'skip', 'overwrite']))
    .option('--all', 'for every unfinished job')
    .option('--json', 'print the job as JSON')
    .action((id, answer, { all, json }) =>
      watchJobs(Boolean(json), async (send) => [(await send('jobs.answer', { id, answer, forAll: all })).id]),
    );
  const convert = program
    .command('convert')
    .description('make another kind of file from a saved one, which stays')
    .argument('<id-or-file>', 'from “reelin library”, or any media file')
    .option('--preset <id>', 'from “reelin presets”, such as mp3')
    .option('-o, --out <dir>', 'the folder to save in (default: the file’s own)')
    .option('--name <template>', 'the file name (default: the file’s own)')
    .option('--clip <from-to>', 'only this time range', parseClip)
    .option('--json', 'print the job as JSON');
  withChoiceOptions(convert).action(
    (what: string, options: ChoiceOptions & { preset?: string; out?: string; name?: string; json?: boolean }) => {
      const source = savedFile(what);
      const wishes = {
        preset: options.preset,
        choice: choiceOf(options),
        nameTemplate: options.name,
        outDir: options.out && pathOf(options.out),
      };
      return watchJobs(Boolean(options.json), async (send) => [
        (await send('jobs.convert', { ...source, ...wishes })).id,
      ]);
    },
  );
  program
    .command('transcribe')
    .description('save a transcript beside a saved file, with your speech-to-text command')
    .argument('<id-or-file>', 'from “reelin library”, or any media file')
    .option('--language <tag>', 'the language that is spoken (default: the transcriptLanguage setting)')
    .action((what: string, { language, json }) =>
      watchJobs(Boolean(json), async (send) => [(await send('jobs.transcribe', { ...savedFile(what), language })).id]),
    );
}

function savedFile(what: string): { id: string } | { path: string } {
  return /^[\da-f]{12}$/.test(what) ? { id: what } : { path: pathOf(what) };
}

function parseStates(text: string): string[] {
  const states = parseList(text);
  const unknown = states.find((state) => !JOB_STATES.some((each) => each === state));
  if (unknown) throw nameNotFound('state', unknown, JOB_STATES);
  return states;
}

async function listJobs({ json, state: states, limit = 50, offset = 0, ...query }: Filter): Promise<void> {
  const { jobs, total } = await withEngine(async ({ client }) => {
    const pageAt = (at: number) =>
      client.call('jobs.list', {
        ...query,
        states,
        offset: offset + at,
        limit: Math.max(1, Math.min(500, limit - at)),
      });
    const first = await pageAt(0);
    for (let more = first; more.nextCursor !== undefined && first.jobs.length < limit; first.jobs.push(...more.jobs))
      more = await pageAt(first.jobs.length);
    return first;
  });
  if (json) return jobs.forEach(sayJson);
  if (total === 0) say(states || query.search ? 'No job fits.' : 'No downloads yet. Start one with: reelin get URL');
  sayTable(
    jobs.map((job) => [
      job.id,
      describeProgress(job),
      [job.files[0] ?? job.copies?.[0] ?? job.title, job.error?.message].filter(Boolean).join(': '),
    ]),
  );
  if (total > offset + jobs.length)
    warn(`${total - offset - jobs.length} more. Go on with --offset ${offset + jobs.length}.`);
}

async function act(
  action: JobAction,
  ids: string[],
  { json, all, state: states, search }: Filter & { all?: boolean },
): Promise<void> {
  const isFiltered = Boolean(all || states || search);
  if (isFiltered === ids.length > 0)
    throw new ReelinError('bad_request', 'Name the jobs, or choose them with --all, --state or --search.');
  if (isFiltered) {
    const result = await call('jobs.act', { action, filter: { states, search } });
    return json ? sayJson(result) : say(`${plural(result.count, 'job')} ${ACTIONS[action][1]}.`);
  }
  if (action !== 'pause' && action !== 'cancel' && action !== 'remove') {
    return watchJobs(Boolean(json), (send) =>
      Promise.all(ids.map(async (id) => (await send(`jobs.${action}`, { id })).id)),
    );
  }
  for (const id of ids) {
    const result = await call(`jobs.${action}`, { id });
    if (json) sayJson(result);
    else say(`Job ${id} is ${'state' in result ? result.state : 'removed'}.`);
  }
}
