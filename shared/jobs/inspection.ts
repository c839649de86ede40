import * as z from 'zod';
import { namesSchema } from './request.ts';

const text = z.string().optional();
const number = z.number().optional();

const formatSchema = z.object({
  /** For `choice.formatId`. */
  id: z.string(),
  kind: z.enum(['video', 'audio']),
  height: number,
  frameRate: number,
  isHdr: z.boolean().optional(),
  codec: text,
  container: text,
  language: text,
  bitsPerSecond: number,
  /** With the sound that a picture would get. */
  sizeBytes: number,
  isSizeEstimate: z.boolean().optional(),
});

/** One entry of a playlist, a channel or a feed. These fields go into its job's request as they are. */
export const listItemSchema = z.object({
  url: z.string(),
  title: text,
  route: z.enum(['auto', 'site']).optional(),
  item: z.int().optional(),
  names: namesSchema.optional(),
  pictureUrl: text,
  durationSeconds: number,
});

export const inspectionSchema = z.object({
  kind: z.enum(['media', 'list']),
  title: z.string(),
  uploader: text,
  pictureUrl: text,
  durationSeconds: number,
  isLive: z.boolean(),
  /** Best first. */
  formats: z.array(formatSchema),
  subtitles: z.array(z.object({ language: z.string(), isAutomatic: z.boolean() })),
  /** The link names a list as well. Ask again with `list: "whole"` to get it. */
  hasList: z.boolean(),
  /** A list's entries are read with `sources.items`. */
  list: z.object({ id: z.string(), count: z.int() }).optional(),
  /** The file that this source was saved as earlier. */
  savedBefore: text,
  notices: z.array(z.string()),
});

export const dryRunSchema = z.object({
  steps: z.array(z.string()),
  /** Absolute paths. What only the finished file can tell is guessed from the manifest. */
  files: z.array(z.string()),
  commands: z.array(z.string()),
  notices: z.array(z.string()),
});

export type Format = z.infer<typeof formatSchema>;
export type ListItem = z.infer<typeof listItemSchema>;
export type Inspection = z.infer<typeof inspectionSchema>;
export type DryRun = z.infer<typeof dryRunSchema>;
