import { once } from 'node:events';
import { get } from 'node:http';
import { pipeline } from 'node:stream/promises';
import type { FastifyInstance } from 'fastify';
import { ZipFile } from 'yazl';
import { hasCode, ReelinError } from '../../../shared/basics/errors.ts';
import type { Call } from '../../../shared/protocol/caller.ts';
import type { CommandOutput } from '../../../shared/protocol/commands.ts';
import { portableName } from '../../../shared/templates/file-name.ts';
import { sendFile } from '../../library/send-file.ts';

type ById = { Params: { id: string; index: string } };

/** The routes that give bytes. The engine says which paths may be read. */
export function addFileRoutes(server: FastifyInstance, call: Call): (played: CommandOutput<'library.play'>) => unknown {
  server.get<ById>('/v1/jobs/:id/files/:index', async ({ params: { id, index }, raw }, reply) => {
    const { files } = await call('jobs.files', { id });
    const file = /^\d+$/.test(index) ? files[Number(index)] : files.find(({ name }) => name === index);
    if (!file)
      throw new ReelinError('item_not_found', `The job has no such file. It has ${files.length}, counted from 0.`);
    reply.hijack().raw.setHeader('content-disposition', attachment(file.name));
    await sendFile(file.path, raw, reply.raw).catch(() => reply.raw.destroy());
  });

  server.get<ById>('/v1/jobs/:id/files.zip', async ({ params: { id }, method }, reply) => {
    const [own, job] = [await call('jobs.files', { id }), await call('jobs.get', { id }).catch(() => undefined)];
    const files = [...own.files];
    for (const item of job?.items ?? []) {
      const entry = await call('jobs.files', { id: item }).catch((error) => {
        if (!hasCode(error, 'job_not_found')) throw error;
      });
      files.push(...(entry?.files ?? []));
    }
    if (files.length === 0) throw new ReelinError('wrong_state', 'The job has no files yet.');
    const name = portableName(job?.title ?? '') || id;
    reply
      .hijack()
      .raw.writeHead(200, { 'content-type': 'application/zip', 'content-disposition': attachment(`${name}.zip`) });
    if (method === 'HEAD') return void reply.raw.end();
    const zip = new ZipFile().on('error', () => reply.raw.destroy());
    const counts = new Map<string, number>();
    for (const { path, name: own } of files) {
      const count = (counts.get(own.toLowerCase()) ?? 0) + 1;
      counts.set(own.toLowerCase(), count);
      // Media is compressed already.
      zip.addFile(path, count > 1 ? `${count}/${own}` : own, { compress: false });
    }
    zip.end();
    await pipeline(zip.outputStream, reply.raw).catch(() => {});
  });

  // The engine's player listens on loopback, so a client elsewhere reaches it through here.
  let playerOrigin: string | undefined;
  server.get<ById>('/v1/media/:id', async ({ params: { id }, headers: { range } }, reply) => {
    const gone = new ReelinError('item_not_found', 'That address has run out. Ask library.play for a new one.');
    if (!playerOrigin || !/^[\da-f]{32}$/.test(id)) throw gone;
    const [answer] = await once(
      get(`${playerOrigin}/${id}`, { headers: range ? { range } : {}, agent: false }),
      'response',
    ).catch(() => []);
    if (!answer || answer.statusCode === 404) throw gone;
    const { connection: _, ...headers } = answer.headers;
    await pipeline(answer, reply.hijack().raw.writeHead(answer.statusCode, headers)).catch(() => {});
  });
  const through = (address: string): string => {
    playerOrigin = new URL(address).origin;
    return `/v1/media${new URL(address).pathname}`;
  };
  return ({ parts }) => ({
    parts: parts.map(({ url, subtitles }) => ({
      url: through(url),
      subtitles: subtitles.map((each) => ({ ...each, url: through(each.url) })),
    })),
  });
}

/** RFC 6266 §4.3: a plain name for old clients, and the real one encoded. */
function attachment(name: string): string {
  const encoded = encodeURIComponent(name.toWellFormed()).replace(
    /['()*]/g,
    (mark) => `%${mark.charCodeAt(0).toString(16)}`,
  );
  return `attachment; filename="${name.replace(/[^\w .()-]/g, '_')}"; filename*=UTF-8''${encoded}`;
}
