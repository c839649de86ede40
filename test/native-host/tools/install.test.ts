import { mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { expect, test } from 'vitest';
import { assetName } from '../../../native-host/tools/yt-dlp/install.ts';
import { withHost } from '../../support/host.ts';
import { serveReleases } from '../../support/releases.ts';

test('yt-dlp is installed and updated, and a release that cannot be trusted or run changes nothing', () =>
  withHost(
    async (host) => {
      const releases = await serveReleases(host);
      const status = async () => (await host.call('tools.status')).tools[2];
      releases.publish('2098.01.01');
      expect((await host.cli(['tools', 'install', 'yt-dlp'])).stdout).toBe('yt-dlp 2098.01.01 is installed.');
      expect(await status()).toMatchObject({ version: '2098.01.01', isManaged: true, isOutdated: false });
      expect((await host.call('tools.install', { name: 'yt-dlp' })).message).toMatch(/up to date/);
      for (const [fault, reason] of [
        [{ summed: 'something else' }, /does not match its checksum/],
        [{ name: 'other' }, /lists no checksum/],
        [{ program: '#!/bin/sh\nexit 1\n' }, /does not run/],
      ]) {
        releases.publish('2099.01.01', fault);
        await expect(host.call('tools.install', { name: 'yt-dlp' })).rejects.toThrow(reason);
        expect(await status()).toMatchObject({ version: '2098.01.01', isOutdated: true });
      }
      expect((await host.cli(['tools'])).stdout).toMatch(/is outdated.*\n.*reelin tools update/);
      releases.publish('2099.01.01');
      await host.cli(['tools', 'update', 'yt-dlp']);
      expect(await status()).toMatchObject({ version: '2099.01.01', isOutdated: false });
      expect(readdirSync(join(host.home, 'tools'))).toEqual(['latest.json', 'yt-dlp']);
    },
    { REELIN_YT_DLP: undefined },
  ));

test('a JavaScript runtime that is too old is passed over, and Deno is fetched only if there is no other', () =>
  withHost(
    async (host) => {
      const bin = join(host.folder, 'bin');
      mkdirSync(bin);
      const install = (name, version) =>
        writeFileSync(join(bin, name), `#!/bin/sh\necho ${version}\n`, { mode: 0o700 });
      install('deno', 'deno 1.46.3');
      install('node', 'v18.19.0');
      host.env.PATH = bin + delimiter + process.env.PATH;
      (await serveReleases(host)).publish('2098.01.01');
      const runtime = async () => (await host.call('tools.status')).tools[2].jsRuntime;
      await host.cli(['tools', 'install', 'yt-dlp']);
      // The machine may have a runtime of its own, such as the Node that runs this test.
      const own = await runtime();
      expect(own ?? '').not.toMatch(/1\.46|18\.19/);
      expect(/Deno 2\.9\.0 is installed/.test((await host.cli(['tools', 'install'])).stdout)).toBe(!own);
      await host.cli(['tools', 'install', 'deno']);
      expect(await runtime()).toBe('deno 2.9.0');
    },
    { REELIN_YT_DLP: undefined },
  ));

test.for([
  ['win32', 'x64', false, 'yt-dlp.exe'],
  ['win32', 'arm64', false, 'yt-dlp_arm64.exe'],
  ['darwin', 'arm64', false, 'yt-dlp_macos'],
  ['linux', 'arm64', true, 'yt-dlp_musllinux_aarch64'],
  ['linux', 'x64', false, 'yt-dlp_linux'],
  ['freebsd', 'x64', false, 'yt-dlp'],
])('%s on %s gets its own build', ([platform, arch, isMusl, name]) =>
  expect(assetName(platform, arch, isMusl)).toBe(name),
);
