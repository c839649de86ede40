import { channelsName, codecName } from '../../../shared/manifests/codecs.ts';
import { canonicalLanguage } from '../../../shared/manifests/languages.ts';
import { shorterSide } from '../../../shared/manifests/model.ts';
import { nameParts, templateFor } from '../../../shared/settings/naming.ts';
import { languageTag } from '../../../shared/templates/language-tags.ts';
import { MEASURED, type MediaKind, type NameValues, withValues } from '../../../shared/templates/name-values.ts';
import { probe } from '../../tools/ffmpeg/ffprobe.ts';
import { describedValues } from '../task/metadata.ts';
import type { Outcome } from '../task/outputs.ts';
import { isMedia } from '../task/outputs.ts';
import type { Uses } from '../task/services.ts';
import type { Task } from '../task/task.ts';

export interface Naming {
  /** The folders, then the name without its extension. */
  parts: string[];
  values: NameValues;
  kind?: MediaKind;
}

/** What a name can say of a file's tracks. */
export interface TrackFacts {
  height?: number;
  videoCodec?: string;
  isHdr?: boolean;
  audioCodec?: string;
  channels?: number;
  audioLanguages: (string | undefined)[];
  subtitleLanguages: (string | undefined)[];
}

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

/** The name that a task's file gets, if it has such tracks. */
export async function namingFrom(task: Task, facts: TrackFacts): Promise<Naming> {
  const { settings, request } = task;
  const [audio = [], subtitles = []] = [facts.audioLanguages, facts.subtitleLanguages].map((tags) => [
    ...new Set(tags.flatMap((tag) => (tag && tag !== 'und' ? [canonicalLanguage(tag)] : []))),
  ]);
  const measured = {
    quality: facts.height ? `${facts.height}p` : undefined,
    vcodec: facts.videoCodec && codecName(facts.videoCodec),
    acodec: facts.audioCodec && codecName(facts.audioCodec),
    channels: facts.channels ? channelsName(facts.channels) : undefined,
    hdr: facts.isHdr ? 'HDR' : undefined,
    lang: audio.join('+'),
    sub_lang: subtitles.join('+'),
    lang_tag: languageTag(settings.langTagRules, audio, subtitles),
  };
  const { template, values, kind } = templateFor(withValues(measured, describedValues(task)), settings, request);
  return {
    parts: request.stem ? [request.stem] : await nameParts(template, values, settings.asciiNames),
    values,
    kind,
  };
}
