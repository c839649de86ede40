import * as z from 'zod';
import { webAddressSchema } from '../basics/fields.ts';
import { MEDIA_KINDS, NAME_VARIABLES } from '../templates/name-values.ts';
import { CONVERSIONS } from './conversions.ts';
import { sessionSchema } from './session.ts';

const SCHEMES = /^(https?|rtmps?|rtsps?):$/;

export const sourceUrlSchema = z
  .string()
  .trim()
  .max(16_384)
  .refine(isSourceUrl, { error: 'not an http(s), rtmp or rtsp address' });

/** A `blob:` address names what a page has built in memory. A playlist's text has to come with it. */
function isSourceUrl(text: string): boolean {
  const address = text.replace(/^blob:(?=http)/, '');
  return URL.canParse(address) && SCHEMES.test(new URL(address).protocol) && new URL(address).host !== '';
}

export const qualitySchema = z.union([z.enum(['best', 'worst']), z.int().min(1).max(20_000)], {
  error: 'expected best, worst or a height such as 720',
});

export const languagesSchema = z
  .array(z.string().regex(/^[A-Za-z]{2,8}(-[A-Za-z0-9]{1,8})*$/, 'expected language tags such as en or pt-BR, or all'))
  .max(32);

export const spokenLanguageSchema = z
  .string()
  .regex(/^[A-Za-z]{2,20}([-_][A-Za-z0-9]{1,8})?$/, 'expected a language such as en, or auto');

export const containerSchema = z.enum(['auto', 'mp4', 'mkv']);
export const subtitleFormatSchema = z.enum(['embed', 'srt', 'vtt']);

export const tagsSchema = z.enum(['auto', 'always', 'never']);
export const sidecarsSchema = z.array(z.enum(['json', 'nfo'])).max(2);
export const answerSchema = z.enum(['rename', 'skip', 'overwrite']);
export const conflictSchema = z.enum([...answerSchema.options, 'ask']);
export const namesSchema = z.partialRecord(z.enum(NAME_VARIABLES), z.string().max(2000));

/**
 * What to save of all that a source offers. A field left out falls back on the preset, then on the settings.
 * An unknown field is refused, since a wish that was dropped would give the wrong file.
 */
export const choiceSchema = z.strictObject({
  /** A height means the best whose shorter side is no longer, or else the smallest. */
  quality: qualitySchema.optional(),
  videoCodec: z.enum(['h264', 'hevc', 'vp9', 'av1']).optional(),
  hdr: z.boolean().optional(),
  maxBitsPerSecond: z.number().positive().optional(),
  audioOnly: z.boolean().optional(),
  /** One track for each language, in this order. `all` takes every language. */
  audioLanguages: languagesSchema.optional(),
  audioDescription: z.boolean().optional(),
  subtitleLanguages: languagesSchema.optional(),
  subtitleFormat: subtitleFormatSchema.optional(),
  container: containerSchema.optional(),
  skipAds: z.boolean().optional(),
  clip: z
    .strictObject({ fromSeconds: z.number().min(0), toSeconds: z.number().positive().optional() })
    .refine((clip) => clip.toSeconds === undefined || clip.toSeconds > clip.fromSeconds, 'must end after it starts')
    .optional(),
  /** Ends a live recording once it holds this much. */
  recordSeconds: z.number().positive().optional(),
  /** Where a recording begins: at the start of the stream's window, or, as it does with a length, at its live edge. */
  liveFrom: z.enum(['start', 'now']).optional(),
  /** One of the formats that `sources.inspect` listed. */
  formatId: z
    .string()
    .regex(/^\w[\w.=-]{0,199}$/, 'not the id of a format')
    .optional(),
  /** Takes a site's automatic subtitles where it has no written ones. */
  automaticSubtitles: z.boolean().optional(),
  convertTo: z.enum(CONVERSIONS).optional(),
  audioKbps: z.int().min(32).max(320).optional(),
  /** Of a GIF, or of each picture on a contact sheet. */
  width: z.int().min(32).max(1920).optional(),
  framesPerSecond: z.int().min(1).max(50).optional(),
  columns: z.int().min(1).max(12).optional(),
  rows: z.int().min(1).max(20).optional(),
  /** Title, artist, source and cover. `auto` leaves a direct file byte for byte as it came. */
  tags: tagsSchema.optional(),
  sidecars: sidecarsSchema.optional(),
  /** Runs the user's speech-to-text command on the saved file. */
  transcribe: z.boolean().optional(),
  transcriptLanguage: spokenLanguageSchema.optional(),
});

export const presetSchema = z.object({
  id: z.string().regex(/^[a-z0-9][a-z0-9_-]{0,39}$/, 'expected up to 40 small letters, digits and dashes'),
  description: z.string().max(200),
  choice: choiceSchema.omit({ clip: true, formatId: true }),
});

export const jobRequestSchema = z.object({
  url: sourceUrlSchema,
  /** The file with the sound, where `url` is a file with only the picture. */
  audioUrl: z
    .url({ protocol: /^https?$/, error: 'not an http(s) address' })
    .max(16_384)
    .optional(),
  /** `site` hands the URL to yt-dlp. `auto` looks at the reply and does so only for a web page. */
  route: z.enum(['auto', 'site']).optional(),
  title: z.string().max(2000).optional(),
  pageUrl: z.string().max(16_384).optional(),
  /** How long the page's player says the media is. A source of clearly another length fails. */
  durationSeconds: z.number().positive().optional(),
  /** Subtitle files that the page loads beside the media. They are saved beside it. */
  subtitles: z
    .array(z.object({ url: z.url({ protocol: /^https?$/ }).max(16_384), language: z.string().max(35).optional() }))
    .max(32)
    .optional(),
  /** The browser to ask when a server refuses the engine, as it named itself in `browser.attach`. */
  browserId: z.string().max(100).optional(),
  /** From a private window: the job is never written to the database. */
  isPrivate: z.boolean().optional(),
  session: sessionSchema.optional(),
  preset: z.string().max(100).optional(),
  choice: choiceSchema.optional(),
  nameTemplate: z.string().min(1).max(1000).optional(),
  /** Values for the name template and the tags. They win over what the source says. */
  names: namesSchema.optional(),
  kind: z.enum(MEDIA_KINDS).optional(),
  /** The cover. */
  pictureUrl: z
    .url({ protocol: /^https?$/ })
    .max(4096)
    .optional(),
  onConflict: conflictSchema.optional(),
  /** `auto` makes a job of each entry of a list. `whole` does so too for a link that names a video in one. */
  list: z.enum(['auto', 'whole', 'first']).optional(),
  /** Which of a page's videos, counted from 1. */
  item: z.int().min(1).max(100_000).optional(),
  /** The list that named this address. If that is public, so must this be. */
  listedBy: sourceUrlSchema.optional(),
  /** Where the saved files are copied or moved to. */
  destination: z.string().max(60).optional(),
  /** Is told when the job has finished, has failed or needs the user. Without a secret of its own, the engine's signs. */
  callbackUrl: webAddressSchema.optional(),
  callbackSecret: z.string().min(1).max(500).optional(),
  ignoresRules: z.boolean().optional(),
  isPaused: z.boolean().optional(),
  /** In milliseconds since the epoch. */
  startAt: z.int().min(0).max(8e15).optional(),
  /** An absolute path. Only the command line may set it. */
  outDir: z.string().min(1).max(4096).optional(),
});

export type Quality = z.infer<typeof qualitySchema>;
export type Choice = z.infer<typeof choiceSchema>;
export type Preset = z.infer<typeof presetSchema>;
export type Conflict = z.infer<typeof conflictSchema>;
export type Clip = NonNullable<Choice['clip']>;
export type JobRequest = z.infer<typeof jobRequestSchema>;
