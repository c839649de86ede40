import { existsSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import * as z from 'zod';
import {
  type Attempt,
  asEndpoint,
  type Payload,
  SAMPLE_PAYLOAD,
  sentAs,
  WEBHOOK_SAMPLES,
  type WebhookEvent,
  type WebhookView,
  webhookSchema,
} from '../../../shared/automation/webhook.ts';
import { ReelinError } from '../../../shared/basics/errors.ts';
import { checkEndpoint } from '../../../shared/endpoints/check.ts';
import type { Endpoint } from '../../../shared/endpoints/endpoint.ts';
import { lacksSecret, restoreSecrets, SECRET_MARK, splitSecrets } from '../../../shared/endpoints/secrets.ts';
import { reportOf } from '../../../shared/jobs/error-report.ts';
import type { JobState } from '../../../shared/jobs/job-states.ts';
import { sourceAddress } from '../../../shared/planning/naming.ts';
import { Alarm } from '../../platform/alarm.ts';
import { readJson, replaceFile } from '../../platform/files.ts';
import { privateFolder } from '../../platform/home.ts';
import { newId } from '../../queue/admission.ts';
import type { Events } from '../../queue/events.ts';
import type { JobRecord } from '../../queue/record.ts';
import type { StoredRequest } from '../../queue/request.ts';
import type { Database } from '../../storage/database.ts';
import { JsonList } from '../../storage/json-list.ts';
import type { Logs } from '../../storage/logs.ts';
import { type Letter, Outbox, receiverOf } from './outbox.ts';
import { hostOf, type Receiver, type SendServices, send } from './send.ts';

/** The waits between tries, in seconds: two days in all. */
const BACKOFF = [5, 30, 120, 600, 1800, 3600, 3 * 3600, 6 * 3600, 12 * 3600, 24 * 3600];
const KEPT_MS = 7 * 24 * 3600_000;
const PRUNE_MS = 3600_000;
const AT_ONCE = 16;
const EVENTS: Partial<Record<JobState, WebhookEvent>> = { done: 'finished', failed: 'failed', waiting: 'attention' };

interface WebhookServices extends SendServices {
  database: Database;
  events: Events;
  logs: Logs;
}

/** Tells receivers what has become of jobs. No job waits for this, or fails by it. */
export class Webhooks {
  readonly list: JsonList<Receiver>;
  readonly outbox: Outbox;
  readonly #services: WebhookServices;
  readonly #alarm = new Alarm(() => this.advance());
  /** Each receiver gets one delivery at a time. */
  readonly #busy = new Set<string>();
  #prunedAt = 0;

  constructor(services: WebhookServices) {
    this.#services = services;
    this.list = new JsonList(services, 'webhook', webhookSchema.extend({ staysPublic: z.boolean().optional() }));
    this.outbox = new Outbox(services.database);
  }

  get isActive(): boolean {
    return this.outbox.nextAfter(0) !== undefined;
  }

  views(): WebhookView[] {
    return this.list.all().map(({ secret, ...webhook }) => {
      const { endpointTemplate, headers, bodyTemplate } = splitSecrets(asEndpoint(webhook)).hidden;
      return { ...webhook, endpointTemplate, headers, bodyTemplate, hasSecret: Boolean(secret) };
    });
  }

  /** With the secrets that its view had hidden. They go to no other address than they were given for. */
  completed(given: Receiver): Receiver {
    const stored = this.list.find(given.id);
    const endpoint = stored ? restoreSecrets(asEndpoint(given), asEndpoint(stored)) : asEndpoint(given);
    const { endpointTemplate, headers, bodyTemplate } = endpoint;
    const webhook = { ...given, endpointTemplate, headers, bodyTemplate, secret: given.secret ?? stored?.secret };
    const fault = lacksSecret(endpoint)
      ? `A stored token is kept only while the address stays as it is. Give the real value again in: ${hiddenIn(endpoint)}.`
      : checkEndpoint(sentAs(webhook), WEBHOOK_SAMPLES)[0]?.message;
    if (fault) throw new ReelinError('bad_request', fault);
    return webhook;
  }

  test(webhook: Receiver): Promise<Attempt> {
    return send(
      webhook,
      { ...SAMPLE_PAYLOAD, id: `msg_test${newId()}`, timestamp: new Date().toISOString() },
      this.#services,
    );
  }

  delete(id: string): void {
    this.list.delete(id);
    this.outbox.dropOf(id);
  }

  /** Part of the write that brings a job to rest. Nothing tells of a private window's job. */
  noteEnd(record: JobRecord, request: StoredRequest | undefined): void {
    const event = EVENTS[record.state];
    // A job that keeps trying by itself has asked for attention once already.
    if (!event || record.isPrivate || (record.retryAt && (record.waits ?? 0) > 1)) return;
    const { id: jobId, state, url, title, files, copies, notices, sizeBytes, playlist, items, error } = record;
    const post = (receiver: Pick<Receiver, 'endpointTemplate'> & { id?: string }): string => {
      const [id, now] = [`msg_${newId()}${newId()}`, Date.now()];
      const pageUrl = request?.pageUrl && sourceAddress(request);
      const job = { id: jobId, state, url, pageUrl, title, files, copies, notices, sizeBytes, playlist, items, error };
      const payload: Payload = { id, event, timestamp: new Date(now).toISOString(), job };
      this.outbox.save({
        id,
        event,
        jobId,
        title,
        payload,
        webhookId: receiver.id,
        host: hostOf(receiver),
        state: 'pending',
        createdAt: now,
        nextAt: now,
        attempts: [],
        failures: 0,
      });
      setImmediate(() => this.advance());
      this.#services.events.automationChanged();
      return id;
    };
    if (request?.callbackUrl) {
      const { callbackUrl, callbackSecret: secret, staysPublic } = request;
      const receiver = { endpointTemplate: callbackUrl.replaceAll('{', '%7B'), secret, staysPublic };
      replaceFile(join(privateFolder(this.#callbacks), post(receiver)), JSON.stringify(receiver));
    }
    // A list, or an item that was skipped, has saved nothing.
    if (event === 'finished' && files.length + (copies?.length ?? 0) === 0) return;
    for (const webhook of this.list.all()) if (webhook.active && webhook.events.includes(event)) post(webhook);
  }

  resend(id: string): Letter {
    const letter: Letter = { ...this.outbox.get(id), state: 'pending', nextAt: Date.now(), failures: 0 };
    this.outbox.save(letter);
    this.#services.events.automationChanged();
    this.advance();
    return letter;
  }

  advance(): void {
    const now = Date.now();
    if (now - this.#prunedAt > PRUNE_MS) this.#prune(now);
    for (const letter of this.outbox.due(now)) {
      const receiver = receiverOf(letter);
      if (this.#busy.has(receiver) || this.#busy.size >= AT_ONCE) continue;
      this.#busy.add(receiver);
      const free = (): void => {
        this.#busy.delete(receiver);
        this.advance();
      };
      this.#deliver(letter).then(free, (error) => {
        this.#services.logs.app(`Delivery ${letter.id} has to wait: ${reportOf(error).message}`, 'error');
        setTimeout(free, 60_000).unref();
      });
    }
    const next = this.outbox.nextAfter(now);
    this.#alarm.set(next === undefined ? [] : [next]);
  }

  get #callbacks(): string {
    return join(this.#services.home, 'secrets', 'callbacks');
  }

  /** It stays pending until its answer is stored, so after a crash it is sent again, under the same id. */
  async #deliver({ id, webhookId, payload }: Letter): Promise<void> {
    const callback = webhookId === undefined && (await readJson<Receiver>(join(this.#callbacks, id)));
    const receiver = callback
      ? { ...webhookSchema.parse({ ...callback, id }), ...callback }
      : this.list.find(webhookId ?? '');
    const gone = { at: Date.now(), isOk: false, elapsedMs: 0, message: 'Its address is no longer kept.' };
    const attempt: Attempt = receiver ? await send(receiver, payload, this.#services) : gone;
    const letter = this.outbox.find(id);
    if (!letter) return;
    const waitSeconds = attempt.isOk || !receiver || attempt.status === 410 ? undefined : BACKOFF[letter.failures];
    this.outbox.save({
      ...letter,
      attempts: [...letter.attempts, attempt].slice(-12),
      failures: letter.failures + 1,
      state: attempt.isOk ? 'delivered' : waitSeconds ? 'pending' : 'failed',
      nextAt: waitSeconds && Math.round(Date.now() + waitSeconds * (900 + 200 * Math.random())),
    });
    if (!attempt.isOk) this.#services.logs.app(`Delivery ${id} failed: ${attempt.message}`, 'warn');
    this.#services.events.automationChanged();
  }

  #prune(now: number): void {
    this.#prunedAt = now;
    try {
      this.outbox.dropOlder(now - KEPT_MS);
      for (const id of existsSync(this.#callbacks) ? readdirSync(this.#callbacks) : [])
        if (!this.outbox.find(id)) rmSync(join(this.#callbacks, id));
    } catch (error) {
      this.#services.logs.app(`Old deliveries could not be deleted: ${reportOf(error).message}`, 'error');
    }
  }
}

function hiddenIn({ endpointTemplate, bodyTemplate, headers }: Endpoint): string {
  const fields = Object.entries({ 'the address': endpointTemplate, ...headers, 'the body': bodyTemplate });
  return fields.flatMap(([name, text]) => (text.includes(SECRET_MARK) ? [name] : [])).join(', ');
}
