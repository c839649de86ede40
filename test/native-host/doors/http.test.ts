import { readFileSync, renameSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { Agent } from 'undici';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { startApi, TOKEN } from '../../support/api.ts';
import { until, useHost } from '../../support/host.ts';
import { expectSource } from '../../support/judge.ts';
import { hls, source } from '../../support/media.ts';
import { gate } from '../../support/origin.ts';

const host = useHost();
const film = readFileSync(source());
let api: Awaited<ReturnType<typeof startApi>>;
let origin: Awaited<ReturnType<typeof host.serve>>;
beforeAll(async () => {
  api = await startApi(host);
  origin = await host.serve({ ...hls(), 'v.mp4': film, 'en.srt': '1\n00:00:01,000 --> 00:00:02,000\nHello\n' });
});
afterAll(() => api.close());

const refusal = ({ status, body }) => [status, body.error.code];
const save = async (request) =>
  host.when((await api.send('/v1/jobs', { json: { url: origin.url('v.mp4'), ...request } })).body);
const withApi = async (flags, use, env?) => {
  const own = await startApi(host, flags, env);
  await use(own).finally(own.close);
};

describe('jobs', () => {
  test('a stream is inspected, saved, listed and logged', async () => {
    expect((await api.send('/v1/inspect', { json: { url: origin.url('s.m3u8') } })).body).toMatchObject({
      kind: 'media',
      durationSeconds: 12,
    });
    const added = await api.send('/v1/jobs', { json: { url: origin.url('s.m3u8'), title: 'Stream' } });
    expect(added.status).toBe(202);
    await host.when(added.body);
    await expectSource((await api.send(added.headers.location)).body);
    expect((await api.send('/v1/jobs?state=done,failed&search=stream&sort=title&limit=1')).body).toMatchObject({
      total: 1,
      jobs: [{ id: added.body.id }],
    });
    expect((await api.send(`/v1/jobs/${added.body.id}/log?search=verified`)).body.entries).toHaveLength(1);
    expect((await api.send('/v1/library?search=stream')).body.items).toHaveLength(1);
    expect(String((await api.send('/metrics')).body)).toMatch(
      /^reelin_jobs\{state="done"\} 1$[\s\S]*^reelin_free_bytes \d+$/m,
    );
  });

  test('are paused, resumed, answered, cancelled and deleted', async () => {
    const hold = gate();
    const slow = await host.serve({ 'v.mp4': film }, ({ sendWhen }) => sendWhen(hold.opened));
    const items = ['Stream', 'b', 'c'].map((title) => ({ url: slow.url('v.mp4'), title }));
    const batch = await api.send('/v1/jobs/batch', {
      json: { items: [...items, { url: 'file:///etc/passwd' }], shared: { onConflict: 'ask' } },
    });
    const [a, b, c, bad] = batch.body.results;
    const act = (job, action, json = {}) => api.send(`/v1/jobs/${job.id}/${action}`, { json });
    expect([bad.error.code, (await act(a, 'pause')).body.state, (await act(b, 'cancel')).body.state]).toEqual([
      'bad_request',
      'paused',
      'cancelled',
    ]);
    expect(refusal(await act(b, 'retry'))).toEqual([409, 'wrong_state']);
    await api.send(`/v1/jobs/${c.id}`, { method: 'DELETE' });
    expect(refusal(await api.send(`/v1/jobs/${c.id}`))).toEqual([404, 'job_not_found']);
    hold.open();
    await act(a, 'resume');
    expect((await host.when(a)).state).toBe('waiting');
    await act(a, 'answer', { answer: 'rename' });
    expect((await host.when(a)).files[0]).toMatch(/Stream \(2\)\.mp4$/);
  });

  test('an idempotency key makes one job, even across a restart, and fits one request only', async () => {
    const add = (path, json) => api.send(path, { json, headers: { 'idempotency-key': 'once' } });
    const request = { url: origin.url('v.mp4'), isPaused: true };
    const [first, batch] = [await add('/v1/jobs', request), await add('/v1/jobs/batch', { items: [request, request] })];
    await host.killEngine();
    await until(async () => expect((await add('/v1/jobs', request)).body.id).toBe(first.body.id));
    expect((await add('/v1/jobs/batch', { items: [request, request] })).body).toEqual(batch.body);
    expect((await api.send('/v1/jobs?state=paused')).body.total).toBe(3);
    expect(refusal(await add('/v1/jobs', { ...request, title: 'Other' }))).toEqual([409, 'key_reused']);
  });
});

describe('files', () => {
  test('come one by one with Range, or as a ZIP', async () => {
    const { id } = await save({ title: 'Été "1"', subtitles: [{ url: origin.url('en.srt'), language: 'en' }] });
    const part = await api.send(`/v1/jobs/${id}/files/0`, { headers: { range: 'bytes=-100' } });
    expect([part.status, part.body]).toEqual([206, film.subarray(-100)]);
    expect(part.headers['content-disposition']).toContain("filename*=UTF-8''%C3%89t%C3%A9%20%271%27.mp4");
    expect((await api.send(`/v1/jobs/${id}/files/0`, { headers: { range: 'bytes=99999999-' } })).status).toBe(416);
    expect(refusal(await api.send(`/v1/jobs/${id}/files/..%2f..%2fapi-token`))).toEqual([404, 'item_not_found']);
    const folder = host.newFolder();
    writeFileSync(join(folder, 'all.zip'), (await api.send(`/v1/jobs/${id}/files.zip`)).body);
    await execa('python3', ['-m', 'zipfile', '-e', 'all.zip', '.'], { cwd: folder });
    expect([
      readFileSync(join(folder, "Été '1'.mp4")).equals(film),
      readFileSync(join(folder, "Été '1'.en.srt"), 'utf8'),
    ]).toEqual([true, expect.stringContaining('Hello')]);
  });

  test('outside the download folder are not served, played, converted or deleted, and nor is a link to one', async () => {
    const [outside, linked] = [await host.get(origin.url('v.mp4')), await save({ title: 'Linked' })];
    renameSync(linked.files[0], join(host.folder, 'elsewhere.mp4'));
    symlinkSync(join(host.folder, 'elsewhere.mp4'), linked.files[0]);
    for (const { id } of [outside, linked]) {
      const replies = await Promise.all([
        api.send(`/v1/jobs/${id}/files/0`),
        api.send(`/v1/jobs/${id}/files.zip`),
        api.send('/v1/commands/library.play', { json: { id } }),
        api.send(`/v1/library/${id}/convert`, { json: { preset: 'mp3' } }),
        api.send('/v1/library/delete', { json: { ids: [id], deletesFiles: true } }),
      ]);
      expect(replies.map(refusal)).toEqual(replies.map(() => [403, 'forbidden']));
    }
  });
});

test('events begin with a snapshot, are numbered without a gap, are replayed, and begin anew with the engine', async () => {
  const [all, replayed, late] = [[], [], []];
  const closers = [await api.listen((event) => all.push(event))];
  const { jobs, counts } = (await api.send('/v1/jobs?sort=queue')).body;
  await until(() => expect(all[0]).toMatchObject({ event: 'snapshot', data: { jobs, counts } }));
  const { id } = await save({ title: 'Watched' });
  await until(() => expect(all.at(-1).data).toMatchObject({ id, state: 'done' }));
  expect(all.map((event) => event.id)).toEqual(all.map((_, index) => all[0].id + index));
  closers.push(
    await api.listen((event) => replayed.push(event), all[1].id),
    await api.listen((event) => late.push(event), 5),
  );
  await until(() => expect([replayed, late.map(({ event }) => event)]).toEqual([all.slice(2), ['snapshot']]));
  await host.killEngine();
  await until(() => expect(replayed.at(-1).event).toBe('snapshot'));
  expect(replayed.at(-1).id).toBeGreaterThan(replayed.at(-2).id);
  for (const close of closers) close();
});

test('the OpenAPI description comes from the schemas, and each route in it exists', async () => {
  const { paths } = (await api.send('/v1/openapi.json')).body;
  const { schema } = paths['/v1/jobs'].post.requestBody.content['application/json'];
  expect([schema.required, schema.properties.outDir, schema.properties.choice.properties.audioKbps.maximum]).toEqual([
    ['url'],
    undefined,
    320,
  ]);
  for (const path of Object.keys(paths).filter((each) => paths[each].get && each !== '/v1/events')) {
    const { status, body } = await api.send(path.replace(/\{\w+\}/g, '0'));
    expect(status === 200 ? 'ok' : body.error.code, path).toMatch(/^(ok|job_not_found|item_not_found)$/);
  }
});

describe('refusals', () => {
  const url = 'http://127.0.0.1:9/v.mp4';
  test.for([
    ['no token', '/v1/jobs', { token: null }, 401, 'unauthorized'],
    ['no token for metrics', '/metrics', { token: null }, 401, 'unauthorized'],
    ['a token in the query', `/v1/events?token=${TOKEN}`, { token: null }, 401, 'unauthorized'],
    ['a wrong token', '/v1/jobs', { token: `${TOKEN}x` }, 401, 'unauthorized'],
    ['a name that a page has pointed here', '/v1/health', { headers: { host: 'page.example' } }, 403, 'forbidden'],
    ['a page’s origin', '/v1/jobs', { headers: { origin: 'https://page.example' } }, 403, 'forbidden'],
    ['a sandboxed page', '/v1/jobs', { headers: { origin: 'null' } }, 403, 'forbidden'],
    ['a page’s picture', '/v1/health', { token: null, headers: { 'sec-fetch-site': 'cross-site' } }, 403, 'forbidden'],
    ['a body over 1 MiB', '/v1/jobs', { json: { url, title: 'x'.repeat(2 ** 20) } }, 413, 'too_large'],
    ['a body that is not JSON', '/v1/jobs', { method: 'POST', body: '{"url": ' }, 400, 'bad_request'],
    ['a mistyped field', '/v1/jobs', { json: { url, presett: 'mp3' } }, 400, 'bad_request'],
    ['a mistyped wish', '/v1/commands/jobs.add', { json: { url, choice: { qualty: 1 } } }, 400, 'bad_request'],
    [
      'a mistyped shared field',
      '/v1/jobs/batch',
      { json: { items: [], shared: { presett: 'x' } } },
      400,
      'bad_request',
    ],
    [
      'a mistyped filter',
      '/v1/commands/jobs.act',
      { json: { action: 'cancel', filter: { state: [] } } },
      400,
      'bad_request',
    ],
    ['a folder', '/v1/jobs', { json: { url, outDir: '/tmp' } }, 403, 'forbidden'],
    ['a name that leaves the folder', '/v1/jobs', { json: { url, nameTemplate: '../x' } }, 400, 'bad_request'],
    ['the owner’s browser', '/v1/jobs', { json: { url, browserId: 'any' } }, 403, 'forbidden'],
    ['a file to convert', '/v1/commands/jobs.convert', { json: { path: source() } }, 403, 'forbidden'],
    ['a program', '/v1/commands/settings.set', { json: { key: 'ffmpegPath', value: '/bin/sh' } }, 403, 'forbidden'],
    ['stopping the engine', '/v1/commands/engine.stop', { json: {} }, 404, 'unknown_command'],
    ['opening a file on the owner’s screen', '/v1/commands/jobs.open', { json: {} }, 404, 'unknown_command'],
    ['a route that is not there', '/v2', {}, 404, 'unknown_command'],
  ])('%s', async ([, path, options, ...expected]) => expect(refusal(await api.send(path, options))).toEqual(expected));

  test('the token is made on first use for the user alone, and guessing it is cut short', () =>
    withApi(
      [],
      async (own) => {
        const token = (await host.cli(['token'])).stdout;
        expect([
          token.length,
          statSync(join(host.home, 'api-token')).mode & 0o077,
          (await own.send('/v1/status', { token })).status,
        ]).toEqual([43, 0, 200]);
        for (let guess = 0; guess < 10; guess++)
          expect((await own.send('/v1/status', { token: String(guess) })).status).toBe(401);
        const limited = await own.send('/v1/status', { token });
        expect([...refusal(limited), limited.headers['retry-after'] > 0]).toEqual([429, 'too_many_attempts', true]);
        expect((await own.send('/v1/health', { token: null })).status).toBe(200);
      },
      {},
    ));

  test('a server that listens beyond loopback fetches no private address, by any route', () =>
    withApi(['--host', '0.0.0.0'], async (own) => {
      const inside = await host.serve({ 'v.mp4': film });
      const json = { url: inside.url('v.mp4') };
      for (const path of ['/v1/jobs', '/v1/inspect', '/v1/jobs/plan'])
        expect(refusal(await own.send(path, { json }))).toEqual([403, 'blocked_address']);
      const [batched] = (await own.send('/v1/jobs/batch', { json: { items: [json] } })).body.results;
      const owners = await host.add(origin.url('v.mp4'), { isPaused: true });
      expect(refusal(await own.send(`/v1/jobs/${owners.id}/renew`, { json }))).toEqual([403, 'blocked_address']);
      expect((await host.when(batched)).error.code).toBe('blocked_address');
      expect(inside.requests).toEqual([]);
    }));

  test('unless its owner allows it, here with TLS and a name of its own', async () => {
    const [key, cert] = ['key.pem', 'cert.pem'].map((name) => join(host.folder, name));
    const subject = '-subj /CN=nas -addext subjectAltName=IP:127.0.0.1,DNS:nas.test'.split(' ');
    await execa('openssl', ['req', '-x509', '-newkey', 'ed25519', '-nodes', '-keyout', key, '-out', cert, ...subject]);
    await withApi(['--allow-host', 'nas.test', '--allow-private', '--cert', cert, '--key', key], async (own) => {
      const options = {
        dispatcher: new Agent({ connect: { ca: readFileSync(cert) } }),
        headers: { host: 'nas.test:7335' },
      };
      const { body } = await own.send('/v1/jobs', { ...options, json: { url: origin.url('v.mp4') } });
      expect([own.url.slice(0, 6), (await host.when(body)).state]).toEqual(['https:', 'done']);
    });
    expect((await host.cli(['serve', '--cert', cert, '--key', cert])).stderr).toMatch(
      /not a PEM certificate and its unencrypted key/,
    );
    expect((await host.cli(['serve', '--port', new URL(api.url).port])).stderr).toMatch(
      /another program is using that port/,
    );
  });
});
