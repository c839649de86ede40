import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { logFile } from '../../../native-host/storage/log-file.ts';
import { ranksAfterMove } from '../../../shared/protocol/job-order.ts';
import { inBatches } from '../../../shared/protocol/lists.ts';
import { expectFailure, until, useHost, withHost } from '../../support/host.ts';
import { range, source } from '../../support/media.ts';
import { holds } from '../../support/property.ts';

const host = useHost();
const film = readFileSync(source());

test('10,000 jobs are listed in pages, searched, and acted on together', () =>
  withHost(async (own) => {
    const items = range(0, 10_000).map((index) => ({
      url: `http://127.0.0.1:9/${index}.mp4`,
      title: `Émission ${index}`,
    }));
    const results = await inBatches(own.call, [...items, { url: 'nonsense' }], { isPaused: true });
    expect(results.at(-1).error.code).toBe('bad_request');
    const titles = async (query) => (await own.call('jobs.list', query)).jobs.map(({ title }) => title.split(' ')[1]);
    expect(await own.call('jobs.list', { limit: 1 })).toMatchObject({ total: 10_000, counts: { paused: 10_000 } });
    expect(await titles({ sort: 'queue', offset: 9998 })).toEqual(['9998', '9999']);
    expect(await titles({ search: 'EMISSION 4321' })).toEqual(['4321']);
    await own.call('jobs.move', { ids: [results[9000].id, results[77].id], to: 'after', other: results[0].id });
    expect(await titles({ sort: 'queue', limit: 4 })).toEqual(['0', '77', '9000', '1']);
    expect((await own.cli(['cancel', '--search', '999'])).stdout).toBe('19 jobs cancelled.');
    expect(await own.call('jobs.act', { action: 'remove', filter: {} })).toEqual({ count: 19 });
  }));

test('jobs start in the order of the queue, and at their time even after a restart', () =>
  withHost(async (own) => {
    await own.set('simultaneousJobs', 1);
    const origin = await own.serve({});
    const [, , c] = await Promise.all(['a', 'b', 'c'].map((name) => own.add(origin.url(name), { isPaused: true })));
    const startAt = Date.now() + 4000;
    const [timed, tomorrow] = await Promise.all(
      [startAt, startAt + 86e6].map((at, index) => own.add(origin.url(`later${index}`), { startAt: at })),
    );
    await own.cli(['move', 'top', c.id]);
    await own.killEngine();
    await own.call('jobs.act', { action: 'resume', filter: {} });
    await own.when(timed);
    await until(() => expect(origin.count('b')).toBeGreaterThan(0));
    const asked = new Set(origin.requests.map(({ name }) => name));
    expect([...asked].filter((name) => name !== 'later0')).toEqual(['c', 'a', 'b']);
    expect(origin.requests.find(({ name }) => name === 'later0').at).toBeGreaterThanOrEqual(startAt);
    await own.when(await own.act('start', tomorrow));
    expect(origin.count('later1')).toBeGreaterThan(0);
  }));

test('any series of moves gives the order that moving the entries of a list gives', () => {
  const move = fc.record({
    ids: fc.uniqueArray(fc.nat(5), { minLength: 1 }),
    to: fc.constantFrom('top', 'bottom', 'before', 'after'),
    other: fc.nat(5),
  });
  const squeeze = range(0, 60).map((index) => ({ ids: [1 + (index % 2)], to: 'after', other: 0 }));
  holds(
    fc.property(fc.array(move), (moves) => {
      const records = range(0, 6).map((id) => ({ id, rank: id }));
      let order = range(0, 6);
      for (const { ids, to, other: named } of [...squeeze, ...moves]) {
        const other = /top|bottom/.test(to) ? undefined : named;
        for (const [record, rank] of ranksAfterMove(records, { ids, to, other })) record.rank = rank;
        const moved = order.filter((id) => ids.includes(id) && id !== other);
        const rest = order.filter((id) => !moved.includes(id));
        order = rest.toSpliced(
          { top: 0, bottom: 6, before: rest.indexOf(other), after: rest.indexOf(other) + 1 }[to],
          0,
          ...moved,
        );
        expect(records.toSorted((a, b) => a.rank - b.rank).map(({ id }) => id)).toEqual(order);
      }
    }),
    30,
  );
});

test('a job that cannot fit is refused before it starts, or as soon as its size is known', () =>
  withHost(async (own) => {
    const origin = await own.serve(
      {},
      ({ response }) => response.writeHead(200, { 'content-length': 9e14 }).write(film) || true,
    );
    expectFailure(await own.get(origin.url('v.mp4')), 'disk_full', /needs about 900 TB more/);
    await own.set('keepFreeBytes', (await own.call('engine.status')).freeBytes * 2);
    expectFailure(await own.get(origin.url('w.mp4')), 'disk_full', /are to be kept free/);
    expect(origin.count('w.mp4')).toBe(0);
  }));

describe('a name that is taken', () => {
  const addOver = async (names, onConflict) => {
    const [origin, outDir] = [await host.serve({ 'v.mp4': film }), host.newFolder()];
    for (const title of names) writeFileSync(join(outDir, `${title}.mp4`), 'old');
    const jobs = await Promise.all(names.map((title) => host.get(origin.url('v.mp4'), { outDir, title, onConflict })));
    return {
      jobs,
      origin,
      sizes: () =>
        Object.fromEntries(readdirSync(outDir).map((name) => [name, readFileSync(join(outDir, name)).length])),
    };
  };

  test.concurrent.for([
    ['skip', { 'a.mp4': 3 }, /Skipped/],
    ['overwrite', { 'a.mp4': film.length }, /overwritten/],
  ])('%s', async ([onConflict, sizes, notice]) => {
    const added = await addOver(['a'], onConflict);
    expect([added.sizes(), added.jobs[0].notices]).toEqual([sizes, [expect.stringMatching(notice)]]);
  });

  test('ask waits, also across a restart, and one answer can serve for all', async () => {
    const { jobs, origin, sizes } = await addOver(['a', 'b', 'c'], 'ask');
    expect(jobs.map(({ state, error }) => [state, error.code])).toEqual(jobs.map(() => ['waiting', 'name_taken']));
    const asked = origin.requests.length;
    await host.killEngine();
    expect(basename((await host.cli(['answer', jobs[0].id, 'rename'])).stdout)).toBe('a (2).mp4');
    await host.call('jobs.answer', { id: jobs[1].id, answer: 'overwrite', forAll: true });
    for (const job of jobs) await host.when(job);
    expect([sizes(), origin.requests.length]).toEqual([
      { 'a.mp4': 3, 'a (2).mp4': film.length, 'b.mp4': film.length, 'c.mp4': film.length },
      asked,
    ]);
  });
});

describe('logs', () => {
  test('are filtered and followed, and the diagnostics say nothing of who or what', async () => {
    const origin = await host.serve({}, ({ status }) => status(500));
    const job = await host.add(origin.url('private-film.mp4?sig=hush'), { title: 'Private title', isPaused: true });
    await host.set('blockedSites', ['private.example']);
    const { cursor } = await host.call('logs.read', { id: job.id });
    await host.act('resume', job);
    expect((await host.cli(['logs', job.id, '-f', '--level', 'error'])).stdout).toMatch(/^\S+ error Failed: .*500.*$/);
    const { entries } = await host.call('logs.read', { id: job.id, cursor, search: 'AGAIN trying' });
    expect(entries.map(({ level }) => level)).toEqual(Array(5).fill('warn'));
    const { text } = await host.call('logs.diagnostics', { id: job.id });
    expect(text).toMatch(/ffmpeg \S+[\s\S]*retryDelayMs=20[\s\S]*Job: failed http_error[\s\S]*Engine log/);
    expect(text).not.toMatch(new RegExp(`private|hush|${host.folder}`, 'i'));
  });

  test('are rotated, and a reader that follows one misses no line', () => {
    const folder = host.newFolder();
    const log = logFile(join(folder, 'a.log'), 20, 2);
    let [seen, cursor] = ['', undefined];
    for (const index of range(0, 50)) {
      log.append(`line ${index}\n`);
      const read = index % 2 ? log.read(cursor) : { text: '', cursor };
      [seen, cursor] = [seen + read.text, read.cursor];
    }
    expect(seen).toBe(
      range(0, 50)
        .map((index) => `line ${index}\n`)
        .join(''),
    );
    expect(readdirSync(folder)).toEqual(['a.log', 'a.log.1', 'a.log.2']);
  });
});
