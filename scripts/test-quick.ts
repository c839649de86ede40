import { buildAll } from './steps/build-all.ts';
import { runScript } from './steps/run-script.ts';
import { ensurePrograms } from './steps/system-programs.ts';

/** The tests that need no browser and little media, and one download by each of the pipeline's routes. */
const QUICK = [
  'test/shared',
  'test/extension',
  'test/scripts/floors.test.ts',
  'test/scripts/project.test.ts',
  'test/native-host/engine',
  'test/native-host/storage',
  'test/native-host/pipeline/routes.test.ts',
  'test/native-host/pipeline/resolve/drm.test.ts',
];

await ensurePrograms(['ffmpeg', 'yt-dlp']);
await buildAll();
await runScript('node_modules/vitest/vitest.mjs', 'run', ...QUICK);
