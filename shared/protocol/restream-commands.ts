import { z } from 'zod';
import { errorSchema } from '../jobs/job.ts';
import { jobRequestSchema } from '../jobs/request.ts';
import type { Door } from './doors.ts';
import { AT_THE_DESK, BROWSER_ONLY, byId, nothing } from './doors.ts';

/** Of the raw sound that `restreams.startSound` gives. */
export const SAMPLE_RATE = 48_000;

const restreamSchema = z.object({
  id: z.string(),
  /** The secret address. */
  url: z.string(),
  title: z.string(),
  /** What it stands for, without anything that could be a token. */
  source: z.string(),
  onLan: z.boolean(),
  /** In milliseconds since the epoch. Each use puts it off. */
  expiresAt: z.number(),
  /** The requests that are being answered now. */
  connections: z.int(),
  /** Why the latest request failed, if it did. */
  error: errorSchema.optional(),
});
export type RestreamView = z.infer<typeof restreamSchema>;

const sourceSchema = jobRequestSchema.pick({ url: true, audioUrl: true, session: true });

export const restreamCommands = {
  'restreams.start': {
    summary: 'Gives a secret address through which any player gets a source, with the session added on the way.',
    doors: [...AT_THE_DESK, 'players'] as readonly Door[],
    input: jobRequestSchema
      .pick({ route: true, title: true, pageUrl: true, durationSeconds: true, browserId: true })
      .extend({
        ...sourceSchema.shape,
        /** A browser names it beforehand, as it may be asked for a renewal before it has the reply. */
        id: z
          .string()
          .regex(/^\w{8,40}$/)
          .optional(),
        /** Other devices can reach it. A browser may ask for that only with the setting `restreamOnLan`. */
        onLan: z.boolean().optional(),
        /** Opens it in the player on this computer. */
        opensPlayer: z.boolean().optional(),
      }),
    output: restreamSchema.extend({
      /** The name of the player that was opened. */
      player: z.string().optional(),
      /** The source needs no session, so its own address would do as well. */
      isPlain: z.boolean(),
    }),
  },
  'restreams.startSound': {
    summary: 'Gives a secret address for a source’s sound: 48 kHz, stereo, s16le. It lasts as long as this connection.',
    doors: ['players'] as readonly Door[],
    input: sourceSchema.pick({ url: true }),
    output: restreamSchema,
  },
  'restreams.list': {
    summary: 'Lists the restream addresses, newest first.',
    doors: AT_THE_DESK,
    input: nothing,
    output: z.object({ restreams: z.array(restreamSchema) }),
  },
  'restreams.end': {
    summary: 'Ends an address, and cuts off whoever is playing it.',
    doors: [...AT_THE_DESK, 'players'] as readonly Door[],
    input: byId,
    output: restreamSchema,
  },
  'restreams.renew': {
    summary: 'Answers a `renewRestream` ask with a fresh address and session, or with no `fresh` if there is none.',
    doors: BROWSER_ONLY,
    input: byId.extend({ fresh: sourceSchema.optional() }),
    output: nothing,
  },
} as const;
