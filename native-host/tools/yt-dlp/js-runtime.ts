import { homedir } from 'node:os';
import { join } from 'node:path';
import { compareVersions } from '../../../shared/text/versions.ts';
import { findPrograms } from '../../platform/locate.ts';
import { versionOf } from '../version.ts';

export interface JsRuntime {
  /** As yt-dlp's `--js-runtimes` names it. */
  name: string;
  path: string;
  version: string;
}

/** In yt-dlp's order of preference, with the oldest release that it takes of each. */
const OLDEST = { deno: '2.3.0', node: '22.0.0', bun: '1.2.11' };

/** The first JavaScript runtime that is new enough for yt-dlp, passing over any older one that stands before it. */
export async function findJsRuntime(managedFolder: string): Promise<JsRuntime | undefined> {
  for (const [name, oldest] of Object.entries(OLDEST)) {
    const found = findPrograms(name, [managedFolder, join(homedir(), `.${name}`, 'bin')]);
    for (const path of new Set(name === 'node' ? [process.execPath, ...found] : found)) {
      const version = path === process.execPath ? process.versions.node : await versionOf(path, '--version');
      if (version && compareVersions(version, oldest) >= 0) return { name, path, version };
    }
  }
  return undefined;
}
