import websocket from '@fastify/websocket';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { z } from 'zod';
import { drmError, hasCode, ReelinError } from '../../../shared/basics/errors.ts';
import { describeIssue } from '../../../shared/basics/issues.ts';
import { sourceUrlSchema } from '../../../shared/jobs/request.ts';
import { failureOf } from '../http/failures.ts';
import { ReconnectingClient } from '../reconnecting-client.ts';
import { Players } from './players.ts';
import { ResolvedLinks } from './resolved.ts';

const newPlayerSchema = z.object({
  id: z.string().regex(/^[^/\p{Cc}]{1,200}$/u, 'expected 1 to 200 characters, with no slash'),
  uri: sourceUrlSchema,
});
const filterChangeSchema = z.object({
  volume: z.number().nullish(),
  eq: z
    .array(z.object({ band: z.int(), gain_db: z.number() }))
    .max(100)
    .nullish(),
});

type ById = { Params: { id: string } };

/** Adds the routes of the Resonix audio node's protocol to a server. */
export async function servePlayers(server: FastifyInstance, home: string, staysPublic: boolean): Promise<void> {
  const engine = new ReconnectingClient(home, { door: 'players', staysPublic });
  const players = new Players(engine.call);
  const resolved = new ResolvedLinks(engine.call);
  server.addHook('preClose', async () => players.closeAll());
  server.addHook('onClose', async () => engine.close());
  // Listeners have nothing to say.
  await server.register(websocket, { options: { maxPayload: 4096 } });
  const options = { config: { access: 'bare-token' }, errorHandler } as const;

  server.post('/players', options, async ({ body }, reply) => {
    const { id, uri } = parsed(newPlayerSchema, body);
    await players.add(id, resolved.sourceOf(uri));
    return reply.code(201).send({ id });
  });
  for (const action of ['play', 'pause'] as const)
    server.post<ById>(`/players/:id/${action}`, options, async ({ params }, reply) =>
      reply.code(204).send(players.get(params.id)[action]()),
    );
  server.patch<ById>('/players/:id/filters', options, async ({ params, body = {} }, reply) =>
    reply.code(204).send(players.get(params.id).filters.change(parsed(filterChangeSchema, body))),
  );
  server.delete<ById>('/players/:id', options, async ({ params }, reply) =>
    reply.code(204).send(await players.delete(params.id)),
  );
  server.get<ById>(
    '/players/:id/ws',
    { ...options, websocket: true, preHandler: async ({ params }) => void players.get(params.id) },
    (socket, { params }) => players.get(params.id).listen(socket),
  );

  server.get('/resolve', options, async ({ query, protocol, host, originalUrl }, reply) => {
    const { url } = parsed(z.object({ url: sourceUrlSchema }), query);
    const base = `${protocol}://${host}${originalUrl.replace(/\/resolve\?.*/s, '')}/restream`;
    return reply.type('text/plain; charset=utf-8').send(await resolved.resolve(url, base));
  });
  server.get<{ Params: { token: string; name: string } }>(
    '/restream/:token/:name',
    { config: { access: 'anyone' } },
    (request, reply) => resolved.passOn(request.params.token, request.params.name, request, reply),
  );
}

function parsed<Schema extends z.ZodType>(schema: Schema, input: unknown): z.output<Schema> {
  // Bots are often given these, and “not an http address” would not tell their users why.
  if (/^spotify:/i.test(Object(input).uri ?? Object(input).url)) throw drmError();
  const { data, error } = schema.safeParse(input);
  if (error) throw new ReelinError('bad_request', describeIssue(error));
  return data;
}

/** The protocol has 400 for any source that cannot be used, and `/resolve` has no 403. */
function errorHandler(error: Error & { status?: number }, request: FastifyRequest, reply: FastifyReply): void {
  const { status, body } = failureOf(error);
  const isUnresolved = request.routeOptions.url === '/resolve' && hasCode(error, 'site_blocked', 'blocked_address');
  reply.code(error.status ?? (status === 422 || isUnresolved ? 400 : status)).send(body);
}
