import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { shorterSide } from '../../shared/manifests/model.ts';
import type { DryRun } from '../../shared/protocol/inspection.ts';
import { MEASURED } from '../../shared/templates/name-values.ts';
import { templateFor } from '../../shared/templates/naming.ts';
import { formatBytes, formatClock, plural } from '../../shared/text/format.ts';
import { redactText } from '../../shared/text/redact.ts';
import { chooseContainer } from '../output/container.ts';
import { passArguments } from '../output/convert.ts';
import { codecName, namingFrom, type TrackFacts } from '../output/naming.ts';
import { recipeFor } from '../output/recipes.ts';
import { tagArguments } from '../output/tags.ts';
import { narrow } from '../sources/narrow.ts';
import { endOf, type Plan } from '../sources/plan.ts';
import { chooseOnSite } from '../sources/site-choice.ts';
import { openSiteStream, streamRouteOf } from '../sources/site-stream.ts';
import { isSoundAlone } from '../sources/site-tracks.ts';
import type { ProbedStream } from '../tools/ffprobe.ts';
import type { Found } from '../tools/yt-dlp.ts';
import { findArguments, SUBTITLE_ARGUMENTS } from '../tools/yt-dlp-arguments.ts';
import { fetchArguments } from '../tools/yt-dlp-download.ts';
import { ytDlpCommand } from '../tools/yt-dlp-run.ts';
import { secretsOf } from '../transfer/http/credentials.ts';
import type { JobContext } from './context.ts';
import type { Looked } from './look.ts';
import { chooseSubtitles } from './site-subtitles.ts';

/** What a job would fetch, and what that would give before any conversion. */
interface Fetch {
  steps: string[];
  commands: string[][];
  notices: string[];
  extension: string;
  facts: TrackFacts;
  seconds?: number;
  hasVideo: boolean;
}

const NO_FACTS: TrackFacts = { audioLanguages: [], subtitleLanguages: [] };

export async function dryRun(looked: Looked, context: JobContext): Promise<DryRun> {
  const { request, choice, settings } = context;
  if (looked.kind === 'list') {
    const { title, items, notices } = looked.list;
    const steps = [`Add a job for each of the ${items.length} entries of “${title}”.`];
    return { steps, files: [], commands: [shown(await findCommand(context), context)], notices };
  }
  const fetch = await fetchOf(looked, context);
  const { steps, commands } = fetch;
  let { extension, facts } = fetch;
  if (choice.clip)
    steps.push(
      `Keep ${formatClock(choice.clip.fromSeconds)} to ${choice.clip.toSeconds ? formatClock(choice.clip.toSeconds) : 'the end'}.`,
    );
  if (choice.convertTo && choice.convertTo !== 'subtitles') {
    const recipe = recipeFor(choice, {
      streams: streamsOf(fetch),
      subtitles: [],
      lengthSeconds: fetch.seconds ?? 60,
      palettePath: 'PALETTE',
      variableRate: await context.tools.ffmpegOption('variableRate'),
    });
    steps.push(`Convert it to ${recipe.extension.toUpperCase()}.`);
    commands.push(...passArguments(recipe, 'MEDIA', 'RESULT', 'PALETTE').map((args) => ['ffmpeg', ...args]));
    extension = recipe.extension;
    const isVideo = extension === 'mp4';
    facts = {
      ...(isVideo ? facts : NO_FACTS),
      videoCodec: isVideo ? 'h264' : undefined,
      audioCodec: /mp4|m4a/.test(extension) ? 'aac' : extension,
    };
  }
  const isBeside = choice.subtitleFormat === 'srt' || choice.subtitleFormat === 'vtt';
  const endings = [
    ...(choice.convertTo === 'subtitles' ? [] : [extension]),
    ...(isBeside ? facts.subtitleLanguages.map((language = 'und') => `${language}.${choice.subtitleFormat}`) : []),
    ...(choice.sidecars ?? []).map((format) => (format === 'json' ? 'info.json' : format)),
  ];
  const { parts, values } = await namingFrom(context, facts);
  const { template } = templateFor(values, settings, request);
  const unknown = MEASURED.filter((name) => !values[name] && template.toLowerCase().includes(`{${name}`));
  const open = unknown.length > 0 ? [`Only the finished file can fill in: ${unknown.join(', ')}.`] : [];
  const files = endings.map((ending) => `${join(request.outDir ?? '', ...parts)}.${ending}`);
  const taken =
    files[0] && existsSync(files[0])
      ? [`That name is taken. What happens then: ${request.onConflict ?? settings.onConflict}.`]
      : [];
  steps.push('Verify the result, and give it its name.');
  return {
    steps,
    files,
    commands: commands.map((words) => shown(words, context)),
    notices: [...fetch.notices, ...open, ...taken],
  };
}

async function fetchOf(looked: Exclude<Looked, { kind: 'list' }>, context: JobContext): Promise<Fetch> {
  const { audioOnly, container, subtitleFormat } = context.choice;
  if (looked.kind === 'stream') return streamFetch(looked.stream.plan, context);
  if (looked.kind === 'video') return siteFetch(looked.found, context);
  const plain = { commands: [], notices: [], facts: NO_FACTS, hasVideo: !audioOnly };
  if (looked.kind === 'subtitles')
    return { ...plain, steps: ['Save the subtitles.'], extension: subtitleFormat === 'vtt' ? 'vtt' : 'srt' };
  if (looked.kind !== 'file')
    return {
      ...plain,
      steps: ['Record the broadcast until it ends or is stopped.'],
      extension: 'mp4',
      notices: ['The extension follows from what the broadcast holds.'],
    };
  const size = looked.sizeBytes ? ` (${formatBytes(looked.sizeBytes)})` : '';
  const extension =
    audioOnly && !looked.isAudio ? 'm4a' : container && container !== 'auto' ? container : (looked.extension ?? 'mp4');
  const pairing = context.request.audioUrl ? ['Fetch the file with its sound, and copy the two into one.'] : [];
  return {
    ...plain,
    steps: [`Fetch the file${size}.`, ...pairing],
    extension,
    hasVideo: !audioOnly && !looked.isAudio,
  };
}

function streamFetch(whole: Plan, context: JobContext): Fetch {
  const { container, convertTo } = context.choice;
  const { lanes, notices, protocol, isLive } = narrow(whole, context.choice);
  const media = convertTo === 'subtitles' ? [] : lanes.filter(({ role }) => role !== 'text');
  const texts = lanes.filter(({ role }) => role === 'text');
  const video = media.find(({ keeps, track }) => keeps?.video && track.kind === 'video')?.track;
  const sounds = media.flatMap(({ role, track, keeps }) => (role === 'audio' ? [track] : (keeps?.audioTrack ?? [])));
  const steps = [...media, ...texts].map(({ role, track, segments }) => {
    const what = [track.height && `${shorterSide(track)}p`, track.codecs && codecName(track.codecs), track.language]
      .filter(Boolean)
      .join(' ');
    const name = `${protocol.toUpperCase()} ${{ main: 'stream', audio: 'sound', text: 'subtitles' }[role]}${what && ` (${what})`}`;
    return isLive ? `Record the ${name}.` : `Fetch the ${name}: ${plural(segments.length, 'segment')}.`;
  });
  const extension = container === 'mkv' ? (video ? 'mkv' : 'mka') : video ? 'mp4' : 'm4a';
  const inputs = media.flatMap((_, index) => ['-itsoffset', 'OFFSET', '-i', `pipe:${3 + index}`]);
  const output = ['-c', 'copy', ...tagArguments(context), '-f', container === 'mkv' ? 'matroska' : 'mp4', 'MEDIA'];
  if (media.length > 0) steps.push('Copy the tracks into one file, each at the offset that its timestamps give.');
  const codecs = [...sounds, video].flatMap((track) => track?.codecs?.split(',') ?? []);
  const last = media[0]?.segments.at(-1);
  return {
    ...{
      steps,
      notices,
      extension,
      hasVideo: video !== undefined,
      seconds: last && endOf(last) - (media[0]?.segments[0]?.startSeconds ?? 0),
    },
    commands: media.length > 0 ? [['ffmpeg', '-copyts', ...inputs, ...output]] : [],
    facts: {
      ...{
        height: video && shorterSide(video),
        videoCodec: video?.codecs,
        isHdr: video?.isHdr,
        channels: sounds[0]?.channels,
      },
      audioCodec: codecs.find((codec) => /mp4a|[ae]c-3|opus|flac/i.test(codec)),
      audioLanguages: sounds.map(({ language }) => language),
      subtitleLanguages: texts.map(({ track }) => track.language),
    },
  };
}

async function siteFetch(found: Found, context: JobContext): Promise<Fetch> {
  const { choice } = context;
  const first = { step: 'Let yt-dlp find the video.', command: await findCommand(context) };
  const subtitleLanguages = chooseSubtitles(found, choice).map(({ language }) => language);
  const chosen = choice.convertTo === 'subtitles' ? undefined : chooseOnSite(found, choice);
  const route = chosen && streamRouteOf(found, chosen, context);
  if (chosen && route) {
    const { stream } = await openSiteStream(route, found, chosen, [], context);
    const { steps, commands, facts, ...fetch } = streamFetch(stream.plan, context);
    const all = { steps: [first.step, ...steps], commands: [first.command, ...commands] };
    return { ...fetch, ...all, facts: { ...facts, subtitleLanguages }, notices: [...fetch.notices, ...chosen.caveats] };
  }
  const formats = chosen?.parts.map(({ format }) => format) ?? [];
  const { main: video, audio = [], notices = [] } = chosen?.selection ?? {};
  const what = chosen ? `format ${formats.map(({ format_id }) => format_id).join(' and ')}` : 'the subtitles';
  const command = await ytDlpCommand(chosen ? fetchArguments(found, formats, context) : SUBTITLE_ARGUMENTS, context);
  const facts = {
    height: video && shorterSide(video),
    videoCodec: video?.codecs,
    audioCodec: audio[0]?.codecs,
    audioLanguages: audio.map(({ language }) => language),
    subtitleLanguages,
  };
  const streams = streamsOf({ facts, hasVideo: video !== undefined });
  const isKept = formats.length === 1 && (video ? formats[0]?.ext === 'webm' : isSoundAlone(formats[0] ?? found.info));
  const { extension } = chooseContainer(
    streams.map((stream) => ({ ...stream, codec_name: usualCodec(stream) })),
    choice.container,
  );
  return {
    steps: [first.step, `Let yt-dlp fetch ${what}.`, ...(formats.length > 1 ? ['Copy them into one file.'] : [])],
    commands: [first.command, command],
    notices: [...notices, ...(chosen?.caveats ?? []), ...(chosen?.fault ? [chosen.fault] : [])],
    seconds: found.info.duration,
    hasVideo: video !== undefined,
    extension:
      isKept && (video || extension === 'mka') && choice.container !== 'mkv'
        ? (formats[0]?.ext ?? extension)
        : extension,
    facts,
  };
}

/** A site that names no codec, or only a file's extension, mostly means these. */
function usualCodec({ kind, codec_name }: ProbedStream): string {
  return /^(|mp4|m4a|flv|ts)$/.test(codec_name) ? (kind === 'video' ? 'h264' : 'aac') : codec_name;
}

function findCommand(context: JobContext): Promise<string[]> {
  return ytDlpCommand(findArguments(context.request, context.choice), context);
}

function streamsOf({ facts, hasVideo }: Pick<Fetch, 'facts' | 'hasVideo'>): ProbedStream[] {
  const nameOf = (codec = ''): string => codecName(codec).replace('.', '').toLowerCase();
  const picture = {
    index: 0,
    kind: 'video',
    codec_name: nameOf(facts.videoCodec),
    height: facts.height,
    pix_fmt: 'yuv420p',
    isHdr: facts.isHdr,
  } as const;
  const sound = {
    index: Number(hasVideo),
    kind: 'audio',
    codec_name: nameOf(facts.audioCodec),
    sample_rate: 48_000,
  } as const;
  return hasVideo ? [picture, sound] : [sound];
}

function shown(words: string[], { request }: JobContext): string {
  const quoted = (word: string): string =>
    /^[\w.:=+/,-]+$/.test(word) ? word : `'${word.replaceAll("'", String.raw`'\''`)}'`;
  return words.map((word) => quoted(redactText(word, secretsOf(request.session)))).join(' ');
}
