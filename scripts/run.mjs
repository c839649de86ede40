// The one script in plain JavaScript: it has to run on a fresh clone, before anything is installed.
// Usage: node scripts/run.mjs TASK [ARGUMENTS…] installs the npm packages if need be, then runs scripts/TASK.ts.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  realpathSync,
  renameSync,
  unlinkSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));
const [task, ...args] = process.argv.slice(2);

const [major = 0, minor = 0] = process.versions.node.split('.').map(Number);
if (major < 20 || (major === 20 && minor < 19)) {
  console.error(`Reelin needs Node 20.19 or later. This is ${process.versions.node}.`);
  process.exit(1);
}

/**
 * For `npm install -g <git URL>`, npm prepares its temporary clone with a second npm that inherits `--global`. That one
 * sets the half-installed package aside and links the clone in its place, which leaves a dead link. This undoes it.
 */
function undoGlobalLink() {
  const { npm_config_global: isGlobal, npm_config_global_prefix: prefix, _PACOTE_NO_PREPARE_: isClone } = process.env;
  if (isGlobal !== 'true' || !prefix || !isClone) return;
  const modules = join(prefix, process.platform === 'win32' ? '' : 'lib', 'node_modules');
  const link = join(modules, 'reelin');
  if (!existsSync(link) || realpathSync(link) !== realpathSync(root)) return;
  unlinkSync(link);
  const setAside = readdirSync(modules).find((name) => name.startsWith('.reelin-'));
  if (setAside) renameSync(join(modules, setAside), link);
  else mkdirSync(link);
}
undoGlobalLink();

// Under `npm install -g <git URL>` these are inherited, and would send the packages to the global folder.
const env = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^npm_config_(global|location|prefix|omit|dry_run)$/i.test(name)),
);

function install(output) {
  const command = 'npm ci --include=dev --ignore-scripts --no-audit --no-fund --loglevel=error';
  return spawnSync(command, { cwd: root, env, stdio: ['ignore', output, output], shell: true });
}

/**
 * The lock file names no registry, so npm would first read every package's whole history, which takes twice as long as
 * installing. A passing copy with the usual addresses in the user's registry spares that. The checksums still apply.
 */
function installByAddress() {
  const { stdout } = spawnSync('npm config get registry', { cwd: root, env, shell: true, encoding: 'utf8' });
  const lock = JSON.parse(readFileSync(join(root, 'package-lock.json'), 'utf8'));
  for (const [path, entry] of Object.entries(lock.packages)) {
    const name = entry.name ?? path.split('node_modules/').at(-1);
    const file = `${name}/-/${name.split('/').at(-1)}-${entry.version}.tgz`;
    if (entry.integrity) entry.resolved ??= `${stdout.trim().replace(/\/$/, '')}/${file}`;
  }
  const copy = join(root, 'npm-shrinkwrap.json');
  writeFileSync(copy, JSON.stringify(lock));
  const result = install('ignore');
  unlinkSync(copy);
  return result;
}

/** No build needs these, and they are two thirds of what there is to fetch. */
const FOR_CHECKS =
  /^(@biomejs\/biome|@types\/.*|axe-core|dashjs|fast-check|hls\.js|knip|puppeteer-core|s3rver|typescript|undici|vitest|web-ext)$/;

/** npm's temporary clone of a git URL is only built, and then thrown away. */
function installToBuild() {
  const path = join(root, 'package.json');
  const original = readFileSync(path, 'utf8');
  const whole = JSON.parse(original);
  const needed = Object.entries(whole.devDependencies).filter(([name]) => !FOR_CHECKS.test(name));
  writeFileSync(path, JSON.stringify({ ...whole, devDependencies: Object.fromEntries(needed) }));
  const result = installByAddress();
  writeFileSync(path, original);
  return result;
}

// Ctrl-C reaches the child too, and this waits for it to end.
process.on('SIGINT', () => {});
const stampPath = join(root, 'node_modules', '.reelin-lock');
const stamp = createHash('sha256')
  .update(readFileSync(join(root, 'package-lock.json')))
  .digest('hex');
// As `prepare`, this runs straight after npm's own install, which left the packages but no stamp.
const isFreshInstall = env.npm_lifecycle_event === 'prepare' && existsSync(join(root, 'node_modules', 'wxt'));
if (!isFreshInstall && (!existsSync(stampPath) || readFileSync(stampPath, 'utf8') !== stamp)) {
  console.error('Installing the npm packages…');
  const { status, signal } = env._PACOTE_NO_PREPARE_ ? installToBuild() : installByAddress();
  if (signal || (status !== 0 && install(process.stderr).status !== 0)) process.exit(1);
}
writeFileSync(stampPath, stamp);

const script = ['--import', 'tsx', join(root, 'scripts', `${task}.ts`), ...args];
process.exit(spawnSync(process.execPath, script, { cwd: root, env, stdio: 'inherit' }).status ?? 1);
