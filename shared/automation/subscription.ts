import * as z from 'zod';
import { folderSchema, webAddressSchema } from '../basics/fields.ts';
import { errorSchema } from '../jobs/job.ts';

const DAY_SECONDS = 24 * 3600;

/** What can be changed later. An empty text means none. */
export const followingSchema = z.object({
  title: z.string().trim().max(500).optional(),
  /** An interval such as `6h`, or a cron line. */
  schedule: z.string().trim().min(1).max(100).optional(),
  /** A check comes up to this much later, at random. `null` or absent: a tenth of the period, ten minutes at most. */
  spreadSeconds: z.number().min(0).max(DAY_SECONDS).nullish(),
  /** The least time between the starts of two of its downloads. */
  gapSeconds: z.number().min(0).max(DAY_SECONDS).optional(),
  /** Of the items that are there already: all, none, or so many of the latest. */
  start: z.union([z.enum(['all', 'new']), z.int().min(1).max(10_000)], 'expected all, new or a number').optional(),
  preset: z.string().max(100).optional(),
  folder: folderSchema.optional(),
  nameTemplate: z.string().max(1000).optional(),
  destination: z.string().max(60).optional(),
  transcribe: z.boolean().optional(),
  isPaused: z.boolean().optional(),
});

export const subscriptionSchema = followingSchema.extend({
  id: z.string(),
  url: webAddressSchema,
  title: z.string(),
  schedule: z.string(),
  /** It came through a door whose jobs may not fetch private addresses. */
  staysPublic: z.boolean().optional(),
});

/** Its address is given without its secrets. */
export const subscriptionViewSchema = subscriptionSchema.omit({ staysPublic: true }).extend({
  url: z.string(),
  isChecking: z.boolean(),
  checkedAt: z.number().optional(),
  nextCheckAt: z.number().optional(),
  /** Why the last check failed. */
  error: errorSchema.optional(),
  counts: z.object({ saved: z.int(), queued: z.int(), failed: z.int() }),
});

/** `passed` is an item that was there before the subscription, was cancelled, or that a rule skips. */
const ITEM_STATES = ['new', 'queued', 'failed', 'passed', 'archived'] as const;

export const previewSchema = z.object({
  title: z.string(),
  counts: z.partialRecord(z.enum(ITEM_STATES), z.int()),
  /** The first 200, the newest first, with those that would be fetched ahead of the others. */
  items: z.array(
    z.object({
      title: z.string(),
      date: z.string().optional(),
      durationSeconds: z.number().optional(),
      state: z.enum(ITEM_STATES),
    }),
  ),
  notices: z.array(z.string()),
});

export const DEFAULT_SCHEDULE = '6h';

export type Following = z.infer<typeof followingSchema>;
export type Subscription = z.infer<typeof subscriptionSchema>;
export type SubscriptionView = z.infer<typeof subscriptionViewSchema>;
export type Preview = z.infer<typeof previewSchema>;
export type ItemState = (typeof ITEM_STATES)[number];
