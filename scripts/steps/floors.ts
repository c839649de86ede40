import { mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { execa } from 'execa';

/** Each folder imports only from those after it, type imports too. docs/architecture.md says what each is for. */
export const FLOORS = {
  'native-host': 'doors engine install automation restream library queue pipeline tools network storage platform',
  'native-host/pipeline': 'transcribe publish convert verify assemble fetch select resolve task',
  extension: 'entrypoints served ui background saving endpoints host session detection page platform locales public',
  shared:
    'segments timeline planning fetching protocol automation endpoints settings jobs templates subtitles containers manifests text basics',
};

type Root = keyof typeof FLOORS;

/** A group of import paths that Biome refuses, in the manner of a .gitignore. */
interface Ban {
  group: string[];
  message: string;
}

const ROOTS = Object.keys(FLOORS) as Root[];
const floorsOf = (root: Root): string[] => FLOORS[root].split(' ');
const STAGES = floorsOf('native-host/pipeline').filter((name) => name !== 'task');

const PAST_THE_WAY_IN: Ban = {
  group: [
    ...STAGES.flatMap((stage) => [`**/pipeline/${stage}/**`, `./${stage}/**`, `../**/${stage}/**`]),
    '!**/index.ts',
  ],
  message: 'The way into a stage is its index.ts.',
};

const STORAGE: Ban = {
  group: ['../**/storage/**'],
  message: 'The pipeline and what it stands on know no database, as another machine may run them.',
};

/** What is wrong with the imports of the project in `project`, a line for each fault. */
export async function checkFloors(project = '.'): Promise<string[]> {
  const strays = ROOTS.flatMap((root) =>
    readdirSync(join(project, root), { withFileTypes: true })
      .filter((entry) => entry.isDirectory() && !floorsOf(root).includes(entry.name))
      .map(({ name }) => `${root}/${name}: A new folder needs a place in scripts/steps/floors.ts.`),
  );
  const folder = mkdtempSync(join(tmpdir(), 'reelin-floors-'));
  writeFileSync(join(folder, 'biome.json'), JSON.stringify(biomeConfig()));
  const args = ['lint', `--config-path=${folder}`, '--reporter=github', '--max-diagnostics=none'];
  const options = { cwd: project, preferLocal: true, localDir: import.meta.dirname, reject: false };
  const { stdout, stderr, failed } = await execa('biome', [...args, 'native-host', 'extension', 'shared'], options);
  rmSync(folder, { recursive: true });
  const faults = [...stdout.matchAll(/^::error.*?file=([^,]+),line=(\d+).*?::(.*)/gm)].map(
    ([, path = '', line, message]) => `${path.replace(join(resolve(project), '/'), '')}:${line}: ${message}`,
  );
  return [...strays, ...(failed && faults.length === 0 ? [stderr] : faults)];
}

/** For the files of one folder, the last override that names them holds alone. */
function biomeConfig(): object {
  const overrides = ROOTS.flatMap((root) =>
    floorsOf(root).map((floor) => ({
      includes: [`**/${root}/${floor}/**`],
      linter: {
        rules: { style: { noRestrictedImports: { level: 'error', options: { patterns: bansFor(root, floor) } } } },
      },
    })),
  );
  return { linter: { rules: { preset: 'none' } }, overrides };
}

function bansFor(root: Root, floor: string): Ban[] {
  const floors = floorsOf(root);
  const above = floors.slice(0, floors.indexOf(floor)).map((name) => `../**/${name}/**`);
  const message = `${root}/${floor} imports only from the floors below it. Move that down, or have it passed in.`;
  const own = above.length > 0 ? [{ group: [...above, '!**/shared/**'], message }] : [];
  if (root === 'native-host/pipeline') {
    const topFiles = readdirSync(join(import.meta.dirname, '../..', root)).filter((name) => name.endsWith('.ts'));
    return [...own, { group: topFiles.map((name) => `../**/${name}`), message }, ...bansFor('native-host', 'pipeline')];
  }
  if (root !== 'native-host') return own;
  return [...own, PAST_THE_WAY_IN, ...(['pipeline', 'tools', 'network'].includes(floor) ? [STORAGE] : [])];
}
