import * as z from 'zod';
import { endpointSchema, MAX_ENDPOINTS } from '../../shared/endpoints/endpoint.ts';
import { jobActionSchema } from '../../shared/jobs/job.ts';
import { INSTALLABLE_TOOLS } from '../../shared/jobs/needed-tool.ts';
import { choiceSchema, jobRequestSchema } from '../../shared/jobs/request.ts';
import { serverSchema } from '../host/servers.ts';
import type { ToWatcher } from '../page/signals.ts';
import { findingSchema, frameReportSchema } from '../page/signals.ts';
import { PICK_PATTERN } from '../platform/picks.ts';
import type { OverlayView } from './views.ts';

const rowId = z.string().max(16_384);
const id = z.string().max(100);
const nothing = z.object({});
/** A server's id, or empty for this computer. */
const server = id.optional();
const pick = z.string().regex(PICK_PATTERN).optional();
const inTab = z.object({ tabId: z.int(), rowId });

const downloadOptionsSchema = z.object({
  title: z.string().max(2000).optional(),
  preset: id.optional(),
  choice: choiceSchema.optional(),
  subtitles: jobRequestSchema.shape.subtitles,
  server,
});

/** From a content script, which speaks only for its own frame. */
export const FROM_FRAME = {
  'frame.finding': findingSchema,
  'frame.report': frameReportSchema,
  'overlay.download': z.object({
    rowId,
    preset: id.optional(),
    choice: choiceSchema.pick({ quality: true, audioOnly: true }),
  }),
  'overlay.remember': z.object({ pick }),
  'overlay.act': z.object({ rowId, action: z.enum([...jobActionSchema.options, 'file', 'folder']) }),
  'overlay.send': z.object({ rowId, endpointId: id }),
  'overlay.play': z.object({ rowId }),
  'overlay.link': z.object({ rowId }),
  /** The code, and the choice that it may call for, are shown where the page cannot cover them. */
  'overlay.phone': z.object({ rowId }),
  /** The pointer has reached the button, so a click may follow. */
  'overlay.wake': nothing,
  'overlay.turnOff': z.object({ where: z.enum(['site', 'everywhere']) }),
  'overlay.open': z.object({ page: z.enum(['popup', 'endpoints']) }),
};

/** From the extension's own pages. */
export const FROM_PAGE = {
  download: inTab.extend(downloadOptionsSchema.shape),
  /** Without a pick, the tab's site is like any other again. */
  remember: z.object({ tabId: z.int(), pick }),
  downloadPage: z.object({ tabId: z.int() }),
  command: inTab.extend({ tool: z.enum(['yt-dlp', 'ffmpeg', 'curl']), title: z.string().max(2000).optional() }),
  send: inTab.extend({ endpointId: id }),
  'restream.play': inTab,
  'restream.link': inTab,
  'restream.phone': inTab,
  'job.act': z.object({ id, action: z.enum([...jobActionSchema.options, 'file', 'folder', 'page']), server }),
  'job.log': z.object({ id }),
  'host.connect': z.object({ server }),
  'tools.install': z.object({ name: z.enum(INSTALLABLE_TOOLS), server }),
  /** The engine checks the input, and what a browser may ask. The commands left out are the background's own. */
  'engine.call': z.object({
    command: z.string().regex(/^(?!(browser|fetch|texts|events|settings)\.)\w+\.\w+$/),
    input: z.unknown(),
    server,
  }),
  /** What the browser would send to an address that was opened in this tab. */
  'cookies.for': z.object({ tabId: z.int(), url: z.string().max(16_384), server }),
  'settings.set': z.object({ key: id, value: z.unknown(), server }),
  'servers.save': z.object({ server: serverSchema }),
  'servers.test': z.object({ server: serverSchema }),
  'servers.delete': z.object({ id }),
  'settings.chooseFolder': nothing,
  'preferences.set': z.object({ changes: z.record(id, z.unknown()) }),
  /** One message for a whole restore or reset, so that closing the page cannot stop it halfway. */
  'backup.restore': z.object({
    preferences: z.record(id, z.unknown()),
    settings: z.record(id, z.unknown()).optional(),
    endpoints: z.array(endpointSchema).max(MAX_ENDPOINTS),
  }),
  /** Each names what it changes, so that two open pages cannot undo each other's work. */
  'endpoints.save': z.object({ endpoint: endpointSchema, index: z.int().min(0).optional() }),
  'endpoints.delete': z.object({ id }),
  'endpoints.import': z.object({
    endpoints: z.array(endpointSchema).max(MAX_ENDPOINTS),
    how: z.enum(['merge', 'replace']),
  }),
  'endpoints.replace': z.object({ endpoints: z.array(endpointSchema).max(MAX_ENDPOINTS) }),
  'endpoints.test': z.object({ endpoint: endpointSchema }),
  'calls.clear': nothing,
};

type Inputs<Table extends Record<string, z.ZodType>> = { [Name in keyof Table]: z.output<Table[Name]> };
export type FrameInputs = Inputs<typeof FROM_FRAME>;
export type PageInputs = Inputs<typeof FROM_PAGE>;
export type DownloadOptions = z.infer<typeof downloadOptionsSchema>;

export type Answer<Result> = { result: Result } | { error: string };

/** From the background to a frame. */
export type ToFrame = ToWatcher | { to: 'overlay'; view: OverlayView };
