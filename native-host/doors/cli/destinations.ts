import { type Command, Option } from 'commander';
import type { Destination } from '../../../shared/automation/destination.ts';
import { ReelinError } from '../../../shared/basics/errors.ts';
import { pathOf, secretOf } from './requests.ts';
import { call, EXIT, say, sayJson, sayTable, tell, warn, withId } from './terminal.ts';
import { definedOnly } from './values.ts';

interface Options extends Pick<Destination, 'user' | 'bucket' | 'prefix' | 'region'> {
  folder?: string;
  webdav?: string;
  s3?: string;
  move?: boolean;
  passwordStdin?: boolean;
  json?: boolean;
}

function withOptions(command: Command): Command {
  return command
    .addOption(new Option('--folder <dir>', 'another folder, or a mounted share').conflicts(['webdav', 's3']))
    .addOption(new Option('--webdav <url>', 'the address of a WebDAV folder').conflicts('s3'))
    .option('--s3 <url>', 'the address of an S3 service, such as https://s3.eu-west-1.amazonaws.com')
    .option('--move', 'delete the local files once the others are confirmed')
    .option('--no-move', 'keep the local files (the default)')
    .option('--user <name>', 'the user, or the access key’s id')
    .option('--password-stdin', 'read the password or secret key from standard input, not from REELIN_PASSWORD')
    .option('--bucket <name>', 'for S3')
    .option('--prefix <path>', 'for S3: a folder in the bucket')
    .option('--region <name>', 'for S3 (default: from the address, or us-east-1)');
}

export function addDestinationCommands(program: Command): void {
  const destinations = program
    .command('destinations')
    .description('copy or move saved files to another folder, WebDAV or S3')
    .addHelpText(
      'after',
      `
Examples:
  REELIN_PASSWORD=… reelin destinations add nas --webdav https://nas.example/dav/Videos --user me --move
  reelin get https://example.com/v.m3u8 --destination nas`,
    );
  const stored = async (id: string): Promise<Destination> =>
    withId((await call('destinations.list', {})).destinations, id, 'destination');
  destinations.command('list', { isDefault: true }).description('show them').action(list);
  withOptions(destinations.command('add').description('add one, and test it').argument('<name>')).action(
    (id, options) => save({ id }, options, true),
  );
  withOptions(destinations.command('edit').description('change one, and test it').argument('<name>')).action(
    async (id, options) => save(await stored(id), options, false),
  );
  destinations
    .command('test')
    .description('write a small file there, read it back and delete it')
    .argument('<name>')
    .action(async (id) => {
      const result = await call('destinations.test', await stored(id));
      tell(result, result.message);
    });
  destinations
    .command('delete')
    .description('delete one; the files there stay')
    .argument('<name>')
    .action(async (id) => tell(await call('destinations.delete', { id }), `“${id}” is deleted.`));
}

async function list({ json }: Options): Promise<void> {
  const { destinations } = await call('destinations.list', {});
  if (json) return destinations.forEach(sayJson);
  if (destinations.length === 0) say('No destinations yet. “reelin destinations --help” has examples.');
  sayTable(
    destinations.map(({ id, kind, moves, address, bucket, prefix, user = '' }) => [
      ...[id, kind, moves ? 'move' : 'copy', [address, bucket, prefix].filter(Boolean).join(' '), user],
    ]),
  );
}

async function save(before: Partial<Destination> & { id: string }, options: Options, isNew: boolean): Promise<void> {
  const { folder, webdav, s3, user, bucket, prefix, region, move: moves } = options;
  const kind = folder ? 'folder' : webdav ? 'webdav' : s3 ? 's3' : before.kind;
  const address = folder ? pathOf(folder) : (webdav ?? s3 ?? before.address);
  if (!kind || !address) throw new ReelinError('bad_request', 'Say where it is, with --folder, --webdav or --s3.');
  const password = secretOf('REELIN_PASSWORD', options.passwordStdin);
  const destination = { ...before, ...definedOnly({ user, bucket, prefix, region, moves, password }), kind, address };
  if (isNew && user && password === undefined)
    throw new ReelinError('bad_request', 'Give the password in REELIN_PASSWORD, or with --password-stdin.');
  const { destinations } = await call('destinations.save', { ...destination, isNew });
  const saved = withId(destinations, destination.id.trim(), 'destination');
  try {
    const { message } = await call('destinations.test', saved);
    tell(saved, `“${saved.id}” is saved. ${message}`);
  } catch (error) {
    // It may only be switched off just now.
    tell(saved);
    warn(`“${saved.id}” is saved, but its test failed: ${(error as Error).message}`);
    process.exitCode = EXIT.failed;
  }
}
