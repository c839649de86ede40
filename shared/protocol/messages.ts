import * as z from 'zod';
import { errorSchema, jobSchema } from '../jobs/job.ts';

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
const askSchema = z.discriminatedUnion('ask', [
  z.object({
    ask: z.literal('fetch'),
    fetchId: z.int(),
    url: z.string(),
    headers: z.record(z.string(), z.string()),
    page: z.string().optional(),
  }),
  z.object({ ask: z.literal('cancel'), fetchId: z.int() }),
  z.object({ ask: z.literal('renew'), jobId: z.string() }),
  /** `bytes` is how much it has served. */
  z.object({ ask: z.literal('renewRestream'), id: z.string(), bytes: z.number() }),
  z.object({ ask: z.literal('forgetRestream'), id: z.string() }),
]);

/** An error's id is null when the request's own could not be read. */
const replySchema = z.union([
  z.object({ id: requestId.nullable(), error: errorSchema }),
  z.object({ id: requestId, result: z.unknown() }),
]);

export const engineMessageSchema = z.union([eventSchema, askSchema, replySchema]);

export type Request = z.infer<typeof requestSchema>;
export type Reply = z.infer<typeof replySchema>;
export type Ask = z.infer<typeof askSchema>;
export type EngineEvent = z.infer<typeof eventSchema>;
export type EngineMessage = z.infer<typeof engineMessageSchema>;
