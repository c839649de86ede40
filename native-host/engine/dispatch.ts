import { ReelinError } from '../../shared/basics/errors.ts';
import { describeIssue } from '../../shared/basics/issues.ts';
import { reportOf } from '../../shared/jobs/error-report.ts';
import { networkUrl } from '../../shared/manifests/urls.ts';
import {
  type CommandInput,
  type CommandName,
  type CommandOutput,
  commands,
  type Door,
} from '../../shared/protocol/commands.ts';
import { type Ask, type EngineEvent, type Reply, requestSchema } from '../../shared/protocol/messages.ts';
import { isPrivateHost } from '../network/addresses.ts';
import type { Network } from '../network/network.ts';
import type { LongTexts } from './long-texts.ts';

/** One client. Its door is unknown until its first `hello`. */
export interface Peer {
  door?: Door;
  /** It is reached from other computers, which should not get at this network through it. */
  staysPublic?: boolean;
  send(message: EngineEvent | Ask): void;
  readonly longTexts: LongTexts;
}

export type Handlers = {
  [Name in CommandName]: (input: CommandInput<Name>, peer: Peer) => CommandOutput<Name> | Promise<CommandOutput<Name>>;
};

/** Checks a message against the command table and runs it. Whatever happens, the answer is a reply. */
export async function dispatch(message: unknown, peer: Peer, handlers: Handlers): Promise<Reply> {
  const id = requestSchema.pick({ id: true }).safeParse(message).data?.id ?? null;
  try {
    const request = requestSchema.safeParse(message);
    if (!request.success)
      throw new ReelinError('bad_request', `The message is not a request: ${describeIssue(request.error)}`);
    const { command, input = {} } = request.data;
    if (!isCommand(command))
      throw new ReelinError('unknown_command', `There is no command “${command}”. Reelin’s host may need an update.`);
    const entry = commands[command];
    if (!peer.door && command !== 'hello')
      throw new ReelinError('handshake_required', 'The first command must be “hello”.');
    if (peer.door && !entry.doors.includes(peer.door))
      throw new ReelinError('forbidden', `“${command}” is not open to this client.`);
    const parsed = entry.input.safeParse(input);
    if (!parsed.success) throw new ReelinError('bad_request', describeIssue(parsed.error));
    // TypeScript cannot see that the handler and the input were looked up by the same name.
    const result = await handlers[command](parsed.data as never, peer);
    return { id: request.data.id, result: entry.output.parse(result) };
  } catch (error) {
    return { id, error: reportOf(error) };
  }
}

function isCommand(name: string): name is CommandName {
  return Object.hasOwn(commands, name);
}

/** For a command that has nothing to say. */
export async function done(work: unknown): Promise<Record<string, never>> {
  await work;
  return {};
}

/** Throws unless the client is the command line. */
export function requireLocal(peer: Peer, field: string): void {
  if (peer.door !== 'cli') throw new ReelinError('forbidden', `${field} can be set only from the command line.`);
}

/** The fetcher would find out by itself. This lets a client know at once. */
export async function checkIsPublic(url: string, { staysPublic }: Peer, network: Network): Promise<void> {
  const { hostname } = networkUrl(url);
  if (staysPublic && (await isPrivateHost(network.resolver, hostname)))
    throw new ReelinError(
      'blocked_address',
      `${hostname} is a private address. The server’s owner can allow those with --allow-private.`,
    );
}
