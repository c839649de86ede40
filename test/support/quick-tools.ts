import { mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { execa } from 'execa';
import { findProgram } from '../../native-host/tools/locate.ts';

/** The tests have this folder on their PATH. */
export const QUICK_TOOLS = resolve(import.meta.dirname, '../../.cache/bin');

/**
 * A distribution's ffmpeg spends most of its start searching some 200 libraries for symbols, and the tests start it and
 * ffprobe thousands of times. These launchers run the same programs with the same libraries, the most wanted first.
 */
export async function setup() {
  if (process.platform !== 'linux') return;
  mkdirSync(QUICK_TOOLS, { recursive: true });
  for (const name of ['ffmpeg', 'ffprobe']) {
    const program = findProgram(name);
    if (!program || program.startsWith(QUICK_TOOLS)) continue;
    // A launcher may bring libraries of its own.
    if (readFileSync(program).toString('latin1', 0, 2) === '#!') {
      rmSync(join(QUICK_TOOLS, name), { force: true });
      continue;
    }
    const libraries = (await librariesByUse(program)).join(':');
    const draft = join(QUICK_TOOLS, `${name}.${process.pid}`);
    writeFileSync(draft, `#!/bin/sh\nLD_PRELOAD=${quoted(libraries)} exec ${quoted(program)} "$@"\n`, { mode: 0o755 });
    renameSync(draft, join(QUICK_TOOLS, name));
  }
}

/** Only glibc's loader tells. A static build, or another loader, gives none. */
async function librariesByUse(program) {
  const { stderr } = await execa(program, ['-version'], { env: { LD_DEBUG: 'bindings' } });
  const uses = new Map();
  for (const [, path] of stderr.matchAll(/ to (\/\S+) \[0\]: /g)) uses.set(path, (uses.get(path) ?? 0) + 1);
  return [...uses.keys()].filter((path) => basename(path).startsWith('lib')).sort((a, b) => uses.get(b) - uses.get(a));
}

const quoted = (text) => `'${text.replaceAll("'", String.raw`'\''`)}'`;
