import { canonicalLanguage } from '../../shared/manifests/languages.ts';
import { shorterSide } from '../../shared/manifests/model.ts';
import { networkUrl } from '../../shared/manifests/urls.ts';
import { languageTag } from '../../shared/templates/language-tags.ts';
import { MEASURED, type MediaKind, type NameValues, withValues } from '../../shared/templates/name-values.ts';
import { nameParts, templateFor } from '../../shared/templates/naming.ts';
import { publicUrl } from '../../shared/text/redact.ts';
import type { JobContext, Outcome, Output } from '../jobs/context.ts';
import { titleFromUrl } from '../sources/file-title.ts';
import { probe } from '../tools/ffprobe.ts';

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

const CODECS: [RegExp, string][] = [
  [/h264|avc/, 'H.264'],
  [/hevc|h265|hvc1|hev1|dvh/, 'HEVC'],
  [/av0?1/, 'AV1'],
  [/vp0?9/, 'VP9'],
  [/aac|mp4a/, 'AAC'],
  [/ec-3/, 'EAC3'],
  [/ac-3/, 'AC3'],
  [/^pcm/, 'PCM'],
  [/opus/, 'Opus'],
  [/vorbis/, 'Vorbis'],
];

export function codecName(codec: string): string {
  return CODECS.find(([pattern]) => pattern.test(codec))?.[1] ?? codec.toUpperCase();
}

export function channelsName(channels: number): string {
  return channels > 5 ? `${channels - 1}.1` : `${channels}.0`;
}

export function isMedia({ ending }: Pick<Output, 'ending'>): boolean {
  return !/\.(srt|vtt|json|nfo)$/.test(ending);
}

/** The page, or else the media's own address, without anything secret. A private window's job has none. */
export function sourceAddress({ request }: Pick<JobContext, 'request'>): string | undefined {
  const address = [request.pageUrl, request.url].find((url) => url && /^(https?|rt[ms]ps?):/.test(url));
  return address && !request.isPrivate ? publicUrl(address) : undefined;
}

/** What the request says, over what the source says, over what can be assumed. */
export function describedValues({ request, about }: Pick<JobContext, 'request' | 'about'>): NameValues {
  const address = [request.pageUrl, request.url].find((url) => url && URL.canParse(url));
  const now = new Date();
  const assumed = {
    title: request.title?.trim() || titleFromUrl(request.url),
    site: address && networkUrl(address).hostname.replace(/^www\./, ''),
    date: new Date(now.getTime() - now.getTimezoneOffset() * 60_000).toISOString().slice(0, 10),
  };
  return withValues(assumed, about.names, request.names);
}

/** The file is probed only if its name or a sidecar needs that. */
export async function namingOf({ outputs }: Outcome, context: JobContext): Promise<Naming> {
  const { template } = templateFor(describedValues(context), context.settings, context.request);
  const needsFacts = MEASURED.some((name) => template.toLowerCase().includes(name)) || context.choice.sidecars?.length;
  const media = needsFacts ? outputs.find(isMedia) : undefined;
  const probed = media && (await probe(context.tools, media.path, context.signal));
  const video = probed?.streams.find(({ kind }) => kind === 'video');
  const sounds = probed?.streams.filter(({ kind }) => kind === 'audio') ?? [];
  const beside = outputs.flatMap(({ ending }) => /^\.([\w-]+)\.(srt|vtt)$/.exec(ending)?.[1] ?? []);
  return namingFrom(context, {
    ...{ height: video && shorterSide(video), videoCodec: video?.codec_name, isHdr: video?.isHdr },
    ...{ audioCodec: sounds[0]?.codec_name, channels: sounds[0]?.channels },
    audioLanguages: sounds.map(({ language = 'und' }) => (language === 'und' ? context.about.language : language)),
    subtitleLanguages: [...(probed?.subtitles.map(({ language }) => language) ?? []), ...beside],
  });
}

export async function namingFrom(context: JobContext, facts: TrackFacts): Promise<Naming> {
  const { settings, request } = context;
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
  const { template, values, kind } = templateFor(withValues(measured, describedValues(context)), settings, request);
  return {
    parts: request.stem ? [request.stem] : await nameParts(template, values, settings.asciiNames),
    values,
    kind,
  };
}
