import { execa } from 'execa';
import { buildAll } from './steps/build-all.ts';
import { checkFloors } from './steps/floors.ts';

async function check(command: string): Promise<void> {
  const [program = '', ...args] = command.split(' ');
  const options = { preferLocal: true, all: true, reject: false, env: { NO_UPDATE_NOTIFIER: '1' } } as const;
  const { failed, all, message } = await execa(program, args, options);
  console.error(`$ ${command}\n${failed ? message : all}`.trimEnd());
  if (failed) process.exitCode = 1;
}

async function checkImports(): Promise<void> {
  const faults = await checkFloors();
  console.error(['The floors', ...faults].join('\n'));
  if (faults.length > 0) process.exitCode = 1;
}

await Promise.all([
  checkImports(),
  check('knip --no-progress --treat-config-hints-as-errors'),
  check('biome ci --error-on-warnings .'),
  ...['.', 'shared', 'extension', 'extension/saving/worker', 'scripts'].map((folder) => check(`tsc -p ${folder}`)),
  buildAll().then(() => check('web-ext lint --source-dir .output/firefox-mv3 --no-config-discovery')),
]);
