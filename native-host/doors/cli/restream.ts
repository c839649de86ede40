import type { Command } from 'commander';
import { ReelinError } from '../../../shared/basics/errors.ts';
import type { RestreamView } from '../../../shared/protocol/restream-commands.ts';
import { plural } from '../../../shared/text/format.ts';
import type { SignInOptions } from './requests.ts';
import { sourcesOf, withSignInOptions } from './requests.ts';
import { call, shortTime, tell, warn, withEngine, withId } from './terminal.ts';

interface Options extends SignInOptions {
  lan?: boolean;
  open?: boolean;
}

const LAN_MEANING =
  'Anyone on your local network who has this address can play this media as you, until it is ended. It is not encrypted.';

export function addRestreamCommands(program: Command): void {
  const restream = program
    .command('restream')
    .description('print an address at which any player gets a link’s media, with your sign-in added on the way')
    .argument('<url>')
    .option('--lan', 'let other devices on the local network reach it')
    .option('--open', 'open it in VLC, mpv, IINA or the player that is set')
    .option('--json', 'print JSON')
    .addHelpText(
      'after',
      `\nExample:\n  vlc "$(reelin restream https://example.com/v.m3u8 -H 'Referer: https://example.com/')"`,
    );
  withSignInOptions(restream).action(start);
  restream.command('list').description('list the addresses').action(list);
  restream
    .command('end')
    .description('end addresses, and cut off whoever is playing them')
    .argument('[ids...]', 'each an id, or the address itself')
    .option('--all', 'end every one')
    .action(end);
}

async function start(link: string, options: Options): Promise<void> {
  const { url, session } = sourcesOf(options)(link);
  const started = await call('restreams.start', { url, session, onLan: options.lan, opensPlayer: options.open });
  tell(started, started.url);
  if (options.lan) warn(LAN_MEANING);
  if (process.stderr.isTTY)
    warn(
      `Unless it is used, it ends at ${shortTime(started.expiresAt)}. To end it now: reelin restream end ${started.id}`,
    );
}

async function list(): Promise<void> {
  const { restreams } = await call('restreams.list', {});
  tell({ restreams }, restreams.length === 0 ? 'There are no restreams.' : restreams.map(described).join('\n\n'));
}

function described({ id, url, title, source, onLan, expiresAt, connections, error }: RestreamView): string {
  const state = connections > 0 ? 'playing' : `ends at ${shortTime(expiresAt)} unless it is used`;
  const facts = [title || source, onLan ? 'local network' : 'this computer', state];
  return [`${id}  ${facts.join(' · ')}`, url, ...(error ? [`Its last request failed: ${error.message}`] : [])].join(
    '\n',
  );
}

async function end(given: string[], { all = false }: { all?: boolean }): Promise<void> {
  if (all === given.length > 0) throw new ReelinError('bad_request', 'Name the restreams to end, or give --all.');
  await withEngine(async ({ client }) => {
    const { restreams } = await client.call('restreams.list', {});
    const named = given.map((word) => restreams.find(({ url }) => url === word) ?? withId(restreams, word, 'restream'));
    const ids = [...new Set((all ? restreams : named).map(({ id }) => id))];
    for (const id of ids) await client.call('restreams.end', { id });
    tell({ ids }, `Ended ${plural(ids.length, 'restream')}.`);
  });
}
