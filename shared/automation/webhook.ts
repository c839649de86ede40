import * as z from 'zod';
import { nameSchema } from '../basics/fields.ts';
import { type Endpoint, endpointSchema } from '../endpoints/endpoint.ts';
import type { Job } from '../jobs/job.ts';

export const WEBHOOK_EVENTS = ['finished', 'failed', 'attention'] as const;
export type WebhookEvent = (typeof WEBHOOK_EVENTS)[number];

export const webhookSchema = endpointSchema
  .pick({ endpointTemplate: true, method: true, headers: true, bodyTemplate: true, active: true })
  .extend({
    id: nameSchema,
    events: z
      .array(z.enum(WEBHOOK_EVENTS))
      .min(1)
      .max(3)
      .default([...WEBHOOK_EVENTS]),
    /** Signs its deliveries, in place of the engine's own secret. */
    secret: z.string().max(500).optional(),
  });

/** Its tokens and passwords are hidden. Saved again as it is, it keeps them. */
export const webhookViewSchema = webhookSchema.omit({ secret: true }).extend({ hasSecret: z.boolean() });

export const attemptSchema = z.object({
  at: z.number(),
  isOk: z.boolean(),
  message: z.string(),
  status: z.int().optional(),
  elapsedMs: z.number(),
  /** The start of the reply. */
  reply: z.string().optional(),
});

export const DELIVERY_STATES = ['pending', 'delivered', 'failed'] as const;

export const deliverySchema = z.object({
  id: z.string(),
  /** Absent for a job's own callback. */
  webhookId: z.string().optional(),
  host: z.string(),
  event: z.enum(WEBHOOK_EVENTS),
  jobId: z.string(),
  title: z.string(),
  state: z.enum(DELIVERY_STATES),
  createdAt: z.number(),
  nextAt: z.number().optional(),
  /** The last twelve. */
  attempts: z.array(attemptSchema),
});

export type Webhook = z.infer<typeof webhookSchema>;
export type WebhookView = z.infer<typeof webhookViewSchema>;
export type Attempt = z.infer<typeof attemptSchema>;
export type Delivery = z.infer<typeof deliverySchema>;

/** What a delivery tells. It is also the body, unless a template makes another. */
export interface Payload {
  id: string;
  event: WebhookEvent;
  timestamp: string;
  job: Pick<Job, 'id' | 'state' | 'url' | 'title' | 'files' | 'notices'> &
    Partial<Pick<Job, 'copies' | 'sizeBytes' | 'playlist' | 'items' | 'error'>> & { pageUrl?: string };
}

/** The names that an endpoint's template knows mean the same here, so that one can serve as a webhook. */
export function valuesOf(payload: Payload) {
  const { id, event, timestamp, job } = payload;
  const [file = ''] = [...job.files, ...(job.copies ?? [])];
  return {
    event,
    jobId: job.id,
    state: job.state,
    title: job.title,
    pageTitle: job.title,
    playlist: job.playlist ?? '',
    streamUrl: job.url,
    pageUrl: job.pageUrl ?? job.url,
    file,
    fileName: file.split(/[/\\]/).at(-1) ?? '',
    sizeBytes: String(job.sizeBytes ?? 0),
    error: job.error?.message ?? '',
    errorCode: job.error?.code ?? '',
    deliveryId: id,
    timestamp,
    epochMs: String(Date.parse(timestamp)),
    payload: JSON.stringify(payload),
  };
}

export const SAMPLE_PAYLOAD: Payload = {
  id: 'msg_sample',
  event: 'finished',
  timestamp: '2030-01-02T03:04:05.000Z',
  job: {
    id: '0123456789ab',
    state: 'done',
    url: 'https://media.example/talks/42/master.m3u8',
    pageUrl: 'https://www.example.com/watch?v=42',
    title: 'Lecture 4: "Fourier" & friends',
    playlist: 'Signals',
    files: ['/home/you/Downloads/Lecture 4.mp4'],
    sizeBytes: 640_000_000,
    notices: [],
  },
};

export const WEBHOOK_SAMPLES = valuesOf(SAMPLE_PAYLOAD);

/** A webhook in the form of an endpoint, whose templates it shares. */
export function asEndpoint({ id, endpointTemplate, method, headers, bodyTemplate }: Omit<Webhook, 'events'>): Endpoint {
  return {
    id,
    name: id,
    description: '',
    mode: 'call',
    active: true,
    includePageInfo: true,
    includeCookies: false,
    includePageHeaders: false,
    endpointTemplate,
    method,
    headers,
    bodyTemplate,
  };
}

/** The endpoint as it is sent: with no template, the body is the whole payload. */
export function sentAs(webhook: Omit<Webhook, 'events'>): Endpoint {
  if (webhook.bodyTemplate.trim()) return asEndpoint(webhook);
  const isTyped = webhook.method === 'GET' || webhook.method === 'HEAD';
  const headers = { ...(!isTyped && { 'Content-Type': 'application/json' }), ...webhook.headers };
  return asEndpoint({ ...webhook, headers, bodyTemplate: '{{payload|raw}}' });
}
