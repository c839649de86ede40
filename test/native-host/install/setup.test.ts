import {
  chmodSync,
  copyFileSync,
  cpSync,
  existsSync,
  linkSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { encodeFrame, FrameReader } from '../../../native-host/platform/frames.ts';
import { buildHost } from '../../../scripts/steps/build-host.ts';
import { eventually, ROOT, withHost } from '../../support/host.ts';
import { expectSource } from '../../support/judge.ts';
import { hls } from '../../support/media.ts';
import { gate } from '../../support/origin.ts';

const filesUnder = (folder) => readdirSync(folder, { recursive: true }).sort();

/** Starts the launcher with nothing in its environment, and gives the answer to each command. */
async function throughLauncher(own, ...requests) {
  const relay = own.run(join(own.home, 'host', 'reelin-host'), [], {
    env: { PATH: '' },
    extendEnv: false,
    buffer: false,
  });
  const [reader, replies] = [new FrameReader(), []];
  for (const [id, [command, input = {}]] of requests.entries()) relay.stdin.write(encodeFrame({ id, command, input }));
  for await (const chunk of relay.stdout) {
    for (const { message } of reader.push(chunk)) replies[message.id] = message.result ?? message.error;
    if (Object.keys(replies).length === requests.length) break;
  }
  relay.kill();
  return replies;
}
const HELLO = ['hello', { protocol: 1, door: 'browser' }];

describe.concurrent('installation', () => {
  test('setup finds all eight browsers and can be repeated, and uninstall leaves only what was there, and the downloads', () =>
    withHost(async (own) => {
      const folders = [
        'google-chrome',
        'chromium',
        'microsoft-edge',
        'BraveSoftware/Brave-Browser',
        'vivaldi',
        'opera',
        'mozilla',
        'librewolf',
      ];
      for (const name of folders) mkdirSync(join(own.folder, '.config', name), { recursive: true });
      const before = filesUnder(own.folder);
      await own.set('downloadDir', join(own.home, 'Saved'));
      const job = await own.when(await own.call('jobs.add', { url: (await own.serve(hls())).url('s.m3u8') }));
      const store = 'a'.repeat(32);
      await own.cli(['setup', '--extension-id', store]);
      const { registrations } = JSON.parse((await own.cli(['setup', '--json'])).stdout);
      expect(registrations.map(({ label }) => label).join()).toBe(
        'Chrome,Chromium,Edge,Brave,Vivaldi,Opera,Firefox,LibreWolf',
      );
      expect(JSON.parse(readFileSync(registrations[2].manifestPath)).allowed_origins).toContain(
        `chrome-extension://${store}/`,
      );

      await own.cli(['engine', 'autostart', 'on']);
      await own.cli(['engine', 'stop']);
      const unit = readFileSync(
        join(own.folder, '.config/systemd/user/default.target.wants/reelin-engine.service'),
        'utf8',
      );
      const atLogin = own.run('sh', ['-c', /^ExecStart=(.*)/m.exec(unit)[1]]);
      await eventually(async () => JSON.parse((await own.cli(['engine', 'status', '--json'])).stdout).running).toBe(
        true,
      );

      await own.cli(['uninstall']);
      expect((await atLogin).exitCode).toBe(0);
      expect(['host', 'settings.json'].map((name) => existsSync(join(own.home, name)))).toEqual([false, true]);
      await own.cli(['uninstall', '--purge']);
      const left = filesUnder(own.folder).filter(
        (name) => !before.includes(name) && !statSync(join(own.folder, name)).isDirectory(),
      );
      expect([left, existsSync(join(own.folder, '.mozilla'))]).toEqual([['home/Saved/s.mp4'], false]);
      await expectSource(job);
    }));

  test('run by npx with a Node that is then removed, it goes on after the cache is cleared, in a path of any letters', () =>
    withHost(async (own) => {
      Object.assign(own, { home: join(own.folder, "Zoë's $HOME 目录") });
      own.env.REELIN_HOME = own.home;
      const cache = join(own.folder, '.npm/_npx/1/node_modules');
      for (const name of ['dist', '.output/chrome-mv3'])
        cpSync(join(ROOT, name), join(cache, 'reelin', name), { recursive: true });
      for (const name of ['libsql', '@libsql', '@neon-rs', 'detect-libc'])
        symlinkSync(join(ROOT, 'node_modules', name), join(cache, name));
      const [old, broken, current] = ['v20.1', 'v12.0', 'v20.2'].map((name) =>
        join(own.folder, '.nvm/versions/node', name, 'bin/node'),
      );
      for (const path of [old, broken]) mkdirSync(dirname(path), { recursive: true });
      try {
        linkSync(process.execPath, old);
      } catch {
        copyFileSync(process.execPath, old);
      }
      const { folders } = JSON.parse(
        (await own.run(old, [join(cache, 'reelin/dist/reelin.cjs'), 'setup', '--browser', 'firefox', '--json'])).stdout,
      );
      await own.cli(['engine', 'stop']);
      rmSync(join(own.folder, '.npm'), { recursive: true });
      renameSync(dirname(dirname(old)), dirname(dirname(current)));
      writeFileSync(broken, '#!/bin/sh\nexit 1\n', { mode: 0o755 });

      expect(existsSync(join(folders.chromium, 'manifest.json'))).toBe(true);
      const [{ pid }, job] = await throughLauncher(own, HELLO, [
        'jobs.add',
        { url: (await own.serve(hls())).url('s.m3u8') },
      ]);
      expect((await own.run('ps', ['-ww', '-o', 'args=', String(pid)], { env: { LC_ALL: 'C.UTF-8' } })).stdout).toMatch(
        /v20\.2\/bin\/node .*host\/app\/dist\/engine/,
      );
      await eventually(async () => (await throughLauncher(own, ['jobs.get', job]))[0].state).toBe('done');
      await expectSource((await throughLauncher(own, ['jobs.get', job]))[0]);
    }));

  test('doctor names a missing launcher, a wrong id and open permissions, and --fix mends them', () =>
    withHost(async (own) => {
      const profile = join(own.folder, "it's a prófile");
      const { stdout } = await own.cli(['setup', '--profile', profile, '--browser', 'firefox']);
      for (const folder of stdout.match(/\/\S+-mv3$/gm)) expect(existsSync(join(folder, 'manifest.json'))).toBe(true);
      mkdirSync(join(own.folder, '.var/app/org.mozilla.firefox'), { recursive: true });
      rmSync(join(own.home, 'host', 'reelin-host'));
      const manifest = join(own.folder, '.mozilla/native-messaging-hosts/app.reelin.host.json');
      writeFileSync(manifest, readFileSync(manifest, 'utf8').replace('extension@', 'other@'));
      rmSync(join(own.home, 'host/app/dist/relay.cjs'));
      chmodSync(join(own.home, 'jobs.db'), 0o644);
      await own.call('hello', { protocol: 1, door: 'cli', version: '0.0.1' });
      const sick = await own.cli(['doctor']);
      expect(sick.exitCode).toBe(1);
      for (const line of [
        /! Extension +0\.0\.1 is connected to host.*\s+To fix it: update the extension/,
        /! Privacy +other users may read jobs\.db/,
        /! Spare copy +is not whole/,
        /✗ Firefox .*is not for this extension/,
        /✗ Chromium profile.*does not start.*\s+To fix it: reelin setup --profile/,
        /! Firefox \(Flatpak\).*sandbox.*\s+To fix it/,
      ])
        expect(sick.stdout).toMatch(line);
      const { ok, checks } = JSON.parse((await own.cli(['doctor', '--fix', '--json'])).stdout);
      const levels = Object.fromEntries(checks.map(({ name, level }) => [name, level]));
      expect([ok, levels.Privacy ?? levels['Spare copy'], levels.Firefox, levels['Chromium profile']]).toEqual([
        true,
        undefined,
        'ok',
        'ok',
      ]);
    }));

  test('an upgrade loses no job, whether running, queued or paused, and the browsers then start the new version', () =>
    withHost(async (own) => {
      await own.cli(['setup', '--browser', 'firefox']);
      await own.set('simultaneousJobs', 1);
      const hold = gate();
      const origin = await own.serve(hls(), ({ name, sendWhen }) => name === 's3.ts' && sendWhen(hold.opened));
      const url = origin.url('s.m3u8');
      const getting = own.cli(['get', url, '--json']);
      await eventually(() => origin.count('s3.ts')).toBeGreaterThan(0);
      const [queued, paused] = [await own.add(url), await own.add(url, { isPaused: true })];
      const builtAt = Date.now() + 1000;
      symlinkSync(join(ROOT, 'node_modules'), join(own.folder, 'node_modules'));
      await buildHost(join(own.folder, 'newer', 'dist'), builtAt);
      own.bin = join(own.folder, 'newer', 'dist', 'reelin.cjs');
      await own.cli(['list']);
      hold.open();
      await expectSource(JSON.parse((await getting).stdout));
      await expectSource(await own.when(queued));
      await expectSource(await own.when(await own.act('resume', paused)));
      await eventually(() => readFileSync(join(own.home, 'logs/app.log'), 'utf8')).toContain('now start this version');
      await own.cli(['engine', 'stop']);
      expect((await throughLauncher(own, HELLO))[0].builtAt).toBe(builtAt);
    }));
});
