import { reportOf } from '../../../shared/jobs/error-report.ts';
import { ENGINE_ONLY, ENGINE_STARTED } from '../../install/launcher.ts';
import { encodeFrame } from '../../platform/frames.ts';
import { homeFolder } from '../../platform/home.ts';
import { reachEngine } from '../client.ts';

/**
 * What the browser starts. Its own hello marks the connection as the browser's, and nothing that follows can change
 * that. From then on it only copies bytes, so it can be killed at any moment.
 */
async function main(): Promise<void> {
  // Node sets these two up on first use, which is best done while the engine is still starting.
  process.stdin.on('error', () => process.exit(0));
  process.stdout.on('error', () => process.exit(0));
  const { client } = await reachEngine(homeFolder(), 'browser', process.argv[2] === ENGINE_STARTED ? 2000 : 0);
  if (process.argv[2] === ENGINE_ONLY) return client.close();
  const socket = client.detach();
  process.stdin.pipe(socket).pipe(process.stdout);
  await client.closed;
  process.stdout.write('', () => process.exit(0));
}

main().catch((error) => process.stdout.write(encodeFrame({ id: null, error: reportOf(error) }), () => process.exit(1)));
