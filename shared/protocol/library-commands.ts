import * as z from 'zod';
import { ANY_DOOR, AT_THE_DESK, byId, idSchema, nothing } from './doors.ts';

const text = z.string().optional();
const number = z.number().optional();
const ids = z.array(idSchema).min(1).max(1000);

const libraryItemSchema = z.object({
  /** That of the job which saved it. */
  id: z.string(),
  title: z.string(),
  url: z.string(),
  site: z.string(),
  playlist: text,
  files: z.array(z.string()),
  sizeBytes: z.number(),
  savedAt: z.number(),
  /** Its file is gone, and was not found elsewhere in the download folder. */
  isMissing: z.boolean(),
  collections: z.array(z.string()),
});
export type LibraryItem = z.infer<typeof libraryItemSchema>;

const groups = z.array(z.object({ name: z.string(), count: z.int() }));
const collectionName = z.string().trim().min(1).max(100);

export const libraryCommands = {
  'library.list': {
    summary: 'Lists saved downloads, newest first or by group. It notices files that have moved or gone.',
    doors: ANY_DOOR,
    input: z.object({
      search: z.string().max(500).optional(),
      site: z.string().max(300).optional(),
      playlist: z.string().max(500).optional(),
      collection: collectionName.optional(),
      groupBy: z.enum(['site', 'playlist']).optional(),
      offset: z.int().min(0).optional(),
      limit: z.int().min(1).max(200).optional(),
    }),
    output: z.object({ items: z.array(libraryItemSchema), total: z.int() }),
  },
  'library.groups': {
    summary: 'Counts the library by site, playlist and collection.',
    doors: ANY_DOOR,
    input: nothing,
    output: z.object({ sites: groups, playlists: groups, collections: groups }),
  },
  'library.details': {
    summary: 'Gives an item, and what ffprobe finds in its file.',
    doors: ANY_DOOR,
    input: byId,
    output: z.object({
      item: libraryItemSchema,
      container: text,
      durationSeconds: number,
      bitsPerSecond: number,
      tracks: z.array(z.object({ kind: z.enum(['video', 'audio', 'subtitles']), facts: z.string(), language: text })),
      chapters: z.array(z.object({ startSeconds: z.number(), title: z.string() })),
    }),
  },
  'library.thumbnail': {
    summary: 'Gives a small JPEG in base64, if the file has a picture or a cover, and its length.',
    doors: ANY_DOOR,
    input: byId,
    output: z.object({ base64: text, durationSeconds: number }),
  },
  'library.play': {
    summary:
      'Gives secret loopback addresses for an item’s media and its subtitles as WebVTT. They last while the engine runs.',
    doors: ANY_DOOR,
    input: byId,
    output: z.object({
      parts: z.array(
        z.object({
          url: z.string(),
          subtitles: z.array(z.object({ url: z.string(), language: z.string(), label: text })),
        }),
      ),
    }),
  },
  'library.open': {
    summary: 'Opens an item’s file, or shows it in its folder.',
    doors: AT_THE_DESK,
    input: byId.extend({ target: z.enum(['file', 'folder']) }),
    output: nothing,
  },
  'library.rename': {
    summary: 'Renames an item and all its files, inside their folder. Nothing is overwritten.',
    doors: ANY_DOOR,
    input: byId.extend({ name: z.string().trim().min(1).max(500) }),
    output: libraryItemSchema,
  },
  'library.delete': {
    summary: 'Forgets items, and with `deletesFiles` deletes their files too.',
    doors: ANY_DOOR,
    input: z.object({ ids, deletesFiles: z.boolean().optional() }),
    /** The first 200. */
    output: z.object({ deletedFiles: z.array(z.string()) }),
  },
  'collections.assign': {
    summary: 'Puts items into a collection, which is made if need be, or takes them out.',
    doors: ANY_DOOR,
    input: z.object({ name: collectionName, ids: z.array(idSchema).max(1000), isMember: z.boolean() }),
    output: nothing,
  },
  'collections.rename': {
    summary: 'Renames a collection.',
    doors: ANY_DOOR,
    input: z.object({ name: collectionName, to: collectionName }),
    output: nothing,
  },
  'collections.delete': {
    summary: 'Deletes a collection. Its items stay in the library.',
    doors: ANY_DOOR,
    input: z.object({ name: collectionName }),
    output: nothing,
  },
} as const;
