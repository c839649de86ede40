import { statSync } from 'node:fs';
import { runTool } from '../platform/process.ts';

/** By path and modification time, so that an update is noticed. */
const versions = new Map<string, Promise<string | undefined>>();

/** What a program says its version is. Nothing if it does not run. */
export function versionOf(path: string, flag: string): Promise<string | undefined> {
  const key = `${path} ${statSync(path).mtimeMs}`;
  const version =
    versions.get(key) ??
    runTool(path, [flag], { signal: AbortSignal.timeout(30_000) }).then(
      ({ exitCode, stdout }) =>
        exitCode === 0 ? /^(?:\S+ version |deno |v(?=\d))?(\S+)/.exec(stdout)?.[1] : undefined,
      () => undefined,
    );
  versions.set(key, version);
  return version;
}
