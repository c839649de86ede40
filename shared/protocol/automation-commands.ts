import * as z from 'zod';
import { ARCHIVE_BATCH, MAX_ARCHIVE_LINE } from '../automation/archive-file.ts';
import { destinationSchema, destinationViewSchema } from '../automation/destination.ts';
import { ruleSchema, trialSchema } from '../automation/rule.ts';
import { followingSchema, previewSchema, subscriptionViewSchema } from '../automation/subscription.ts';
import {
  attemptSchema,
  DELIVERY_STATES,
  deliverySchema,
  webhookSchema,
  webhookViewSchema,
} from '../automation/webhook.ts';
import { webAddressSchema } from '../basics/fields.ts';
import { sourceUrlSchema } from '../jobs/request.ts';
import { ANY_DOOR, AT_THE_DESK, byId, CLI_ONLY, idSchema, nothing } from './doors.ts';

const command = <Input extends z.ZodObject, Output extends z.ZodObject>(
  summary: string,
  input: Input,
  output: Output,
) => ({
  summary,
  input,
  output,
  doors: ANY_DOOR,
});

const offset = z.int().min(0).optional();
/** With this, a name that is taken is refused rather than replaced. */
const isNew = z.boolean().optional();
const archiveLines = z.array(z.string().max(MAX_ARCHIVE_LINE)).max(ARCHIVE_BATCH);
const count = z.object({ count: z.int() });
const rules = z.object({ rules: z.array(ruleSchema) });
const destinations = z.object({ destinations: z.array(destinationViewSchema) });
const webhooks = z.object({ webhooks: z.array(webhookViewSchema) });

export const automationCommands = {
  'subscriptions.list': command(
    'Lists the subscriptions.',
    nothing,
    z.object({ subscriptions: z.array(subscriptionViewSchema) }),
  ),
  'subscriptions.preview': command(
    'Says what a check of subscription `id`, or of a new one to `url`, would fetch. It changes nothing.',
    z.object({ id: idSchema.optional(), url: webAddressSchema.optional(), start: followingSchema.shape.start }),
    previewSchema,
  ),
  'subscriptions.add': command(
    'Follows a channel, a playlist or a feed, and makes its first check.',
    followingSchema.extend({ url: webAddressSchema }),
    subscriptionViewSchema,
  ),
  'subscriptions.update': command(
    'Changes the given fields, or pauses it. A new `start` chooses anew among the items that were passed over.',
    followingSchema.extend({ id: idSchema }),
    subscriptionViewSchema,
  ),
  'subscriptions.check': command(
    'Checks it now, retries its failed items, and gives its unfinished jobs.',
    byId,
    z.object({ subscription: subscriptionViewSchema, added: z.int(), jobs: z.array(z.string()) }),
  ),
  'subscriptions.remove': command(
    'Ends a subscription, and cancels the jobs that have not begun. Its files and its part of the archive stay.',
    byId,
    nothing,
  ),
  'archive.list': command(
    'Gives a page of the archive of finished items, the newest first.',
    z.object({ subscription: idSchema.optional(), search: z.string().max(500).optional(), offset }),
    z.object({
      entries: z.array(
        z.object({ line: z.string(), title: z.string(), at: z.number(), subscription: z.string().optional() }),
      ),
      total: z.int(),
    }),
  ),
  'archive.add': command(
    'Adds lines in the format of yt-dlp’s `--download-archive`, and says how many were new.',
    z.object({ lines: archiveLines }),
    count,
  ),
  'archive.remove': command(
    'Takes lines out, so that the next check fetches their items again.',
    z.object({ lines: archiveLines, subscription: idSchema.optional() }),
    count,
  ),
  'rules.list': command('Lists the rules, in the order in which they are tried.', nothing, rules),
  'rules.save': command('Adds a rule at the end, or replaces the one of that id.', ruleSchema.extend({ isNew }), rules),
  'rules.move': command('Moves a rule to a place, counted from 0.', byId.extend({ index: z.int().min(0) }), rules),
  'rules.delete': command('Deletes a rule.', byId, rules),
  'rules.try': command(
    'Looks at an address, and says which rule would apply and why.',
    z.object({ url: sourceUrlSchema }),
    trialSchema,
  ),
  'destinations.list': command('Lists the destinations, without their passwords.', nothing, destinations),
  'destinations.save': command(
    'Adds a destination, or replaces the one of that id. Left out, the password stays as long as the server does.',
    destinationSchema.extend({ isNew }),
    destinations,
  ),
  'destinations.test': command(
    'Writes a small file to a destination, saved or not, reads it back and deletes it.',
    destinationSchema,
    z.object({ message: z.string() }),
  ),
  'destinations.delete': command('Deletes a destination that nothing uses.', byId, destinations),
  'webhooks.list': command('Lists the webhooks, with their secrets hidden.', nothing, webhooks),
  'webhooks.save': command(
    'Adds a webhook, or replaces the one of that id.',
    webhookSchema.extend({ isNew }),
    webhooks,
  ),
  'webhooks.test': command('Sends a sample delivery to a webhook, saved or not.', webhookSchema, attemptSchema),
  'webhooks.delete': command('Deletes a webhook, and its deliveries.', byId, webhooks),
  'webhooks.secret': {
    summary: 'Gives the secret that signs deliveries which have none of their own.',
    doors: CLI_ONLY,
    input: z.object({ renews: z.boolean().optional() }),
    output: z.object({ secret: z.string() }),
  },
  'deliveries.list': command(
    'Gives a page of the outbox, the newest first.',
    z.object({ state: z.enum(DELIVERY_STATES).optional(), offset }),
    z.object({ deliveries: z.array(deliverySchema), total: z.int() }),
  ),
  'deliveries.get': command(
    'Gives a delivery with what it tells.',
    byId,
    deliverySchema.extend({ payload: z.unknown() }),
  ),
  'deliveries.resend': command('Sends a delivery again now, under the same id.', byId, deliverySchema),
  'folders.choose': {
    summary: 'Lets the user pick a folder in the system’s own dialog. A browser may then name that folder.',
    doors: AT_THE_DESK,
    input: nothing,
    output: z.object({ folder: z.string().optional() }),
  },
} as const;
