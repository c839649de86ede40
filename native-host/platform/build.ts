import { compareVersions } from '../../shared/text/versions.ts';

declare const REELIN_BUILD: { version: string; builtAt: number };

/** Filled in by the bundler. `builtAt` orders two builds of one version. */
export const BUILD = typeof REELIN_BUILD === 'undefined' ? { version: '0.0.0', builtAt: 0 } : REELIN_BUILD;

export function isNewer(a: typeof BUILD, b: typeof BUILD): boolean {
  return (compareVersions(a.version, b.version) || a.builtAt - b.builtAt) > 0;
}
