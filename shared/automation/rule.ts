import * as z from 'zod';
import { folderSchema, nameSchema, proxySchema } from '../basics/fields.ts';
import { siteListSchema } from '../settings/schema.ts';

const phrases = z.array(z.string().trim().min(1).max(200)).max(20);
const amount = z.number().min(0);

/** All that are given must hold. Of a list, any one entry is enough. */
const conditionsSchema = z
  .strictObject({
    sites: siteListSchema.max(20).optional(),
    titles: phrases.optional(),
    uploaders: phrases.optional(),
    minSeconds: amount.optional(),
    maxSeconds: amount.optional(),
    minBytes: amount.optional(),
    maxBytes: amount.optional(),
    isLive: z.boolean().optional(),
  })
  .refine(
    ({ minSeconds = 0, maxSeconds = minSeconds, minBytes = 0, maxBytes = minBytes }) =>
      minSeconds <= maxSeconds && minBytes <= maxBytes,
    'the least is more than the most, so nothing could match',
  );

const actionsSchema = z.strictObject({
  skips: z.boolean().optional(),
  preset: z.string().max(100).optional(),
  folder: folderSchema.optional(),
  destination: z.string().max(60).optional(),
  proxy: proxySchema.optional(),
});

export const ruleSchema = z.object({
  id: nameSchema,
  isOff: z.boolean().optional(),
  conditions: conditionsSchema,
  actions: actionsSchema,
});

const factsSchema = z.object({
  /** The media's own address, and that of its page or list. */
  addresses: z.array(z.string()),
  title: z.string().optional(),
  uploader: z.string().optional(),
  durationSeconds: z.number().optional(),
  sizeBytes: z.number().optional(),
  isLive: z.boolean().optional(),
});

export const trialSchema = z.object({
  facts: factsSchema,
  /** The rule that applies. */
  ruleId: z.string().optional(),
  rules: z.array(
    z.object({
      id: z.string(),
      /** `later` is a rule that an earlier one has gone before. */
      result: z.enum(['matches', 'fails', 'later', 'off']),
      reasons: z.array(z.object({ holds: z.boolean(), text: z.string() })),
    }),
  ),
  notices: z.array(z.string()),
});

export type Rule = z.infer<typeof ruleSchema>;
export type Facts = z.infer<typeof factsSchema>;
export type Trial = z.infer<typeof trialSchema>;
