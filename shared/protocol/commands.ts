import * as z from 'zod';
import { INSTALLABLE_TOOLS } from '../jobs/needed-tool.ts';
import { namesSchema, presetSchema } from '../jobs/request.ts';
import { settingsSchema } from '../settings/schema.ts';
import { MEDIA_KINDS } from '../templates/name-values.ts';
import { automationCommands } from './automation-commands.ts';
import type { Door } from './doors.ts';
import { ANY_DOOR, AT_THE_DESK, BROWSER_ONLY, byId, CLI_ONLY, doorSchema, idSchema, nothing } from './doors.ts';
import { jobCommands } from './job-commands.ts';
import { libraryCommands } from './library-commands.ts';
import { LOG_LEVELS, logEntrySchema } from './logs.ts';
import { restreamCommands } from './restream-commands.ts';
import { workerCommands } from './worker-commands.ts';

export type { Door } from './doors.ts';

const fetchId = z.object({ fetchId: z.int() });
const presetList = z.object({
  presets: z.array(presetSchema.extend({ origin: z.enum(['built-in', 'changed', 'own']) })),
});

const toolStatusSchema = z.object({
  name: z.enum(['ffmpeg', 'ffprobe', 'yt-dlp']),
  /** Absent when the tool is missing. */
  version: z.string().optional(),
  path: z.string().optional(),
  /** The command that installs it on this system. Present when the tool is missing. */
  fix: z.string().optional(),
  /** Reelin installed it, in its own folder. */
  isManaged: z.boolean().optional(),
  isOutdated: z.boolean().optional(),
  /** `tools.install` can get it, and no setting names another. */
  isInstallable: z.boolean().optional(),
  /** Present while that is at work: how much of the file that it is fetching has come. */
  installing: z.object({ bytes: z.number(), totalBytes: z.number().optional() }).optional(),
  /** Something that it lacks, though it runs. */
  warning: z.string().optional(),
  /** What yt-dlp runs YouTube's scripts with, and its version. */
  jsRuntime: z.string().optional(),
  lacksJsRuntime: z.boolean().optional(),
});
export type ToolStatus = z.infer<typeof toolStatusSchema>;

/** Every command, once. The engine implements this table and each door exposes its part of it. */
export const commands = {
  hello: {
    summary: 'Opens a conversation. The first one on a connection fixes its door.',
    doors: doorSchema.options as readonly Door[],
    input: z.object({
      protocol: z.int(),
      door: doorSchema,
      /** This connection's jobs may not fetch private addresses. */
      staysPublic: z.boolean().optional(),
      /** An extension's own, for `reelin doctor`. */
      version: z.string().max(40).optional(),
    }),
    output: z.object({
      protocol: z.int(),
      version: z.string(),
      builtAt: z.number(),
      pid: z.int(),
      /** What the user should know, such as a damaged file that was set aside. */
      warnings: z.array(z.string()).optional(),
    }),
  },
  'engine.status': {
    summary: 'Describes the running engine.',
    doors: ANY_DOOR,
    input: nothing,
    output: z.object({
      pid: z.int(),
      version: z.string(),
      home: z.string(),
      activeJobs: z.int(),
      extensionVersions: z.array(z.string()).optional(),
      /** On the download folder’s disk. */
      freeBytes: z.number().optional(),
      warnings: z.array(z.string()),
    }),
  },
  'engine.stop': {
    summary: 'Stops the engine. Its jobs go on at the next start.',
    doors: CLI_ONLY,
    input: z.object({ isHandover: z.boolean().optional() }),
    output: nothing,
  },
  'tools.status': {
    summary: 'Says which of ffmpeg, ffprobe and yt-dlp are installed, and how to get the others.',
    doors: ANY_DOOR,
    input: nothing,
    output: z.object({ tools: z.array(toolStatusSchema) }),
  },
  'tools.install': {
    summary: 'Installs or updates ffmpeg, yt-dlp or Deno, from its publisher, into Reelin’s own folder.',
    doors: ANY_DOOR,
    input: z.object({ name: z.enum(INSTALLABLE_TOOLS) }),
    output: z.object({ tool: toolStatusSchema, message: z.string() }),
  },
  'settings.get': {
    summary: 'Gives every setting.',
    doors: ANY_DOOR,
    input: nothing,
    output: settingsSchema,
  },
  'settings.set': {
    summary: 'Changes one setting; `null` restores its default. Paths and network routes need the command line.',
    doors: ANY_DOOR,
    input: z.object({ key: z.string().max(100), value: z.unknown() }),
    output: settingsSchema,
  },
  'settings.setMany': {
    summary: 'Changes several settings as `settings.set` does: all of them, or none if one is refused.',
    doors: ANY_DOOR,
    input: z.object({ values: z.record(z.string().max(100), z.unknown()) }),
    output: settingsSchema,
  },
  'settings.chooseFolder': {
    summary: 'Lets the user pick the download folder in the system’s own dialog, so that no client names the path.',
    doors: AT_THE_DESK,
    input: nothing,
    output: settingsSchema,
  },
  'presets.list': { summary: 'Lists the presets.', doors: ANY_DOOR, input: nothing, output: presetList },
  'presets.save': {
    summary: 'Adds a preset, or replaces the one of that id.',
    doors: ANY_DOOR,
    input: presetSchema,
    output: presetList,
  },
  'presets.delete': {
    summary: 'Deletes one of the user’s presets, or restores a built-in one.',
    doors: ANY_DOOR,
    input: byId,
    output: presetList,
  },
  'names.preview': {
    summary: 'Gives the name that a sample, or the given `names`, would get from a template or from the settings.',
    doors: ANY_DOOR,
    input: z.object({
      nameTemplate: z.string().min(1).max(1000).optional(),
      kind: z.enum(MEDIA_KINDS).optional(),
      names: namesSchema.optional(),
    }),
    output: z.object({ template: z.string(), name: z.string() }),
  },
  'logs.read': {
    summary: 'Gives the end of the engine’s log, or of job `id`’s. Pass `cursor` back to get only what is new.',
    doors: ANY_DOOR,
    input: z.object({
      id: idSchema.optional(),
      level: z.enum(LOG_LEVELS).optional(),
      search: z.string().max(500).optional(),
      cursor: z.string().max(100).optional(),
    }),
    output: z.object({ entries: z.array(logEntrySchema), cursor: z.string() }),
  },
  'logs.diagnostics': {
    summary: 'Gives a report that is safe to post, with job `id`’s log if one is named.',
    doors: ANY_DOOR,
    input: z.object({ id: idSchema.optional() }),
    output: z.object({ text: z.string() }),
  },
  'events.subscribe': {
    summary: 'Starts sending job events on this connection.',
    doors: doorSchema.options as readonly Door[],
    input: nothing,
    output: z.object({ seq: z.int() }),
  },
  ...jobCommands,
  ...libraryCommands,
  ...automationCommands,
  ...workerCommands,
  ...restreamCommands,
  'texts.append': {
    summary: 'Sends a long manifest in pieces. The next command whose session names it takes it.',
    doors: ANY_DOOR,
    input: z.object({ name: z.string().max(100), text: z.string() }),
    output: nothing,
  },
  'browser.attach': {
    summary: 'Offers this connection’s browser to the jobs that carry its id. The engine may then send it asks.',
    doors: BROWSER_ONLY,
    input: z.object({ browserId: z.string().max(100) }),
    output: nothing,
  },
  'fetch.head': {
    summary: 'Begins the answer to a `fetch` ask.',
    doors: BROWSER_ONLY,
    input: fetchId.extend({ status: z.int(), headers: z.record(z.string(), z.array(z.string())) }),
    output: nothing,
  },
  'fetch.data': {
    summary: 'Sends the next bytes, in base64. The reply comes once the engine has taken them.',
    doors: BROWSER_ONLY,
    input: fetchId.extend({ base64: z.string() }),
    output: nothing,
  },
  'fetch.end': {
    summary: 'Ends the answer, with the reason if it broke off.',
    doors: BROWSER_ONLY,
    input: fetchId.extend({ error: z.string().max(1000).optional() }),
    output: nothing,
  },
} as const;

export type CommandName = keyof typeof commands;
export type CommandInput<Name extends CommandName> = z.infer<(typeof commands)[Name]['input']>;
export type CommandOutput<Name extends CommandName> = z.infer<(typeof commands)[Name]['output']>;
