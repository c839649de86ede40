import * as z from 'zod';
import { proxySchema } from '../basics/fields.ts';
import {
  conflictSchema,
  containerSchema,
  languagesSchema,
  presetSchema,
  qualitySchema,
  sidecarsSchema,
  spokenLanguageSchema,
  subtitleFormatSchema,
  tagsSchema,
} from '../jobs/request.ts';
import { portableName } from '../templates/file-name.ts';
import { isLanguageRule } from '../templates/language-tags.ts';
import { isSitePattern } from './site-rules.ts';

const path = z.string().max(4096);
const kindTemplate = (what: string) =>
  z.string().max(1000).default('').describe(`How ${what} are named. Default: \`nameTemplate\`.`);

export const siteListSchema = z
  .array(z.string().max(300).refine(isSitePattern, 'expected a domain or a pattern such as *.example.com/videos/*'))
  .max(1000);
export const siteModeSchema = z.enum(['block', 'allow']);

/** The engine's settings. The descriptions are their documentation. */
export const settingsSchema = z.object({
  downloadDir: path.default('').describe('Where files are saved. Default: your Downloads folder.'),
  subfolder: z
    .string()
    .max(200)
    .refine(
      (text) => text === '' || text.split('/').every((part) => part !== '' && portableName(part) === part),
      'expected a folder name such as Videos or Videos/Talks',
    )
    .default('')
    .describe('A folder inside `downloadDir` to save in.'),
  nameTemplate: z.string().min(1).max(1000).default('{title}').describe('How files are named.'),
  filmTemplate: kindTemplate('films'),
  episodeTemplate: kindTemplate('episodes'),
  songTemplate: kindTemplate('songs'),
  nameTag: z.string().max(100).default('').describe('The value of `{tag}`.'),
  langTagRules: z
    .array(z.string().max(200).refine(isLanguageRule, 'expected a rule such as audio:ja subs:en = Subbed'))
    .max(100)
    .default([])
    .describe('The rules for `{lang_tag}`, with `;` between them. The first that fits wins.'),
  asciiNames: z.boolean().default(false).describe('Spell names in ASCII.'),
  onConflict: conflictSchema
    .default('rename')
    .describe('When a name is taken: `rename`, `skip`, `overwrite` or `ask`.'),
  presets: z.array(presetSchema).max(200).default([]).describe('Your own presets. Change them with `reelin presets`.'),
  defaultPreset: z.string().max(100).default('').describe('The preset of a job that names none.'),
  tags: tagsSchema
    .default('auto')
    .describe('Embed title, artist, source and cover: `auto` (not in a direct file), `always` or `never`.'),
  sidecars: sidecarsSchema.default([]).describe('Files that describe a download, beside it: `json`, `nfo`.'),
  quality: qualitySchema.default('best').describe('`best`, `worst` or a height such as `720`.'),
  container: containerSchema.default('auto').describe('`auto` (MP4 when the codecs fit, else MKV), `mp4` or `mkv`.'),
  audioLanguages: languagesSchema.default([]).describe('Audio languages to save. Default: the stream’s own choice.'),
  subtitleLanguages: languagesSchema.default([]).describe('Subtitle languages to save. Default: none.'),
  subtitleFormat: subtitleFormatSchema.default('embed').describe('`embed`, or `srt` or `vtt` beside the file.'),
  skipAds: z.boolean().default(false).describe('Leave out the ad breaks that a manifest marks.'),
  simultaneousJobs: z.int().min(1).max(32).default(3).describe('Downloads at once. Live recordings do not count.'),
  keepFreeBytes: z.number().min(0).default(0).describe('Disk space that downloads must leave free.'),
  connectionsPerJob: z.int().min(1).max(64).default(32).describe('The most connections that one job uses.'),
  connectionsPerHost: z.int().min(1).max(128).default(32).describe('The most connections to a server, over all jobs.'),
  speedLimit: z.number().min(0).default(0).describe('Bytes a second, shared evenly among jobs. `0` is no limit.'),
  retries: z.int().min(0).max(100).default(5).describe('Further tries for a request that fails.'),
  retryDelayMs: z.int().min(0).max(60_000).default(400).describe('The wait before the first retry. It then doubles.'),
  liveOutageSeconds: z.number().min(1).default(300).describe('How long a recording waits for a stream to come back.'),
  siteMode: siteModeSchema
    .default('block')
    .describe('`block`: every site but `blockedSites`. `allow`: only `allowedSites`.'),
  blockedSites: siteListSchema.default([]).describe('Domains and patterns that Reelin leaves alone.'),
  allowedSites: siteListSchema.default([]).describe('In `allow` mode, the domains and patterns that Reelin works on.'),
  proxy: proxySchema
    .default('')
    .describe('An HTTP or SOCKS proxy, or `none`. Default: `HTTPS_PROXY` and its kin, or else the system’s.'),
  allowPrivateAddresses: z.boolean().default(false).describe('Let a public source lead to a private address.'),
  cookiesFile: path.default('').describe('A cookies.txt for the jobs that bring no cookies of their own.'),
  extraCertificates: path.default('').describe('A PEM or DER file of certificate authorities to trust as well.'),
  ffmpegPath: path
    .default('')
    .describe('ffmpeg, if not `REELIN_FFMPEG`, Reelin’s own, or the one on `PATH` or in the usual folders.'),
  ffprobePath: path.default('').describe('ffprobe, if not `REELIN_FFPROBE` or the one beside ffmpeg.'),
  ytDlpPath: path
    .default('')
    .describe('yt-dlp, if not `REELIN_YT_DLP`, Reelin’s own, or the one on `PATH` or in the usual folders.'),
  updatesYtDlp: z.boolean().default(false).describe('Look for a newer yt-dlp once a day, and install it.'),
  ytDlpPlugins: path.default('').describe('A yt-dlp plugin to load, or a folder of them. Default: none is loaded.'),
  youtubeCookies: z
    .enum(['when-needed', 'always', 'never'])
    .default('when-needed')
    .describe('When YouTube gets your cookies: `when-needed` (after a try without), `always` or `never`.'),
  player: path
    .default('')
    .describe('The program, by name or path, that “Open in player” starts. Default: VLC, mpv or IINA.'),
  restreamOnLan: z.boolean().default(false).describe('Let the browser make player links for the local network.'),
  restreamLanPort: z.int().min(0).max(65_535).default(0).describe('The port of those links. `0` takes a free one.'),
  restreamIdleSeconds: z
    .int()
    .min(1)
    .max(7 * 86_400)
    .default(3600)
    .describe('How long a player link lasts unused.'),
  transcribeCommand: path
    .default('')
    .describe('The speech-to-text command, with `{audio}`, and maybe `{model}`, `{language}`, `{output}` and `{dir}`.'),
  transcribeModel: path.default('').describe('The value of `{model}`.'),
  transcriptLanguage: spokenLanguageSchema
    .default('auto')
    .describe('The value of `{language}`, unless a job names one.'),
});

export type Settings = z.infer<typeof settingsSchema>;
export type SettingKey = keyof Settings;
