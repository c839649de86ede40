import { createWriteStream } from 'node:fs';
import { basename } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { ReelinError } from '../../../shared/basics/errors.ts';
import type { Settings } from '../../../shared/settings/schema.ts';
import type { Network } from '../../network/network.ts';
import { isProgram } from '../../platform/locate.ts';
import { isMusl, Releases } from '../releases.ts';
import { managedPath, type Tools } from '../tools.ts';
import { versionOf } from '../version.ts';

const RELEASES = 'https://github.com/denoland/deno/releases';

const SYSTEMS: Record<string, string> = {
  linux: 'unknown-linux-gnu',
  darwin: 'apple-darwin',
  win32: 'pc-windows-msvc',
};

/** Windows on ARM runs the x64 build, which every release has. */
export function denoAsset(platform: string, arch: string, isMusl: boolean): string | undefined {
  const processor = { x64: 'x86_64', arm64: platform === 'win32' ? 'x86_64' : 'aarch64' }[arch];
  const system = platform === 'linux' && isMusl ? undefined : SYSTEMS[platform];
  return processor && system && `deno-${processor}-${system}.zip`;
}

/** Puts the newest Deno into Reelin's folder, for yt-dlp to run YouTube's scripts with, and says what it did. */
export async function installDeno(home: string, _tools: Tools, network: Network, settings: Settings): Promise<string> {
  const asset = denoAsset(process.platform, process.arch, isMusl());
  if (!asset)
    throw new ReelinError(
      'unsupported',
      'Deno has no build for this system. Install Node 22 or later, which serves too.',
    );
  const releases = new Releases('Deno', process.env.REELIN_DENO_RELEASES ?? RELEASES, network, settings);
  const tag = await releases.latest(/v\d+\.\d+\.\d+/);
  const [target, version] = [managedPath(home, 'deno'), tag.slice(1)];
  if (isProgram(target) && (await versionOf(target, '--version')) === version) return `Deno ${version} is up to date.`;
  // For Windows it is PowerShell's listing rather than a line of sha256sum.
  const checksum = /\b[\da-f]{64}\b/i.exec(await releases.text(tag, `${asset}.sha256sum`))?.[0];
  await releases.install({ tag, asset, checksum, target, unpack });
  return `Deno ${version} is installed.`;
}

/** Takes the one entry that has the program's name. */
async function unpack(archivePath: string, path: string): Promise<void> {
  const { openPromise } = await import('yauzl');
  const archive = await openPromise(archivePath);
  for await (const entry of archive.eachEntry())
    if (entry.fileName === basename(path))
      return pipeline(await archive.openReadStreamPromise(entry), createWriteStream(path, { mode: 0o700 }));
  throw new Error('The archive does not hold the program.');
}
