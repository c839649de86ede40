import { rmSync, statSync, writeFileSync } from 'node:fs';
import { basename, join, relative } from 'node:path';
import { sha256Of } from '../native-host/platform/files.ts';
import { formatBytes } from '../shared/text/format.ts';
import { writeInstallers } from './installers/index.ts';
import { buildAll } from './steps/build-all.ts';

const FOLDER = '.output/installers';

await buildAll();
rmSync(FOLDER, { recursive: true, force: true });
const paths = await writeInstallers(FOLDER, process.argv.slice(2)).catch(({ message }) => {
  console.error(message);
  process.exit(1);
});
const sums = await Promise.all(paths.map(async (path) => `${await sha256Of(path)}  ${basename(path)}\n`));
writeFileSync(join(FOLDER, 'SHA256SUMS'), sums.join(''));
for (const path of paths) console.log(`${relative('.', path)}  ${formatBytes(statSync(path).size)}`);
