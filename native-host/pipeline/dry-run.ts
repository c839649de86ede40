import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { DryRun } from '../../shared/jobs/inspection.ts';
import { secretsOf } from '../../shared/jobs/session.ts';
import { codecName } from '../../shared/manifests/codecs.ts';
import { shorterSide } from '../../shared/manifests/model.ts';
import type { TrackFacts } from '../../shared/planning/naming.ts';
import { namingFrom } from '../../shared/planning/naming.ts';
import { endOf, type Plan } from '../../shared/planning/plan.ts';
import { isFileLike, typeOfFile } from '../../shared/planning/sniff.ts';
import { templateFor } from '../../shared/settings/naming.ts';
import { MEASURED } from '../../shared/templates/name-values.ts';
import { formatBytes, formatClock, plural } from '../../shared/text/format.ts';
import { redactText } from '../../shared/text/redact.ts';
import { chooseContainer } from '../tools/ffmpeg/container.ts';
import type { ProbedStream } from '../tools/ffmpeg/ffprobe.ts';
import { findArguments, SUBTITLE_ARGUMENTS } from '../tools/yt-dlp/arguments.ts';
import { fetchArguments } from '../tools/yt-dlp/download.ts';
import type { YtDlp } from '../tools/yt-dlp/run.ts';
import { ytDlpCommand } from '../tools/yt-dlp/run.ts';
import { isSoundAlone } from '../tools/yt-dlp/tracks.ts';
import { tagArguments } from './assemble/index.ts';
import { passArguments, recipeFor } from './convert/index.ts';
import type { ListSource, Source } from './resolve/index.ts';
import type { Selected, SiteSelection } from './select/index.ts';
import { select } from './select/index.ts';
import type { Uses } from './task/services.ts';
import type { Task } from './task/task.ts';

/** What a job would fetch, and what that would give before any conversion. */
interface Forecast {
  steps: string[];
  commands: string[][];
  notices: string[];
  extension: string;
  facts: TrackFacts;
  seconds?: number;
  hasVideo: boolean;
}

const NO_FACTS: TrackFacts = { audioLanguages: [], subtitleLanguages: [] };

/** Runs `select` on a resolved source as a job would, and says what the stages after that would do. */
export async function dryRun(
  source: Source | ListSource,
  services: Uses<'fetcher' | 'ytDlp' | 'tools' | 'log' | 'signal'>,
): Promise<DryRun> {
  if (source.kind === 'list') {
    const { title, items, notices } = source.list;
    const steps = [`Add a job for each of the ${items.length} entries of “${title}”.`];
    return {
      steps,
      files: [],
      commands: [shown(await findCommand(source.task, services.ytDlp), source.task)],
      notices,
    };
  }
  const selected = await select(source, services);
  const { task } = selected;
  const { request, choice, settings } = task;
  const forecast = await forecastOf(selected, services);
  const { steps, commands } = forecast;
  let { extension, facts } = forecast;
  if (choice.clip)
    steps.push(
      `Keep ${formatClock(choice.clip.fromSeconds)} to ${choice.clip.toSeconds ? formatClock(choice.clip.toSeconds) : 'the end'}.`,
    );
  if (choice.convertTo && choice.convertTo !== 'subtitles') {
    const recipe = recipeFor(choice, {
      streams: streamsOf(forecast),
      subtitles: [],
      lengthSeconds: forecast.seconds ?? 60,
      palettePath: 'PALETTE',
      variableRate: await services.tools.ffmpegOption('variableRate'),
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
  const { parts, values } = await namingFrom(task, facts);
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
    commands: commands.map((words) => shown(words, task)),
    notices: [...forecast.notices, ...open, ...taken],
  };
}

async function forecastOf(selected: Selected, services: Uses<'fetcher' | 'ytDlp'>): Promise<Forecast> {
  const { task } = selected;
  const { audioOnly, container = 'auto', subtitleFormat } = task.choice;
  if ('site' in selected && selected.site) return siteForecast(selected, selected.site, services);
  if (selected.kind === 'stream') return streamForecast(selected.stream.plan, task);
  const plain = { commands: [], notices: [], facts: NO_FACTS, hasVideo: !audioOnly };
  if (selected.kind === 'subtitles')
    return { ...plain, steps: ['Save the subtitles.'], extension: subtitleFormat === 'vtt' ? 'vtt' : 'srt' };
  const files = selected.kind === 'files' ? selected.files : [];
  const opened = selected.kind === 'radio' ? selected.opened : files[0]?.opened;
  if (!opened || !isFileLike(opened))
    return {
      ...plain,
      steps: ['Record the broadcast until it ends or is stopped.'],
      extension: 'mp4',
      notices: ['The extension follows from what the broadcast holds.'],
    };
  const { isAudio, extension: own = 'mp4' } = typeOfFile(opened);
  const { sizeBytes } = opened.reply;
  const steps = [`Fetch the file${sizeBytes ? ` (${formatBytes(sizeBytes)})` : ''}.`];
  if (files.length > 1) steps.push('Fetch the file with its sound, and copy the two into one.');
  const extension = audioOnly && !isAudio ? 'm4a' : container === 'auto' ? own : container;
  return { ...plain, steps, extension, hasVideo: !audioOnly && !isAudio };
}

function streamForecast({ lanes, notices, protocol, isLive }: Plan, task: Task): Forecast {
  const { container, convertTo } = task.choice;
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
  const output = ['-c', 'copy', ...tagArguments(task), '-f', container === 'mkv' ? 'matroska' : 'mp4', 'MEDIA'];
  if (media.length > 0) steps.push('Copy the tracks into one file, each at the offset that its timestamps give.');
  const codecs = [...sounds, video].flatMap((track) => track?.codecs?.split(',') ?? []);
  const last = media[0]?.segments.at(-1);
  return {
    steps,
    notices,
    extension,
    hasVideo: video !== undefined,
    seconds: last && endOf(last) - (media[0]?.segments[0]?.startSeconds ?? 0),
    commands: media.length > 0 ? [['ffmpeg', '-copyts', ...inputs, ...output]] : [],
    facts: {
      height: video && shorterSide(video),
      videoCodec: video?.codecs,
      isHdr: video?.isHdr,
      channels: sounds[0]?.channels,
      audioCodec: codecs.find((codec) => /mp4a|[ae]c-3|opus|flac/i.test(codec)),
      audioLanguages: sounds.map(({ language }) => language),
      subtitleLanguages: texts.map(({ track }) => track.language),
    },
  };
}

async function siteForecast(
  selected: Selected,
  site: SiteSelection,
  { fetcher, ytDlp }: Uses<'fetcher' | 'ytDlp'>,
): Promise<Forecast> {
  const { task } = selected;
  const { choice } = task;
  const { found, chosen } = site;
  const first = { step: 'Let yt-dlp find the video.', command: await findCommand(task, ytDlp) };
  const subtitleLanguages = site.texts.map(({ language }) => language);
  if (chosen && selected.kind === 'stream') {
    const { steps, commands, facts, ...forecast } = streamForecast(selected.stream.plan, task);
    const all = { steps: [first.step, ...steps], commands: [first.command, ...commands] };
    return {
      ...forecast,
      ...all,
      facts: { ...facts, subtitleLanguages },
      notices: [...forecast.notices, ...chosen.caveats],
    };
  }
  const formats = chosen?.picks.map(({ format }) => format) ?? [];
  const { main: video, audio = [], notices = [] } = chosen?.selection ?? {};
  const what = chosen ? `format ${formats.map(({ format_id }) => format_id).join(' and ')}` : 'the subtitles';
  const command = await ytDlpCommand(
    chosen ? fetchArguments(found, formats, fetcher.connections, ytDlp) : SUBTITLE_ARGUMENTS,
    ytDlp,
  );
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

function findCommand({ request, choice }: Task, ytDlp: YtDlp): Promise<string[]> {
  return ytDlpCommand(findArguments({ ...request, convertTo: choice.convertTo }), ytDlp);
}

function streamsOf({ facts, hasVideo }: Pick<Forecast, 'facts' | 'hasVideo'>): ProbedStream[] {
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

function shown(words: string[], { request }: Task): string {
  const quoted = (word: string): string =>
    /^[\w.:=+/,-]+$/.test(word) ? word : `'${word.replaceAll("'", String.raw`'\''`)}'`;
  return words.map((word) => quoted(redactText(word, secretsOf(request.session)))).join(' ');
}
