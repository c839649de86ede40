import type { FastifyRequest } from 'fastify';
import { ReelinError } from '../../../shared/basics/errors.ts';
import { type CommandName, commands } from '../../../shared/protocol/commands.ts';
import { checkFields } from '../../../shared/protocol/known-fields.ts';
import { decodeText } from '../../../shared/text/decode.ts';
import { jsonSchemaOf } from './openapi.ts';

const fieldsByCommand = new Map<CommandName, Map<string, unknown>>();

/** Each field's JSON type. */
function fieldsOf(command: CommandName): Map<string, unknown> {
  const known = fieldsByCommand.get(command);
  if (known) return known;
  const { properties = {} } = jsonSchemaOf(commands[command].input, 'input');
  const fields = new Map(Object.entries(properties).map(([name, schema]) => [name, Object(schema).type]));
  fieldsByCommand.set(command, fields);
  return fields;
}

/** A body is JSON whatever its Content-Type says, as `curl -d` says something else. */
export function readBody(bytes: Buffer): unknown {
  const text = decodeText(bytes);
  try {
    return text.trim() === '' ? {} : JSON.parse(text);
  } catch {
    // The parser's own message would quote the body.
    throw new ReelinError('bad_request', 'The body is not JSON.');
  }
}

/** A command's input from a request. A field that the command does not have is refused, as it is most likely mistyped. */
export function inputOf(
  command: CommandName,
  { body = {}, query, headers }: FastifyRequest,
  isStrict: boolean,
): object {
  if (typeof body !== 'object' || body === null || Array.isArray(body))
    throw new ReelinError('bad_request', 'The body must be a JSON object.');
  const fields = fieldsOf(command);
  const fromQuery = Object.entries<string | string[]>(Object(query)).map(([given, value]) => {
    const name = given === 'state' ? 'states' : given;
    return [name, typed(String(value), fields.get(name))] as const;
  });
  const key = fields.has('idempotencyKey') && headers['idempotency-key'];
  const input = { ...Object.fromEntries(fromQuery), ...body, ...(key && { idempotencyKey: key }) };
  if (isStrict) checkFields(commands[command].input, input);
  return input;
}

function typed(text: string, type: unknown): unknown {
  if (type === 'array') return text.split(',');
  if (type === 'boolean' && /^(true|false)$/.test(text)) return text === 'true';
  return (type === 'integer' || type === 'number') && /^-?[\d.]+$/.test(text) ? Number(text) : text;
}
