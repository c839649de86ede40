import * as z from 'zod';
import { MAX_TEXT_LENGTH } from '../page/findings.ts';

/** What frames tell the background. A page controls all of it, so every field is bounded. */

const address = z
  .string()
  .max(16_384)
  .refine((text) => /^((blob:)?https?|rtmps?|rtsps?):\/\//.test(text) && URL.canParse(text));
const words = z.string().transform((text) => text.slice(0, 2000).toWellFormed().trim().slice(0, 500));
const amount = z.number().min(0);

/** One bad entry costs only itself. */
const listOf = <Item extends z.ZodType>(item: Item, max: number) =>
  z
    .array(z.unknown())
    .transform((all) => all.slice(0, max).flatMap((each) => item.safeParse(each).data ?? []) as z.output<Item>[]);

export const findingSchema = z.discriminatedUnion('type', [
  z.object({ type: z.literal('manifest'), url: address, text: z.string().max(MAX_TEXT_LENGTH), isWhole: z.boolean() }),
  z.object({ type: z.literal('reply'), url: address, verdict: z.enum(['file', 'flv', 'subtitles', 'other']) }),
  z.object({ type: z.literal('named'), by: address, urls: listOf(address, 40) }),
  z.object({ type: z.literal('mediaSource'), url: address }),
  z.object({ type: z.literal('fed'), url: address, src: address }),
  z.object({ type: z.literal('blob'), url: address, mime: words, sizeBytes: amount }),
  z.object({ type: z.literal('length'), url: address, seconds: amount }),
]);

const webPicture = z
  .url({ protocol: /^https?$/ })
  .max(4096)
  .optional()
  .catch(undefined);

const playerSchema = z.object({
  id: z.int(),
  src: address,
  alternatives: listOf(address, 10),
  tracks: listOf(z.object({ url: address, language: words, label: words }), 32),
  /** When it was given its source, and when it learnt what that holds. */
  loadedAt: amount,
  readyAt: amount.optional(),
  seconds: amount.optional(),
  width: amount,
  area: amount,
  /** The shorter side. */
  pictureHeight: amount.optional(),
  isAudio: z.boolean(),
  isPlaying: z.boolean(),
  hasControls: z.boolean(),
  /** Silent, looping and without controls. */
  isBackdrop: z.boolean(),
  isAd: z.boolean(),
  isProtected: z.boolean(),
  hasError: z.boolean(),
  label: words,
  poster: webPicture,
  /** A still, as a data: address. */
  frame: z.string().startsWith('data:image/jpeg;base64,').max(30_000).optional().catch(undefined),
});

const pageSchema = z.object({
  sessionTitle: words.optional(),
  /** From JSON-LD or Open Graph. */
  declaredTitle: words.optional(),
  title: words,
  siteName: words.optional(),
  picture: webPicture,
});

export const frameReportSchema = z.object({
  players: listOf(playerSchema, 100),
  links: listOf(z.object({ url: address, label: words }), 200),
  page: pageSchema,
  /** The player that the context menu was last opened on. */
  pointedId: z.int().optional(),
});

export type Finding = z.infer<typeof findingSchema>;
export type Player = z.infer<typeof playerSchema>;
export type PageFacts = z.infer<typeof pageSchema>;
export type FrameReport = z.infer<typeof frameReportSchema>;
