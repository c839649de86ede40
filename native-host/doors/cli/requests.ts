import { readFileSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { type Command, Option } from 'commander';
import { ReelinError } from '../../../shared/basics/errors.ts';
import { CONVERSIONS } from '../../../shared/jobs/conversions.ts';
import { cookiesFromFile } from '../../../shared/jobs/cookie-file.ts';
import { headerScope } from '../../../shared/jobs/header-scope.ts';
import type { Choice, JobRequest } from '../../../shared/jobs/request.ts';
import type { Session } from '../../../shared/jobs/session.ts';
import { decodeText } from '../../../shared/text/decode.ts';
import { checkListSize } from '../../../shared/text/link-list.ts';
import { expandHome } from '../../platform/home.ts';
import { warn } from './terminal.ts';
import { parseCount, parseDuration, parseHeader, parseList, parseQuality, parseRate, repeatable } from './values.ts';

/** The flags that several commands share, and the fields that they become. */

export interface ChoiceOptions
  extends Pick<
    Choice,
    'quality' | 'clip' | 'hdr' | 'audioDescription' | 'container' | 'skipAds' | 'tags' | 'width' | 'columns' | 'rows'
  > {
  duration?: number;
  from?: Choice['liveFrom'];
  codec?: Choice['videoCodec'];
  maxBitrate?: number;
  audio?: string[];
  audioOnly?: boolean;
  subs?: string[];
  autoSubs?: boolean;
  subFormat?: Choice['subtitleFormat'];
  format?: string;
  to?: Choice['convertTo'];
  kbps?: number;
  fps?: number;
  sidecar?: Choice['sidecars'];
  transcribe?: boolean;
  language?: string;
}

export interface SignInOptions {
  header?: [string, string][];
  cookies?: string;
  videoPassword?: string;
  playlist?: boolean;
}

/** An option that takes one of these words. */
export function oneOf(flags: string, description: string, choices: readonly string[]): Option {
  return new Option(flags, description).choices(choices);
}

export function withChoiceOptions(command: Command): Command {
  return command
    .optionsGroup('What to save:')
    .option(
      '--quality <height>',
      'best, worst, or the largest picture to take, by its shorter side, such as 720',
      parseQuality,
    )
    .addOption(oneOf('--codec <name>', 'the video codec to prefer', ['h264', 'hevc', 'vp9', 'av1']))
    .option('--hdr', 'prefer HDR video')
    .option('--no-hdr', 'avoid HDR video')
    .option('--max-bitrate <bits>', 'the highest video bitrate to take, such as 3M', parseRate)
    .option('--audio <languages>', 'audio languages, such as en,pt or all', parseList)
    .option('--audio-description', 'prefer the audio description track')
    .option('--audio-only', 'the sound alone')
    .option('--subs <languages>', 'subtitle languages, such as en,de or all', parseList)
    .option('--auto-subs', 'take a site’s automatic subtitles where it has no written ones')
    .addOption(oneOf('--sub-format <format>', 'subtitles inside the file, or beside it', ['embed', 'srt', 'vtt']))
    .addOption(oneOf('--container <name>', 'the file format', ['auto', 'mp4', 'mkv']))
    .option('--skip-ads', 'leave out the ad breaks that the manifest marks')
    .option('--duration <time>', 'stop a live recording at this length, such as 30:00', parseDuration)
    .addOption(
      oneOf(
        '--from <where>',
        'where a live recording begins; by default now with --duration, and otherwise at the start',
        ['start', 'now'],
      ),
    )
    .optionsGroup('Converting and tagging:')
    .addOption(oneOf('--to <format>', 'convert it', CONVERSIONS))
    .option('--kbps <rate>', 'the bitrate of converted sound; MP3 takes 128 to 320', parseCount)
    .option('--width <pixels>', 'of a GIF, or of each picture on a contact sheet', parseCount)
    .option('--fps <count>', 'a GIF’s frames a second', parseCount)
    .option('--columns <count>', 'of a contact sheet', parseCount)
    .option('--rows <count>', 'of a contact sheet', parseCount)
    .addOption(oneOf('--tags <when>', 'embed title, artist, source and cover', ['auto', 'always', 'never']))
    .option('--sidecar <formats>', 'describe it in files beside it: json, nfo', parseList)
    .option('--transcribe', 'save a transcript beside it, with your speech-to-text command')
    .option('--language <tag>', 'the language that is spoken, for the transcript');
}

export function withSignInOptions(command: Command): Command {
  return command
    .optionsGroup('Signing in:')
    .option('-H, --header <line>', "a request header, as 'Name: value'; may be repeated", repeatable(parseHeader))
    .option('--cookies <file>', 'a cookies.txt in the Netscape format')
    .addOption(new Option('--video-password <password>', 'for a video that has one').env('REELIN_VIDEO_PASSWORD'));
}

/** The choice that a command's flags make. */
export function choiceOf(options: ChoiceOptions): Choice {
  const { quality, clip, hdr, audioDescription, audioOnly, container, skipAds, tags, width, columns, rows } = options;
  return {
    quality,
    clip,
    hdr,
    audioDescription,
    audioOnly,
    container,
    skipAds,
    tags,
    width,
    columns,
    rows,
    videoCodec: options.codec,
    maxBitsPerSecond: options.maxBitrate,
    formatId: options.format,
    audioLanguages: options.audio,
    subtitleLanguages: options.subs,
    subtitleFormat: options.subFormat,
    automaticSubtitles: options.autoSubs,
    recordSeconds: options.duration,
    sidecars: options.sidecar,
    convertTo: options.to,
    audioKbps: options.kbps,
    framesPerSecond: options.fps,
    transcribe: options.transcribe,
    transcriptLanguage: options.language,
    liveFrom: options.from,
  };
}

export function pathOf(text: string): string {
  return resolve(expandHome(text));
}

/** `-` is standard input. */
export function readTextFile(name: string): string {
  try {
    if (name !== '-') checkListSize(statSync(pathOf(name)).size);
    return decodeText(readFileSync(name === '-' ? 0 : pathOf(name)));
  } catch (cause) {
    if (cause instanceof ReelinError) throw cause;
    const reason = { ENOENT: 'there is no such file', EISDIR: 'it is a folder' }[
      `${(cause as NodeJS.ErrnoException).code}`
    ];
    throw new ReelinError('bad_request', `${name} cannot be read: ${reason ?? 'permission is denied'}.`, { cause });
  }
}

/** Never from a flag, whose value other users could see. */
export function secretOf(variable: string, isPiped = false): string | undefined {
  return isPiped ? readTextFile('-').replace(/[\r\n]+$/, '') : process.env[variable];
}

/** Gives each address its session. A header that could be a credential goes only to the origin of its own address. */
export function sourcesOf({
  header = [],
  cookies,
  videoPassword,
  playlist,
}: SignInOptions): (url: string) => Pick<JobRequest, 'url' | 'session' | 'list'> {
  const within = (scope: string): Record<string, string> => {
    const joined = new Map<string, string>();
    for (const [given, value] of header.filter(([name]) => headerScope(name) === scope)) {
      const name = given.toLowerCase();
      joined.set(name, name === 'cookie' && joined.has(name) ? `${joined.get(name)}; ${value}` : value);
    }
    return Object.fromEntries(joined);
  };
  for (const name of Object.keys(within('nowhere'))) warn(`The ${name} header is not sent: Reelin sets that itself.`);
  const cookieText = cookies === undefined ? undefined : readTextFile(cookies);
  const sessionOf = (url: string): Session => ({
    ...(header.length > 0 && {
      headers: within('everywhere'),
      originHeaders: { [new URL(url).origin]: within('origin') },
    }),
    cookies: cookieText === undefined ? undefined : cookiesFromFile(cookieText, url),
    videoPassword,
  });
  return (url) => ({
    url,
    list: playlist ? 'whole' : undefined,
    session: URL.canParse(url) ? sessionOf(url.trim()) : undefined,
  });
}
