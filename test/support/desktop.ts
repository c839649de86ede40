import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { afterAll } from 'vitest';

/** Stands in for the desktop's programs: one that notes what it was asked to open, and a folder dialog. */
export function fakeDesktop() {
  const folder = mkdtempSync(join(tmpdir(), 'reelin-desktop-'));
  const install = (names, line) =>
    names.map((name) => writeFileSync(join(folder, name), `#!/bin/sh\n${line}\n`, { mode: 0o755 }));
  writeFileSync(join(folder, 'opened'), '');
  install(['xdg-open', 'open'], `printf '%s\\n' "$1" >> '${folder}/opened'`);
  install(['vlc'], `printf 'vlc %s\\n' "$1" >> '${folder}/opened'`);
  install(['zenity', 'osascript'], `cat '${folder}/chosen'`);
  afterAll(() => rmSync(folder, { recursive: true }));
  return {
    env: { PATH: folder + delimiter + process.env.PATH },
    opened: () => readFileSync(join(folder, 'opened'), 'utf8').split('\n'),
    willChoose: (path) => writeFileSync(join(folder, 'chosen'), `${path}\n`),
  };
}
