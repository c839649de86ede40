import { buildAll } from './steps/build-all.ts';
import { runScript } from './steps/run-script.ts';
import { ensurePrograms } from './steps/system-programs.ts';

await ensurePrograms(['ffmpeg', 'yt-dlp', 'chromium', 'firefox', 'rclone']);
await buildAll();
await runScript('--import', 'tsx', 'test/screens/main.ts');
