import * as z from 'zod';
import { errorSchema, jobSchema } from './job.ts';

const requestId = z.union([z.int(), z.string().max(100)]);

export const requestSchema = z.object({ id: requestId, command: z.string().max(100), input: z.unknown().optional() });

/** Every event, once. `seq` rises by one with each. */
export const eventSchema = z.discriminatedUnion('event', [
  z.object({ event: z.literal('job.updated'), seq: z.int(), data: jobSchema }),
  z.object({ event: z.literal('job.removed'), seq: z.int(), data: z.object({ id: z.string() }) }),
  z.object({ event: z.literal('library.changed'), seq: z.int(), data: z.object({}) }),
  z.object({ event: z.literal('automation.changed'), seq: z.int(), data: z.object({}) }),
  z.object({ event: z.literal('engine.stopping'), seq: z.int(), data: z.object({ isHandover: z.boolean() }) }),
]);

/** What the engine may ask of a browser that has attached itself. It answers with commands. */
export const askSchema = z.discriminatedUnion('ask', [
  z.object({
    ask: z.literal('fetch'),
    fetchId: z.int(),
    url: z.string(),
    headers: z.record(z.string(), z.string()),
    page: z.string().optional(),
  }),
  z.object({ ask: z.literal('cancel'), fetchId: z.int() }),
  z.object({ ask: z.literal('renew'), jobId: z.string() }),
]);

/** An error's id is null when the request's own could not be read. */
export const replySchema = z.union([
  z.object({ id: requestId.nullable(), error: errorSchema }),
  z.object({ id: requestId, result: z.unknown() }),
]);

export const engineMessageSchema = z.union([eventSchema, askSchema, replySchema]);

export type Request = z.infer<typeof requestSchema>;
export type Reply = z.infer<typeof replySchema>;
export type Ask = z.infer<typeof askSchema>;
export type EngineEvent = z.infer<typeof eventSchema>;
export type EngineMessage = z.infer<typeof engineMessageSchema>;

/** One line that names the first wrong field, and never repeats its value. */
export function describeIssue(error: z.ZodError): string {
  const [issue] = error.issues;
  const message = issue?.code === 'invalid_key' ? issue.issues[0]?.message : issue && plainly(issue);
  return [issue?.path.join('.').slice(0, 200), message].filter(Boolean).join(': ');
}

/** In place of zod's own wording. A schema's own message stays. */
function plainly(issue: z.core.$ZodIssue): string {
  if (!/^(Too|Invalid|Unrecognized) /.test(issue.message)) return issue.message;
  if (issue.code === 'invalid_value') return `expected one of: ${issue.values.join(', ')}`;
  if (issue.code === 'unrecognized_keys') return `there is no field “${issue.keys[0]?.slice(0, 100)}”`;
  if (issue.code !== 'too_small' && issue.code !== 'too_big') return issue.message;
  const unit = { string: ' characters', array: ' entries' }[issue.origin as string] ?? '';
  if (issue.code === 'too_big') return `may be at most ${issue.maximum}${unit}`;
  if (unit && issue.minimum === 1) return 'must not be empty';
  return `must be ${issue.inclusive ? 'at least' : 'more than'} ${issue.minimum}${unit}`;
}
