import * as z from 'zod';
import { qualitySchema } from '../../shared/jobs/request.ts';
import { siteListSchema, siteModeSchema } from '../../shared/settings/schema.ts';
import { PICK_PATTERN } from './picks.ts';

/** The settings that the extension owns. */
export const preferencesSchema = z.object({
  showsButton: z.boolean().default(true),
  buttonOffSites: siteListSchema.default([]),
  probeOffSites: siteListSchema.default([]),
  notifications: z.enum(['all', 'failures', 'off']).default('all'),
  /** The id of the server that one click saves on. Empty for this computer. */
  defaultServer: z.string().max(100).default(''),
  /** By a page's host name, what one click saves there: a height, `audio`, or `preset:` and an id. */
  sitePicks: z.record(z.string().max(300), z.string().regex(PICK_PATTERN)).default({}),
  // The engine enforces these three too. Its copy is brought level whenever the two are connected.
  siteMode: siteModeSchema.default('block'),
  blockedSites: siteListSchema.default([]),
  allowedSites: siteListSchema.default([]),
});

export type Preferences = z.infer<typeof preferencesSchema>;

export const SITE_RULE_KEYS = ['siteMode', 'blockedSites', 'allowedSites'] as const;

/** What the background remembers about the engine, so that it need not start one to know. */
export const engineMemorySchema = z.object({
  browserId: z.string().default(() => crypto.randomUUID()),
  /** Stands in for `settings.quality` where that has not been stored yet. */
  quality: qualitySchema.default('best'),
  settings: z.record(z.string(), z.unknown()).default({}),
  /** The keys of those that were changed while there was no host. */
  unsentSettings: z.array(z.string()).default([]),
  areSiteRulesUnsent: z.boolean().default(false),
});

export type EngineMemory = z.infer<typeof engineMemorySchema>;

/** One bad field falls back on its default, and takes no other with it. Fields of a newer version are kept. */
export function readLeniently<Shape extends z.ZodRawShape>(
  schema: z.ZodObject<Shape>,
): (stored: unknown) => z.infer<z.ZodObject<Shape>> {
  return (stored) => {
    const given = { ...Object(stored) };
    for (const { path } of schema.safeParse(given).error?.issues ?? []) delete given[path[0] ?? ''];
    return { ...given, ...schema.parse(given) };
  };
}
