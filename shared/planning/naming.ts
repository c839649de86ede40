import type { Choice, JobRequest } from '../jobs/request.ts';
import { channelsName, codecName } from '../manifests/codecs.ts';
import { canonicalLanguage } from '../manifests/languages.ts';
import { networkUrl } from '../manifests/urls.ts';
import type { NameSettings } from '../settings/naming.ts';
import { nameParts, templateFor } from '../settings/naming.ts';
import type { Settings } from '../settings/schema.ts';
import { languageTag } from '../templates/language-tags.ts';
import type { MediaKind, NameValues } from '../templates/name-values.ts';
import { readTitle, withValues } from '../templates/name-values.ts';
import { publicUrl } from '../text/redact.ts';
import { titleFromUrl } from './file-title.ts';

/** What the source has said of itself, for names, tags and sidecars. */
export interface Metadata {
  names: NameValues;
  description?: string;
  /** For sound that has no tag of its own. */
  language?: string;
  pictureUrl?: string;
  coverPath?: string;
}

/** What a job's names and tags are made from. */
export interface Described {
  request: JobRequest & { stem?: string };
  choice: Choice;
  settings: NameSettings & Pick<Settings, 'langTagRules'>;
  metadata: Metadata;
}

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

/** The page, or else the media's own address, without anything secret. A private window's job has none. */
export function sourceAddress(request: JobRequest): string | undefined {
  const address = [request.pageUrl, request.url].find((url) => url && /^(https?|rt[ms]ps?):/.test(url));
  return address && !request.isPrivate ? publicUrl(address) : undefined;
}

/** What the request says, over what the source says, over what can be assumed. */
export function describedValues({ request, metadata }: Pick<Described, 'request' | 'metadata'>): NameValues {
  const address = [request.pageUrl, request.url].find((url) => url && URL.canParse(url));
  const now = new Date();
  const assumed = {
    title: request.title?.trim() || titleFromUrl(request.url),
    site: address && networkUrl(address).hostname.replace(/^www\./, ''),
    date: new Date(now.getTime() - now.getTimezoneOffset() * 60_000).toISOString().slice(0, 10),
  };
  return withValues(assumed, metadata.names, request.names);
}

/** The tags that a file gets, as ffmpeg names them. */
export function tagsOf(task: Described): [name: string, value: string][] {
  if (task.choice.tags === 'never') return [];
  const { title, track, artist, uploader, album, series, year } = readTitle(describedValues(task)).values;
  const tags = {
    title: track ?? title,
    artist: artist ?? uploader,
    album,
    show: series,
    date: year,
    comment: sourceAddress(task.request),
  };
  return Object.entries(tags).flatMap(([name, value]) =>
    value ? [[name, value.replace(/\p{Cc}/gu, ' ').slice(0, 1000)]] : [],
  );
}

/** The name that a task's file gets, if it has such tracks. */
export async function namingFrom(task: Described, facts: TrackFacts): Promise<Naming> {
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

/** What follows the name in each of an outcome's files. `copy` counts from 1. */
export function endingsOf(
  { outputs, isIncomplete }: { outputs: { ending: string; part?: number }[]; isIncomplete?: boolean },
  copy = 1,
): string[] {
  const width = String(Math.max(...outputs.map(({ part = 0 }) => part))).length;
  return outputs.map((output) => {
    const { part } = output;
    // Two subtitle tracks can be in one language.
    const twin = outputs.filter((other) => other.part === part && other.ending === output.ending).indexOf(output);
    const marks = [
      isIncomplete && ' (incomplete)',
      copy > 1 && ` (${copy})`,
      part && ` - part ${String(part).padStart(width, '0')}`,
      twin > 0 ? output.ending.replace(/\.\w+$/, `.${twin + 1}$&`) : output.ending,
    ];
    return marks.filter(Boolean).join('');
  });
}
