import { differencesFromManifest } from '../../../shared/timeline/source-faults.ts';
import { verifyTracks } from '../../../shared/timeline/verify.ts';
import { measureFile } from '../../tools/ffmpeg/packets.ts';
import type { Assembled } from '../assemble/index.ts';
import type { Selected } from '../select/index.ts';
import type { Outcome, Output } from '../task/outputs.ts';
import { isMedia } from '../task/outputs.ts';
import type { Uses } from '../task/services.ts';
import { siteNotices } from './site-claims.ts';

/**
 * Holds each written file against what went into it, and throws if a track is missing, short or out of step.
 * Where the source is not what its manifest or its site said, that is a notice.
 */
export async function verify(
  assembled: Assembled,
  selected: Selected,
  services: Uses<'tools' | 'meter' | 'signal'>,
): Promise<Outcome> {
  const { task, stream } = assembled;
  const outputs: Output[] = [];
  for (const { expected, measured, ...output } of assembled.outputs) {
    outputs.push(output);
    if (!expected) continue;
    services.meter.stage = 'verify';
    verifyTracks(measured ?? (await measureFile(services.tools, output.path, services.signal)), expected);
  }
  const notices = [...assembled.notices];
  if (stream) notices.push(...differencesFromManifest(stream.content, stream.plan));
  const site = 'site' in selected ? selected.site : undefined;
  const listed = selected.kind === 'stream' ? selected.stream.whole : undefined;
  if (site) notices.push(...(await siteNotices(site, assembled, listed, services)));
  const isPreview = site?.chosen?.fault !== undefined && outputs.some(isMedia);
  return { task, outputs, notices, isIncomplete: assembled.isIncomplete || isPreview };
}
