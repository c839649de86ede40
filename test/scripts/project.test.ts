import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, expect, test, vi } from 'vitest';
import { referencePages } from '../../scripts/steps/reference.ts';
import { ensurePrograms } from '../../scripts/steps/system-programs.ts';
import { ROOT } from '../support/host.ts';

const system = vi.hoisted(() => ({ installed: new Set(), commands: [] }));
vi.mock('../../native-host/platform/locate.ts', () => ({
  isProgram: () => false,
  findProgram: (name) => (name === 'apt-get' || system.installed.has(name) ? name : undefined),
}));
vi.mock('execa', () => ({
  execa: (program, args) => [system.commands.push([program, ...args].join(' ')), system.installed.add(args.at(-1))],
}));

afterEach(() => {
  vi.restoreAllMocks();
  vi.unstubAllEnvs();
  system.installed.clear();
  system.commands.length = 0;
});

test.for(Object.entries(referencePages()))('the generated page %# is current', ([path, text]) => {
  expect(readFileSync(join(ROOT, path), 'utf8')).toBe(text);
});

test.runIf(process.platform === 'linux').for([
  ['root', 0, '', ['apt-get update', 'apt-get install -y --no-install-recommends ffmpeg']],
  ['CI', 1000, 'true', ['sudo apt-get update', 'sudo apt-get install -y --no-install-recommends ffmpeg']],
  ['a user with no terminal', 1000, '', []],
])('a missing program, for %s', async ([, uid, ci, commands]) => {
  vi.stubEnv('CI', ci);
  vi.spyOn(process, 'getuid').mockReturnValue(uid);
  const said = vi.spyOn(console, 'error').mockImplementation(() => {});
  vi.spyOn(process, 'exit').mockImplementation((code) => {
    throw new Error(`exit ${code}`);
  });
  const outcome = await ensurePrograms(['ffmpeg']).then(
    () => 'installed',
    ({ message }) => message,
  );
  expect([outcome, system.commands]).toEqual([commands.length > 0 ? 'installed' : 'exit 1', commands]);
  expect(said.mock.calls.join()).toContain('apt-get install -y --no-install-recommends ffmpeg');
});
