import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { hasCode } from '../../shared/protocol/errors.ts';
import { playableSeconds } from '../output/from-files.ts';
import { probe } from '../tools/ffprobe.ts';
import { SITE_FOLDER } from '../tools/yt-dlp-download.ts';
import type { JobContext, Outcome } from './context.ts';
import { saveSite } from './save-site.ts';

/**
 * Tries yt-dlp on what a page plays and the own fetcher cannot handle: first the media's address, then the page's.
 * yt-dlp may find another video there, or pass over parts, so its file counts only if it is as long as the player said.
 */
export async function saveByFallback(failure: unknown, context: JobContext): Promise<Outcome> {
  const { url, pageUrl, durationSeconds, route } = context.request;
  const isWorthTrying = hasCode(failure, 'unsupported', 'bad_manifest', 'not_media', 'tool_failed', 'verify_failed');
  if (!isWorthTrying || !durationSeconds || route === 'site' || context.choice.clip) throw failure;
  for (const address of new Set([url, pageUrl])) {
    if (!address?.startsWith('http')) continue;
    context.log(`Trying yt-dlp on ${address}, as the own fetcher failed: ${failure.message}`);
    try {
      const outcome = await saveSite(address, context, true);
      const path = outcome.outputs[0]?.path ?? '';
      const seconds = await playableSeconds(path, await probe(context.tools, path, context.signal), context);
      if (Math.abs(seconds - durationSeconds) <= 1 + durationSeconds * 0.002) return outcome;
      context.log(`yt-dlp gave ${seconds.toFixed(1)} s, and the page plays ${durationSeconds.toFixed(1)} s.`);
    } catch (error) {
      context.signal.throwIfAborted();
      context.log(`yt-dlp failed too: ${(error as Error).message}`);
    }
    await rm(join(context.workDir, SITE_FOLDER), { recursive: true, force: true });
  }
  throw failure;
}
