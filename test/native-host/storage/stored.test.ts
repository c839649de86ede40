import { cpSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import Database from 'libsql';
import { describe, expect, test } from 'vitest';
import { inBatches } from '../../../shared/protocol/lists.ts';
import { ROOT, withHost } from '../../support/host.ts';
import { expectSource, frames } from '../../support/judge.ts';
import { filesIn, hls, range } from '../../support/media.ts';

const setAside = (own) => readdirSync(own.home).filter((name) => /\.damaged-\d+$/.test(name));

/** Puts a stored home in its place, with this host's folder and this origin in it. Gives its database's version. */
function restore(name, own, origin) {
  const here = (text) =>
    text.replaceAll('/home/you', own.folder).replaceAll('127.0.0.1:8080', `127.0.0.1:${origin.port}`);
  cpSync(join(ROOT, 'test/stored', name), own.home, { recursive: true });
  for (const file of readdirSync(own.home, { recursive: true }).filter((each) => each.endsWith('.json')))
    writeFileSync(join(own.home, file), here(readFileSync(join(own.home, file), 'utf8')));
  const database = new Database(join(own.home, 'jobs.db'));
  for (const table of ['jobs', 'library'])
    for (const [id, record] of database.prepare(`SELECT id, record FROM ${table}`).raw().all())
      database.prepare(`UPDATE ${table} SET record = ? WHERE id = ?`).run([here(record), id]);
  const [version] = database.prepare('PRAGMA user_version').raw().get();
  database.close();
  return version;
}

describe.concurrent('what earlier versions have stored', () => {
  // `seen.json` has what the version that wrote the files answered to each command.
  test.for(['format-1', 'format-2'])('%s opens whole, and its paused job goes on', (format) =>
    withHost(async (own) => {
      const origin = await own.serve(
        hls(),
        ({ headers, status }) => headers.authorization !== 'Bearer sample' && status(401),
      );
      expect(restore(format, own, origin)).toBe(Number(format.at(-1)));
      const seen = JSON.parse(readFileSync(join(own.home, 'seen.json'), 'utf8'));
      for (const [command, answer] of Object.entries(seen))
        expect(await own.call(command), command).toMatchObject(answer);
      const paused = seen['jobs.list'].jobs.find(({ state }) => state === 'paused');
      await expectSource(await own.when(await own.act('resume', paused)));
      expect(setAside(own)).toEqual([]);
    }),
  );

  // `origin` has what the server had. The stream's first five segments and the file's first 20,000 bytes had arrived.
  test('half-fetched downloads go on from where they were', () =>
    withHost(async (own) => {
      const stored = join(ROOT, 'test/stored/half-fetched');
      const files = filesIn(join(stored, 'origin'));
      const asked = [];
      const origin = await own.serve(files, ({ name, headers }) => void asked.push([name, headers.range]));
      restore('half-fetched/home', own, origin);
      cpSync(join(stored, 'Downloads'), join(own.folder, 'Downloads'), { recursive: true });

      const { jobs } = await own.call('jobs.list', { sort: 'oldest' });
      const [stream, file] = await Promise.all(jobs.map(async (job) => own.when(await own.act('resume', job))));
      expect(await frames(stream.files[0])).toEqual(await frames(join(stored, 'origin/film.mp4')));
      expect(readFileSync(file.files[0]).equals(files['film.mp4'])).toBe(true);
      // One segment and the last 2 KiB are fetched again, to tell that the server still has the same.
      const names = asked.map(([name]) => name).filter((name) => name.endsWith('.seg'));
      expect(names.sort()).toEqual(['s4.seg', 's5.seg', 's6.seg', 's7.seg']);
      expect(asked).toContainEqual(['film.mp4', `bytes=${20_000 - 2048}-${files['film.mp4'].length - 1}`]);
    }));
});

describe.concurrent('a damaged file is set aside and reported', () => {
  test.for([
    ['cut off', '{"retries": '],
    ['emptied', ''],
    ['zeroed', '\0'.repeat(64)],
  ])('settings that are %s give way to their last good version', ([, content]) =>
    withHost(async (own) => {
      await own.set('retries', 9);
      writeFileSync(join(own.home, 'settings.json'), content);
      const { stdout, stderr } = await own.cli(['config', 'get', 'retries']);
      const [aside] = setAside(own);
      expect([stdout, readFileSync(join(own.home, aside), 'utf8')]).toEqual(['9', content]);
      expect(stderr).toContain(`settings.json was damaged, and has been set aside as ${join(own.home, aside)}`);
    }),
  );

  test('a wrong value is named, and left for the user to mend', () =>
    withHost(async (own) => {
      mkdirSync(own.home);
      writeFileSync(join(own.home, 'settings.json'), '{"retries": "many", "nameTag": "mine"}');
      expect((await own.getFrom(hls(), 's.m3u8').catch((error) => error)).message).toMatch(
        /settings\.json cannot be used \(retries/,
      );
      expect([await own.set('retries', 1), setAside(own)]).toMatchObject([{ retries: 1, nameTag: 'mine' }, []]);
    }));

  test.for([
    ['overwritten', (bytes) => bytes.fill('x'), 0],
    ['emptied', () => '', 0],
    ['spoilt in one page', (bytes) => bytes.fill(255, ...pageOf(bytes, 'number 150')), 280],
  ])('a database that is %s keeps what can be read, and the unfinished jobs', ([, spoil, leastKept]) =>
    withHost(async (own) => {
      const url = (await own.serve(hls())).url('s.m3u8');
      await inBatches(
        own.call,
        range(0, 300).map((number) => ({ url, title: `number ${number}` })),
        { isPaused: true },
      );
      await own.call('jobs.act', { action: 'cancel', filter: {} });
      const job = await own.add(url, { isPaused: true });
      await own.cli(['engine', 'stop']);
      const path = join(own.home, 'jobs.db');
      expect(statSync(`${path}-wal`, { throwIfNoEntry: false })?.size ?? 0).toBe(0);
      const damaged = spoil(readFileSync(path));
      writeFileSync(path, damaged);

      expect((await own.cli(['list'])).stderr).toMatch(/jobs\.db was damaged, and has been set aside/);
      expect(statSync(join(own.home, setAside(own)[0])).size).toBe(damaged.length);
      expect((await own.call('jobs.list')).counts.cancelled ?? 0).toSatisfy(
        (count) => count >= leastKept && count < 300,
      );
      await expectSource(await own.when(await own.act('resume', job)));
    }),
  );
});

function pageOf(bytes, text) {
  const start = bytes.indexOf(`"title":"${text}"`) & ~4095;
  return [start, start + 4096];
}
