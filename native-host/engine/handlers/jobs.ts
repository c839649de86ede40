import { statSync } from 'node:fs';
import { basename, dirname, isAbsolute } from 'node:path';
import { hasCode, ReelinError } from '../../../shared/basics/errors.ts';
import { describeIssue } from '../../../shared/basics/issues.ts';
import { reportOf } from '../../../shared/jobs/error-report.ts';
import { type JobRequest, jobRequestSchema } from '../../../shared/jobs/request.ts';
import { withoutExtension } from '../../../shared/planning/file-title.ts';
import type { jobCommands } from '../../../shared/protocol/job-commands.ts';
import { checkFields } from '../../../shared/protocol/known-fields.ts';
import { MEASURED } from '../../../shared/templates/name-values.ts';
import { servable } from '../../library/servable.ts';
import { openWithDesktop } from '../../platform/desktop.ts';
import { viewOf } from '../../queue/record.ts';
import type { StoredRequest } from '../../queue/request.ts';
import { checkIsPublic, done, type Handlers, type Peer, requireLocal } from '../dispatch.ts';
import type { EngineServices } from '../services.ts';

/** A long batch is added in steps, so that other clients are answered in between. */
const STEP_ITEMS = 10;

export function jobHandlers(services: EngineServices): Pick<Handlers, keyof typeof jobCommands> {
  const { queue, records, logs, library, inspector, idempotencyKeys, network, settings } = services;
  /** Holds a request to what its door may ask. */
  const limited = <Request extends Partial<JobRequest>>(
    request: Request,
    peer: Peer,
  ): Request & Pick<StoredRequest, 'staysPublic'> => {
    if (request.outDir !== undefined) requireLocal(peer, 'outDir');
    if (request.browserId !== undefined && peer.door !== 'browser' && peer.door !== 'cli')
      throw new ReelinError('forbidden', 'browserId can be set only by a browser on this computer.');
    if (request.destination !== undefined) services.destinations.list.get(request.destination);
    return { ...request, ...(peer.staysPublic && { staysPublic: true }) };
  };
  const fromPeer = <Request extends Partial<JobRequest>>(request: Request, peer: Peer) => ({
    ...limited(request, peer),
    session: peer.longTexts.fill(request.session),
  });
  /** When many clients add at once, each gets a tick of the event loop, and other questions are answered in between. */
  let ticks: Promise<unknown> = Promise.resolve();
  const ownTick = (): Promise<unknown> => {
    ticks = ticks.then(() => new Promise(setImmediate));
    return ticks;
  };
  const filesOf = async (id: string): Promise<string[]> =>
    library.store.with('id', id).length > 0 ? (await library.present(id)).files : records.get(id).files;
  const savedFile = async (id: string | undefined, path: string | undefined, peer: Peer) => {
    if (path !== undefined) requireLocal(peer, 'path');
    const entry = path === undefined ? await library.present(id ?? '') : undefined;
    const localFile = entry?.files[0] ?? path ?? '';
    if (!isAbsolute(localFile) || !statSync(localFile, { throwIfNoEntry: false })?.isFile())
      throw new ReelinError('file_error', `There is no file ${localFile}`);
    if (peer.door === 'http') await servable(localFile, settings.read().downloadDir);
    return { entry, localFile };
  };
  return {
    'sources.inspect': (request, peer) =>
      checkIsPublic(request.url, peer, network).then(() => inspector.inspect(fromPeer(request, peer))),
    'sources.items': ({ id, offset }) => ({ items: inspector.items(id, offset) }),
    'jobs.plan': (request, peer) =>
      checkIsPublic(request.url, peer, network).then(() => inspector.plan(fromPeer(request, peer))),
    'jobs.add': async ({ idempotencyKey, ...request }, peer) => {
      await Promise.all([checkIsPublic(request.url, peer, network), ownTick()]);
      return viewOf(
        records.get(idempotencyKeys.once(idempotencyKey, request, () => queue.add(fromPeer(request, peer)).id)),
      );
    },
    'jobs.addMany': async ({ items, shared = {}, idempotencyKey }, peer) => {
      const common = fromPeer(shared, peer);
      const add = (item: unknown, index: number) => {
        try {
          checkFields(jobRequestSchema, item);
          const { data, error } = jobRequestSchema.safeParse(item);
          if (error) throw new ReelinError('bad_request', describeIssue(error));
          const request = { ...common, ...limited(data, peer), names: { ...data.names, ...common.names } };
          const id = idempotencyKeys.once(
            idempotencyKey && `${index} ${idempotencyKey}`,
            [shared, item],
            () => queue.add(request).id,
          );
          return { id, isSavedBefore: records.get(id).savedBefore !== undefined };
        } catch (error) {
          return { error: reportOf(error) };
        }
      };
      const results: ReturnType<typeof add>[] = [];
      for (let at = 0; at < items.length; at += STEP_ITEMS) {
        results.push(
          ...queue.batch(() => items.slice(at, at + STEP_ITEMS).map((item, index) => add(item, at + index))),
        );
        await new Promise(setImmediate);
      }
      return { results };
    },
    'jobs.convert': async ({ id, path, ...wishes }, peer) => {
      const { entry, localFile } = await savedFile(id, path, peer);
      const names = Object.fromEntries(
        Object.entries(entry?.names ?? {}).filter(([name]) => !MEASURED.some((each) => each === name)),
      );
      const stem = entry?.stem ?? withoutExtension(basename(localFile));
      return queue.add({
        url: entry?.url ?? '',
        title: entry?.title ?? stem,
        localFile,
        outDir: dirname(localFile),
        ...(wishes.nameTemplate ? {} : { stem }),
        ...fromPeer(wishes, peer),
        names: { ...names, title: entry?.title },
        // The original is never replaced by what was made from it.
        onConflict: wishes.onConflict === 'skip' ? 'skip' : 'rename',
      });
    },
    'jobs.transcribe': async ({ id, path, language }, peer) => {
      const { entry, localFile } = await savedFile(id, path, peer);
      return queue.add({
        url: entry?.url ?? '',
        title: entry?.title ?? withoutExtension(basename(localFile)),
        localFile,
        transcriptOf: localFile,
        outDir: dirname(localFile),
        choice: { transcribe: true, transcriptLanguage: language },
      });
    },
    'jobs.renew': ({ id, ...fresh }, peer) =>
      checkIsPublic(fresh.url, peer, network).then(() => queue.renew(id, fromPeer(fresh, peer))),
    'jobs.get': ({ id }) => viewOf(records.get(id)),
    'jobs.list': (query) => records.list(query),
    'jobs.ids': (query) => ({ ids: records.ids(query).slice(0, 20_000) }),
    'jobs.log': ({ id }) => ({
      lines: logs
        .read({ id: records.get(id).id, level: 'info' })
        .entries.slice(-200)
        .map(({ at, message }) => `${at} ${message}`),
    }),
    'jobs.pause': ({ id }) => queue.act(id, 'pause'),
    'jobs.resume': ({ id }) => queue.act(id, 'resume'),
    'jobs.start': ({ id }) => queue.act(id, 'start'),
    'jobs.stop': ({ id }) => queue.act(id, 'stop'),
    'jobs.cancel': ({ id }) => queue.act(id, 'cancel'),
    'jobs.retry': ({ id }) => queue.act(id, 'retry'),
    'jobs.keep': ({ id }) => queue.act(id, 'keep'),
    'jobs.remove': async ({ id, cancels }) => {
      if (cancels) await queue.actOnMany([id], 'cancel');
      return done(queue.act(id, 'remove'));
    },
    'jobs.act': async ({ action, ids, filter = {} }) => ({
      count: await queue.actOnMany(ids ?? records.ids(filter), action),
    }),
    'jobs.move': (input) => done(queue.move(input)),
    'jobs.answer': (input) => queue.answer(input),
    'jobs.files': async ({ id }) => {
      const files = await filesOf(id).catch((error) => {
        throw hasCode(error, 'file_error')
          ? new ReelinError('item_not_found', 'The job’s file has been moved or deleted.')
          : error;
      });
      return { files: await Promise.all(files.map((file) => servable(file, settings.read().downloadDir))) };
    },
    'jobs.open': async ({ id, target }) => {
      const [file] = await filesOf(id);
      if (!file) throw new ReelinError('wrong_state', 'This job has no file.');
      return done(openWithDesktop(file, target));
    },
  };
}
