import type { Command } from 'commander';
import type { Attempt, Delivery, Webhook } from '../../../shared/automation/webhook.ts';
import { ReelinError } from '../../../shared/basics/errors.ts';
import { headerText } from '../../../shared/text/headers.ts';
import { oneOf, readTextFile, secretOf } from './requests.ts';
import { call, EXIT, say, sayJson, sayTable, shortTime, tell, warn, withId } from './terminal.ts';
import { definedOnly, parseCount, parseHeader, parseList, repeatable } from './values.ts';

interface Options {
  url?: string;
  on?: Webhook['events'];
  method?: Webhook['method'];
  header?: [string, string][];
  body?: string;
  bodyFile?: string;
  active?: boolean;
  secretStdin?: boolean;
  json?: boolean;
}

const BLANK = { method: 'POST', headers: {}, bodyTemplate: '', active: true } as const;

function withOptions(command: Command): Command {
  return command
    .option('--on <events>', 'finished, failed, attention (default: all three)', parseList)
    .option('--method <verb>', 'default: POST', (text) => text.toUpperCase())
    .option('-H, --header <line>', "as 'Name: value', with placeholders; may be repeated", repeatable(parseHeader))
    .option('--body <template>', 'default: the event and the job, as JSON')
    .option('--body-file <file>', 'the same, from a file')
    .option('--secret-stdin', 'read a signing secret of its own from standard input, not from REELIN_WEBHOOK_SECRET');
}

export function addWebhookCommands(program: Command): void {
  const webhooks = program
    .command('webhooks')
    .description('tell other services when a job has finished, has failed or needs you')
    .addHelpText(
      'after',
      `
Examples:
  reelin webhooks add phone https://ntfy.example/my-topic --on failed,attention --body '{{title}}: {{error}}'
  reelin webhooks deliveries`,
    );
  const stored = async (id: string): Promise<Webhook> =>
    withId((await call('webhooks.list', {})).webhooks, id, 'webhook');
  webhooks.command('list', { isDefault: true }).description('show them').action(list);
  withOptions(
    webhooks.command('add').description('add one').argument('<name>').argument('<url>', 'may have placeholders'),
  ).action((id, endpointTemplate, options) =>
    save({ ...BLANK, id, endpointTemplate, events: ['finished', 'failed', 'attention'] }, options, true),
  );
  withOptions(
    webhooks.command('edit').description('change one').argument('<name>').option('--url <template>', 'its address'),
  )
    .option('--active', 'switch it on')
    .option('--no-active', 'switch it off')
    .action(async (id, options) => save(await stored(id), options, false));
  webhooks
    .command('test')
    .description('send it a sample')
    .argument('<name>')
    .action(async (id) => {
      const attempt = await call('webhooks.test', await stored(id));
      tell(attempt, described(attempt));
      if (!attempt.isOk) process.exitCode = EXIT.failed;
    });
  webhooks
    .command('delete')
    .description('delete one, and its deliveries')
    .argument('<name>')
    .action(async (id) => tell(await call('webhooks.delete', { id }), `“${id}” is deleted.`));
  webhooks
    .command('secret')
    .description('print the secret that signs deliveries')
    .option('--renew', 'make a new one')
    .action(async ({ renew }) => {
      const result = await call('webhooks.secret', { renews: renew });
      tell(result, result.secret);
    });
  webhooks
    .command('deliveries')
    .description('show the outbox, or one delivery with its tries')
    .argument('[id]')
    .addOption(oneOf('--state <state>', 'only these', ['pending', 'delivered', 'failed']))
    .option('--offset <count>', 'after this many', parseCount)
    .action((id, options) => (id ? showDelivery(id, options) : listDeliveries(options)));
  webhooks
    .command('resend')
    .description('send deliveries again now')
    .argument('<id...>')
    .action(async (ids: string[]) => {
      for (const id of ids) tell(await call('deliveries.resend', { id }), `${id} is on its way.`);
    });
}

async function list({ json }: Options): Promise<void> {
  const { webhooks } = await call('webhooks.list', {});
  if (json) return webhooks.forEach(sayJson);
  if (webhooks.length === 0) say('No webhooks yet. “reelin webhooks --help” has examples.');
  sayTable(
    webhooks.map((each) => [each.id, each.active ? each.events.join(',') : 'off', each.method, each.endpointTemplate]),
  );
}

async function save(before: Webhook, options: Options, isNew: boolean): Promise<void> {
  const { url: endpointTemplate, on: events, method, active, body, bodyFile, header = [] } = options;
  if (body !== undefined && bodyFile) throw new ReelinError('bad_request', 'Give either --body or --body-file.');
  const bodyTemplate = bodyFile ? readTextFile(bodyFile).replace(/\r\n?/g, '\n').trimEnd() : body;
  const isGiven = (name: string): boolean => header.some(([other]) => other.toLowerCase() === name.toLowerCase());
  const headers = [
    ...Object.entries(before.headers).filter(([name]) => !isGiven(name)),
    ...header.flatMap(([name, value]) => (value ? [[name, headerText(value)]] : [])),
  ];
  const secret = secretOf('REELIN_WEBHOOK_SECRET', options.secretStdin);
  const changes = definedOnly({ endpointTemplate, events, method, active, bodyTemplate, secret });
  const { webhooks } = await call('webhooks.save', {
    ...before,
    ...changes,
    headers: Object.fromEntries(headers),
    isNew,
  });
  const saved = withId(webhooks, before.id.trim(), 'webhook');
  tell(saved, `“${saved.id}” is saved. To try it: reelin webhooks test "${saved.id}"`);
}

function described({ message, elapsedMs, reply }: Attempt): string {
  return [message, `(${elapsedMs} ms)`, reply?.replace(/\s+/g, ' ')].filter(Boolean).join(' ');
}

function standing({ state, nextAt }: Delivery): string {
  return nextAt ? `next try ${shortTime(nextAt)}` : state;
}

async function listDeliveries({
  json,
  state,
  offset = 0,
}: {
  json?: boolean;
  state?: Delivery['state'];
  offset?: number;
}): Promise<void> {
  const { deliveries, total } = await call('deliveries.list', { state, offset });
  if (json) return deliveries.forEach(sayJson);
  if (total === 0) say('There are no deliveries.');
  sayTable(deliveries.map((each) => [each.id, each.webhookId ?? each.host, each.event, standing(each), each.title]));
  if (total > offset + deliveries.length)
    warn(`${total - offset - deliveries.length} more. Go on with --offset ${offset + deliveries.length}.`);
}

async function showDelivery(id: string, { json }: Options): Promise<void> {
  const delivery = await call('deliveries.get', { id });
  if (json) return sayJson(delivery);
  say(`To ${delivery.webhookId ?? delivery.host}: ${standing(delivery)}`);
  sayTable(delivery.attempts.map((attempt) => [shortTime(attempt.at), described(attempt)]));
  say(JSON.stringify(delivery.payload, undefined, 2));
}
