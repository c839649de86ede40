import { chmod, mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { build } from 'esbuild';
import { execa } from 'execa';
import { buildPage } from './build-page.ts';
import { licenceText } from './licences.ts';

/** Bundles the host's programs. One file each starts far faster than hundreds of modules. */
export async function buildHost(outdir = 'dist', builtAt = Date.now()): Promise<void> {
  const { version } = JSON.parse(await readFile('package.json', 'utf8'));
  await rm(outdir, { recursive: true, force: true });
  const { metafile } = await build({
    entryPoints: {
      reelin: 'native-host/doors/cli/start.ts',
      cli: 'native-host/doors/cli/main.ts',
      wizard: 'native-host/doors/cli/wizard.ts',
      api: 'native-host/doors/http/main.ts',
      mcp: 'native-host/doors/mcp/main.ts',
      workers: 'native-host/doors/workers/main.ts',
      players: 'native-host/doors/players/routes.ts',
      servers: 'native-host/automation/destinations/servers.ts',
      relay: 'native-host/doors/relay/main.ts',
      'ctrl-c': 'native-host/platform/windows/ctrl-c.ts',
      engine: 'native-host/engine/start.ts',
      'engine-code': 'native-host/engine/main.ts',
    },
    outdir,
    outExtension: { '.js': '.cjs' },
    bundle: true,
    platform: 'node',
    target: 'node20.19',
    format: 'cjs',
    mainFields: ['module', 'main'],
    // BullMQ can do without these, and they are not installed.
    external: ['msgpackr-extract', 'pg', 'redis', 'bullmq-otel'],
    minifyWhitespace: true,
    lineLimit: 200,
    legalComments: 'none',
    // The engine runs as a script from a code cache, where `import()` is not available.
    supported: { 'dynamic-import': false },
    banner: { js: '#!/usr/bin/env node' },
    define: { REELIN_BUILD: JSON.stringify({ version, builtAt }), 'import.meta.dirname': '__dirname' },
    metafile: true,
  });
  // Pure ASCII is read without decoding, and takes half the memory. esbuild leaves other letters in regular expressions.
  const enginePath = join(outdir, 'engine-code.cjs');
  const escaped = (letter: string): string => `\\u${letter.charCodeAt(0).toString(16).padStart(4, '0')}`;
  await writeFile(enginePath, (await readFile(enginePath, 'utf8')).replace(/[\u0080-\uffff]/g, escaped));
  await chmod(join(outdir, 'reelin.cjs'), 0o755);
  const inputs = [...Object.keys(metafile.inputs), ...(await buildPage(join(outdir, 'page')))];
  await writeFile(join(outdir, 'THIRD-PARTY-LICENSES.txt'), licencesOf(inputs));
  await cacheEngineCode(outdir);
}

/** Runs the engine once, for the compiled code that it leaves. Without that, its first start is only slower. */
async function cacheEngineCode(outdir: string): Promise<void> {
  const home = await mkdtemp(join(tmpdir(), 'reelin-'));
  const options = { env: { REELIN_HOME: home, NODE_EXTRA_CA_CERTS: undefined }, reject: false };
  for (const command of [['list'], ['engine', 'stop']])
    await execa(process.execPath, [join(outdir, 'reelin.cjs'), ...command], options);
  await writeFile(join(outdir, 'engine.cache'), await readFile(join(home, 'run/engine.cache')).catch(() => ''));
  await rm(home, { recursive: true, force: true, maxRetries: 5 });
}

function licencesOf(inputs: string[]): string {
  const packages = new Set(inputs.flatMap((path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []));
  return licenceText([...packages]);
}
