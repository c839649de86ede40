import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { execa } from 'execa';
import { expect, onTestFinished, test } from 'vitest';
import { checkFloors, FLOORS } from '../../scripts/steps/floors.ts';

/** A project in which each file imports a type from one other. */
function projectOf(imports) {
  const folder = mkdtempSync(join(tmpdir(), 'reelin-floors-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  for (const [name, from] of Object.entries(imports)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), `import type { X as Y } from '${from}';\n\nexport type X = Y[];\n`);
  }
  return folder;
}

test('an import may point down, and nowhere else', async () => {
  const refused = {
    'native-host/platform/a.ts': '../storage/x.ts',
    'native-host/queue/rules/a.ts': '../../library/x.ts',
    'native-host/pipeline/a.ts': '../queue/x.ts',
    'native-host/pipeline/b.ts': './fetch/stream.ts',
    'native-host/pipeline/fetch/a.ts': '../assemble/index.ts',
    'native-host/pipeline/fetch/b.ts': '../select/site.ts',
    'native-host/pipeline/fetch/c.ts': '../../storage/database.ts',
    'native-host/pipeline/fetch/d.ts': '../pipeline.ts',
    'native-host/pipeline/fetch/e.ts': '../../queue/x.ts',
    'native-host/queue/a.ts': '../pipeline/publish/naming.ts',
    'extension/page/a.ts': '../detection/x.ts',
    'shared/text/a.ts': '../protocol/x.ts',
  };
  const allowed = {
    'native-host/queue/b.ts': '../pipeline/publish/index.ts',
    'native-host/queue/c.ts': '../../shared/automation/x.ts',
    'native-host/pipeline/fetch/recording/a.ts': '../../select/index.ts',
    'native-host/pipeline/fetch/f.ts': './recording/a.ts',
    'extension/ui/a.ts': '../platform/x.ts',
    'shared/planning/a.ts': '../manifests/x.ts',
  };
  const faults = await checkFloors(projectOf({ ...refused, ...allowed, 'shared/misc/a.ts': './x.ts' }));
  expect(faults.map((fault) => fault.split(':')[0]).sort()).toEqual([...Object.keys(refused), 'shared/misc'].sort());
});

test('a circle of types is refused too', async () => {
  const folder = projectOf({ 'shared/text/a.ts': './b.ts', 'shared/text/b.ts': './a.ts' });
  cpSync('biome.json', join(folder, 'biome.json'));
  const args = ['lint', '--vcs-enabled=false', '--reporter=github'];
  const { stdout } = await execa(resolve('node_modules/.bin/biome'), args, { cwd: folder, reject: false });
  expect(stdout.match(/noImportCycles/g)).toHaveLength(2);
});

test.for(['native-host', 'extension', 'shared'])('the manual shows the floors of %s in their order', (root) => {
  const manual = readFileSync('docs/architecture.md', 'utf8');
  const listed = manual.split(`\n${root}/\n`)[1].split(/\n(?! )/)[0];
  expect([...listed.matchAll(/^ {2}(\w+)\//gm)].map(([, name]) => name)).toEqual(
    FLOORS[root].split(' ').filter((name) => name !== 'locales' && name !== 'public'),
  );
});
