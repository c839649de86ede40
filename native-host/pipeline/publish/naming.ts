import { shorterSide } from '../../../shared/manifests/model.ts';
import type { Naming } from '../../../shared/planning/naming.ts';
import { describedValues, namingFrom } from '../../../shared/planning/naming.ts';
import { templateFor } from '../../../shared/settings/naming.ts';
import { MEASURED } from '../../../shared/templates/name-values.ts';
import { probe } from '../../tools/ffmpeg/ffprobe.ts';
import type { Outcome } from '../task/outputs.ts';
import { isMedia } from '../task/outputs.ts';
import type { Uses } from '../task/services.ts';

/** The file is probed only if its name or a sidecar needs that. */
export async function namingOf(
  { task, outputs }: Outcome,
  { tools, signal }: Uses<'tools' | 'signal'>,
): Promise<Naming> {
  const { template } = templateFor(describedValues(task), task.settings, task.request);
  const needsFacts = MEASURED.some((name) => template.toLowerCase().includes(name)) || task.choice.sidecars?.length;
  const media = needsFacts ? outputs.find(isMedia) : undefined;
  const probed = media && (await probe(tools, media.path, signal));
  const video = probed?.streams.find(({ kind }) => kind === 'video');
  const sounds = probed?.streams.filter(({ kind }) => kind === 'audio') ?? [];
  const beside = outputs.flatMap(({ ending }) => /^\.([\w-]+)\.(srt|vtt)$/.exec(ending)?.[1] ?? []);
  return namingFrom(task, {
    height: video && shorterSide(video),
    videoCodec: video?.codec_name,
    isHdr: video?.isHdr,
    audioCodec: sounds[0]?.codec_name,
    channels: sounds[0]?.channels,
    audioLanguages: sounds.map(({ language = 'und' }) => (language === 'und' ? task.metadata.language : language)),
    subtitleLanguages: [...(probed?.subtitles.map(({ language }) => language) ?? []), ...beside],
  });
}
