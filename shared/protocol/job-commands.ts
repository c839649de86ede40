import * as z from 'zod';
import { dryRunSchema, inspectionSchema, listItemSchema } from '../jobs/inspection.ts';
import { errorSchema, jobActionSchema, jobSchema } from '../jobs/job.ts';
import { JOB_STATES } from '../jobs/job-states.ts';
import { answerSchema, jobRequestSchema, spokenLanguageSchema } from '../jobs/request.ts';
import { sessionSchema } from '../jobs/session.ts';
import { ANY_DOOR, AT_THE_DESK, byId, idSchema, nothing } from './doors.ts';

export const MAX_BATCH = 500;

const jobAction = (summary: string) => ({ summary, doors: ANY_DOOR, input: byId, output: jobSchema });
const ids = z.array(idSchema).max(20_000);
/** For a day, the same request with the same key gives the same job. */
const idempotencyKey = z.string().min(1).max(200).optional();
const filterSchema = z.object({
  states: z.array(z.enum(JOB_STATES)).max(20).optional(),
  /** Words that must all be in the title or the address. */
  search: z.string().max(500).optional(),
});

const JOB_SORTS = ['newest', 'oldest', 'queue', 'title', 'size'] as const;

export const jobCommands = {
  'sources.inspect': {
    summary: 'Says what an address offers: its title, formats and subtitles, or the entries of its list.',
    doors: ANY_DOOR,
    input: jobRequestSchema.pick({ url: true, route: true, session: true, list: true }),
    output: inspectionSchema,
  },
  'sources.items': {
    summary: 'Gives a page of a list that was inspected within the last half hour.',
    doors: ANY_DOOR,
    input: byId.extend({ offset: z.int().min(0).optional() }),
    output: z.object({ items: z.array(listItemSchema) }),
  },
  'jobs.plan': {
    summary: 'A dry run: what `jobs.add` would do, the file’s name, and the commands with their secrets hidden.',
    doors: ANY_DOOR,
    input: jobRequestSchema,
    output: dryRunSchema,
  },
  'jobs.add': {
    summary: 'Queues a download.',
    doors: ANY_DOOR,
    input: jobRequestSchema.extend({ idempotencyKey }),
    output: jobSchema,
  },
  'jobs.addMany': {
    summary: `Queues up to ${MAX_BATCH} downloads that share their other fields. Each gets an id or an error of its own.`,
    doors: ANY_DOOR,
    input: z.object({
      items: z.array(z.looseObject({ url: z.string() })).max(MAX_BATCH),
      shared: jobRequestSchema.omit({ url: true }).optional(),
      idempotencyKey,
    }),
    output: z.object({
      results: z.array(
        z.object({ id: z.string().optional(), isSavedBefore: z.boolean().optional(), error: errorSchema.optional() }),
      ),
    }),
  },
  'jobs.convert': {
    summary: 'Queues the conversion of a library item, or from the command line of any file at `path`.',
    doors: ANY_DOOR,
    input: jobRequestSchema
      .pick({ preset: true, choice: true, nameTemplate: true, outDir: true, onConflict: true })
      .extend({ id: idSchema.optional(), path: z.string().max(4096).optional() }),
    output: jobSchema,
  },
  'jobs.transcribe': {
    summary: 'Queues the transcript of a library item, or from the command line of any file at `path`.',
    doors: ANY_DOOR,
    input: z.object({
      id: idSchema.optional(),
      path: z.string().max(4096).optional(),
      language: spokenLanguageSchema.optional(),
    }),
    output: jobSchema,
  },
  'jobs.get': { summary: 'Gives one job.', doors: ANY_DOOR, input: byId, output: jobSchema },
  'jobs.list': {
    summary:
      'Lists jobs as of event `seq`. Pass `nextCursor` back as `cursor` for the next page, or jump with `offset`.',
    doors: ANY_DOOR,
    input: filterSchema.extend({
      sort: z.enum(JOB_SORTS).optional(),
      limit: z.int().min(1).max(500).optional(),
      cursor: z.int().optional(),
      offset: z.int().min(0).optional(),
    }),
    output: z.object({
      jobs: z.array(jobSchema),
      nextCursor: z.int().optional(),
      /** How many fit the filter, and how many there are in each state. */
      total: z.int(),
      counts: z.partialRecord(z.enum(JOB_STATES), z.int()),
      seq: z.int(),
    }),
  },
  'jobs.ids': {
    summary: 'Gives the ids of the first 20,000 jobs that fit, in order.',
    doors: ANY_DOOR,
    input: filterSchema.extend({ sort: z.enum(JOB_SORTS).optional() }),
    output: z.object({ ids }),
  },
  'jobs.log': {
    summary: 'Gives the end of a job’s log.',
    doors: ANY_DOOR,
    input: byId,
    output: z.object({ lines: z.array(z.string()) }),
  },
  'jobs.pause': jobAction('Pauses a job and keeps what it has fetched.'),
  'jobs.resume': jobAction('Goes on with a paused or waiting job.'),
  'jobs.start': jobAction('Starts a job that has a start time now.'),
  'jobs.stop': jobAction('Ends a live recording and saves it.'),
  'jobs.cancel': jobAction('Ends a job and deletes what it has fetched.'),
  'jobs.retry': jobAction('Runs a failed job again, fetching only what is missing.'),
  'jobs.keep': jobAction(
    'Saves a job that has holes as it is, with “incomplete” in the name. A saved one ends without the step that failed.',
  ),
  'jobs.remove': {
    summary: 'Forgets a job that has ended, or with `cancels` any job. Saved files stay.',
    doors: ANY_DOOR,
    input: byId.extend({ cancels: z.boolean().optional() }),
    output: nothing,
  },
  'jobs.act': {
    summary: 'Does one action to the named jobs, or to all that fit `filter`. Those that cannot do it are passed over.',
    doors: ANY_DOOR,
    // A mistyped filter that was dropped would fit every job.
    input: z
      .object({ action: jobActionSchema, ids: ids.optional(), filter: z.strictObject(filterSchema.shape).optional() })
      .refine((input) => !input.ids !== !input.filter, 'give either ids or a filter'),
    output: z.object({ count: z.int() }),
  },
  'jobs.move': {
    summary: 'Moves unfinished jobs to the `top` or the `bottom` of the queue, or `before` or `after` the job `other`.',
    doors: ANY_DOOR,
    input: z.object({ ids, to: z.enum(['top', 'bottom', 'before', 'after']), other: idSchema.optional() }),
    output: nothing,
  },
  'jobs.answer': {
    summary: 'Says what to do about a name that is taken. `forAll` answers for every unfinished job.',
    doors: ANY_DOOR,
    input: byId.extend({ answer: answerSchema, forAll: z.boolean().optional() }),
    output: jobSchema,
  },
  'jobs.renew': {
    summary: 'Gives a job a fresh address and session. It goes on with what it has fetched.',
    doors: ANY_DOOR,
    input: byId.extend({
      url: jobRequestSchema.shape.url,
      audioUrl: jobRequestSchema.shape.audioUrl,
      session: sessionSchema.optional(),
    }),
    output: jobSchema,
  },
  'jobs.files': {
    summary: 'Gives the real paths and the sizes of a job’s files, if they are inside the download folder.',
    doors: ANY_DOOR,
    input: byId,
    output: z.object({ files: z.array(z.object({ name: z.string(), path: z.string(), sizeBytes: z.number() })) }),
  },
  'jobs.open': {
    summary: 'Opens a job’s file, or shows it in its folder.',
    doors: AT_THE_DESK,
    input: byId.extend({ target: z.enum(['file', 'folder']) }),
    output: nothing,
  },
} as const;
