import { randomBytes } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { Transform } from 'node:stream';
import { describe, expect, test } from 'vitest';
import { findEngine } from '../../../native-host/doors/client.ts';
import { injectClock, MINUTE } from '../../support/clock.ts';
import { useHost, withHost } from '../../support/host.ts';
import { readFileOf, source } from '../../support/media.ts';
import { gate } from '../../support/origin.ts';
import { inFrontOf, PASSWORD, serveNextcloud, serveS3, serveWebdav } from '../../support/storage.ts';

const host = useHost();
const film = readFileSync(source());
const everythingIn = (folder) =>
  readdirSync(folder, { recursive: true })
    .filter((name) => statSync(join(folder, name)).isFile())
    .sort();
const padded = (sizeBytes) => {
  const padding = randomBytes(sizeBytes);
  padding.writeUInt32BE(sizeBytes);
  padding.write('free', 4);
  return Buffer.concat([film, padding]);
};
let count = 0;
const define = async (own, destination) => {
  const id = `place ${++count}`;
  await own.call('destinations.save', { id, ...destination });
  return id;
};
const send = async (own, destination, request = {}, content = film) =>
  own.getFrom({ 'Talk.mp4': content }, 'Talk.mp4', { destination: await define(own, destination), ...request });

/** Each gives a destination, and a way to list and read what is in it. */
const KINDS = {
  folder: async (own) => {
    const address = own.newFolder();
    return {
      destination: { kind: 'folder', address },
      keys: () => everythingIn(address),
      read: (key) => readFileOf(address, key),
    };
  },
  webdav: async (own) => {
    const server = await serveWebdav(own);
    return { ...server, keys: () => everythingIn(server.folder), read: (key) => readFileOf(server.folder, key) };
  },
  s3: serveS3,
};

describe.concurrent('destinations', () => {
  test.for(Object.keys(KINDS))('%s: a copy and a move keep folders and sidecars, and replace nothing', async (kind) => {
    const { destination, keys, read } = await KINDS[kind](host);
    expect((await host.call('destinations.test', { id: 'new', ...destination })).message).toMatch(/read back/);
    const request = { nameTemplate: 'Vidéos 100%/#1 {title}', choice: { sidecars: ['nfo'] } };
    const copied = await send(host, destination, request);
    expect([copied.state, copied.copies.length, everythingIn(copied.outDir)]).toEqual(['done', 2, await keys()]);

    const other = readFileSync(source({ size: '160x90' }));
    const moved = await send(host, { ...destination, moves: true }, request, other);
    expect([moved.state, everythingIn(moved.outDir), moved.files]).toEqual([
      'done',
      [],
      kind === 'folder' ? moved.copies : [],
    ]);
    expect(await keys()).toEqual(
      ['Talk (2).mp4', 'Talk (2).nfo', 'Talk.mp4', 'Talk.nfo'].map((name) => `Vidéos 100%/#1 ${name}`),
    );
    expect(
      (await read('Vidéos 100%/#1 Talk.mp4')).equals(film) && (await read('Vidéos 100%/#1 Talk (2).mp4')).equals(other),
    ).toBe(true);
    const item = (await host.call('library.list')).items.find(({ id }) => id === moved.id);
    expect(item?.files).toEqual(kind === 'folder' ? moved.copies : undefined);
  });

  test('a large file goes to S3 in parts, with progress', async () => {
    const { url, destination, read } = await serveS3(host);
    const [second, seen] = [gate(), gate()];
    const address = await inFrontOf(
      host,
      url,
      ({ url: path }) => /partNumber=2/.test(path) && [second.open(), seen.opened][1],
    );
    const large = padded(34_000_000);
    const origin = await host.serve({ 'Large.mp4': large });
    const job = await host.add(origin.url('Large.mp4'), {
      destination: await define(host, { ...destination, address, prefix: '/in/', moves: true }),
    });
    await second.opened;
    await host.when(job, ({ progress }) => progress?.stage === 'upload' && progress.fraction > 0.9);
    seen.open();
    expect((await host.when(job)).copies).toEqual(['s3://videos/in/Large.mp4']);
    expect((await read('in/Large.mp4')).equals(large)).toBe(true);
  });

  test.for([true, false])('a large file goes to Nextcloud in chunks, if it takes them (%s)', async (takesChunks) => {
    const { destination, folder, chunkSizes } = await serveNextcloud(host, takesChunks);
    const large = padded(23_000_000);
    const job = await send(host, { ...destination, moves: true }, { nameTemplate: 'Vidéos 100%/{title}' }, large);
    expect([job.error, everythingIn(folder)]).toEqual([undefined, ['Vidéos 100%/Talk.mp4']]);
    expect(readFileOf(folder, 'Vidéos 100%/Talk.mp4').equals(large)).toBe(true);
    expect(chunkSizes).toEqual(takesChunks ? [10 * 2 ** 20, 10 * 2 ** 20, large.length - 20 * 2 ** 20] : []);
  });

  test.for([
    ['webdav', { password: 'wrong-password-1' }, /refused the user or the password \(HTTP 401\)/],
    ['s3', { user: 'NOBODY' }, /does not know that access key \(HTTP 403\)/],
  ])(
    '%s: wrong credentials give a clear error and keep the local file, and right ones send it',
    async ([kind, wrong, reason]) => {
      const { destination, keys } = await KINDS[kind](host);
      await expect(host.call('destinations.test', { id: 'new', ...destination, ...wrong })).rejects.toThrow(reason);
      const origin = await host.serve({ 'Talk.mp4': film });
      const id = await define(host, { ...destination, ...wrong, moves: true });
      const job = await host.get(origin.url('Talk.mp4'), { destination: id });
      expect(job).toMatchObject({
        state: 'waiting',
        error: { code: 'destination_failed', message: expect.stringMatching(reason) },
      });
      expect([job.retryAt, readFileSync(job.files[0]).equals(film), await keys()]).toEqual([undefined, true, []]);
      origin.close();
      await host.call('destinations.save', { id, ...destination, moves: true });
      expect((await host.when(await host.act('resume', job))).state).toBe('done');
      expect([await keys(), readdirSync(job.outDir)]).toEqual([['Talk.mp4'], []]);
    },
  );

  test.for([
    ['webdav', 'in the middle of the file', ({ method }) => method === 'PUT'],
    ['webdav', 'as the file is read back', ({ method }) => method === 'GET'],
    ['s3', 'as the file is read back', ({ method }) => method === 'GET'],
  ])('%s: kill -9 %s loses nothing and makes no second file', ([kind, , isMoment]) =>
    withHost(async (own) => {
      const { url, destination, keys, read } = await KINDS[kind](own);
      const reached = gate();
      let isFirst = true;
      const address = await inFrontOf(own, url, (request) => {
        if (!isFirst || !isMoment(request)) return undefined;
        isFirst = false;
        if (request.method === 'GET') return reached.open() ?? true;
        return new Transform({
          transform: (chunk, _, done) => [done(null, chunk.subarray(0, 1000)), reached.open()],
        }).on('error', () => {});
      });
      const origin = await own.serve({ 'Talk.mp4': film });
      const job = await own.add(origin.url('Talk.mp4'), {
        destination: await define(own, { ...destination, address, moves: true }),
      });
      await reached.opened;
      await own.killEngine();
      expect(readFileOf(job.outDir, 'Talk.mp4').equals(film)).toBe(true);
      origin.close();
      expect((await own.when(job)).state).toBe('done');
      expect([await keys(), readdirSync(job.outDir), (await read('Talk.mp4')).equals(film)]).toEqual([
        ['Talk.mp4'],
        [],
        true,
      ]);
    }),
  );

  test('bytes that change on the way are found, and the local file stays', async () => {
    const { url, destination, keys } = await KINDS.webdav(host);
    const spoil = () => new Transform({ transform: (chunk, _, done) => done(null, Buffer.from(chunk).fill(7, 0, 1)) });
    const address = await inFrontOf(host, url, ({ method }) => method === 'PUT' && spoil());
    const job = await send(host, { ...destination, address, moves: true });
    expect([job.error.message, keys(), existsSync(job.files[0])]).toEqual([
      expect.stringContaining('not what was sent'),
      [],
      true,
    ]);
    expect(await host.when(await host.act('keep', job))).toMatchObject({
      state: 'done',
      files: job.files,
      notices: ['It was not sent to its destination.'],
    });
  });

  test('a share that is away is not made, and the job goes on by itself when it is back', () =>
    withHost(async (own) => {
      const clock = injectClock(own);
      await own.set('retries', 0);
      const address = join(own.folder, 'share');
      const job = await send(own, { kind: 'folder', address, moves: true });
      expect([job.state, job.error.message, existsSync(address)]).toEqual([
        'waiting',
        expect.stringContaining('is not there'),
        false,
      ]);
      mkdirSync(address);
      await clock.jump(2 * MINUTE);
      expect((await own.when(job, ({ state }) => state === 'done')).files).toEqual([join(address, 'Talk.mp4')]);
    }));

  test('a move to the very folder that the file is in does not delete it', async () => {
    const outDir = host.newFolder();
    for (const destination of [{ kind: 'folder', address: outDir }, (await serveWebdav(host, outDir)).destination]) {
      const job = await send(host, { ...destination, moves: true }, { outDir, onConflict: 'overwrite' });
      expect([job.state, readdirSync(outDir), readFileSync(job.files[0]).equals(film)]).toEqual([
        'done',
        ['Talk.mp4'],
        true,
      ]);
    }
  });

  test('a password is in a user-only file, is never given back, and does not follow a changed address', async () => {
    const { url } = await serveWebdav(host);
    const added = await host.cli(['destinations', 'add', 'nas', '--webdav', url, '--user', 'me', '--password-stdin'], {
      input: `${PASSWORD}\n`,
    });
    expect(added).toMatchObject({ exitCode: 0, stdout: expect.stringContaining('read back') });
    expect(statSync(join(host.home, 'destinations.json')).mode & 0o077).toBe(0);
    const { client } = await findEngine(host.home, 'browser');
    const { hasPassword, ...seen } = (await client.call('destinations.list', {})).destinations.find(
      ({ id }) => id === 'nas',
    );
    expect([hasPassword, JSON.stringify(seen).includes(PASSWORD)]).toEqual([true, false]);
    await client.call('destinations.test', seen);
    const other = await host.serve({});
    await expect(client.call('destinations.test', { ...seen, address: other.url() })).rejects.toThrow(/given again/);
    await expect(
      client.call('destinations.save', { id: 'x', kind: 'folder', address: host.folder }),
    ).rejects.toMatchObject({ code: 'forbidden' });
    client.close();
    expect(other.requests).toEqual([]);
  });
});
