import {
  type Attempt,
  asEndpoint,
  type Payload,
  sentAs,
  valuesOf,
  WEBHOOK_SAMPLES,
  type Webhook,
} from '../../../shared/automation/webhook.ts';
import { buildRequest } from '../../../shared/endpoints/request.ts';
import { splitSecrets } from '../../../shared/endpoints/secrets.ts';
import { peek } from '../../../shared/fetching/body.ts';
import { connectionFailure } from '../../../shared/fetching/failures.ts';
import type { Settings } from '../../../shared/settings/schema.ts';
import { redactText } from '../../../shared/text/redact.ts';
import type { Network } from '../../network/network.ts';
import { BUILD } from '../../platform/build.ts';
import { signedHeaders, signingSecret } from './signature.ts';

const TIMEOUT_MS = 15_000;
const REPLY_BYTES = 200;

/** A webhook, or a job's callback. */
export type Receiver = Webhook & { staysPublic?: boolean };

export interface SendServices {
  home: string;
  network: Network;
  readSettings(): Settings;
}

/** One try, which never throws. A redirect is not followed, as that would take the headers to another server. */
export async function send(
  receiver: Receiver,
  payload: Payload,
  { home, network, readSettings }: SendServices,
): Promise<Attempt> {
  const [at, start] = [Date.now(), performance.now()];
  const { secrets } = splitSecrets(asEndpoint(receiver));
  const clean = (text: string): string => redactText(text, secrets);
  const result = (fields: Omit<Attempt, 'at' | 'elapsedMs'>): Attempt => ({
    ...fields,
    at,
    elapsedMs: Math.round(performance.now() - start),
  });
  const host = hostOf(receiver);
  const controller = new AbortController();
  const timer = setTimeout(() => controller.abort(), TIMEOUT_MS);
  try {
    const { method, url, headers, body } = buildRequest(
      sentAs(receiver),
      valuesOf(payload),
      undefined,
      WEBHOOK_SAMPLES,
    );
    const own = Object.entries(headers).map(([name, value]) => [name.toLowerCase(), value]);
    const signed = signedHeaders(payload.id, body ?? '', receiver.secret || signingSecret(home));
    const request = {
      method,
      body,
      signal: controller.signal,
      headers: { 'user-agent': `Reelin/${BUILD.version}`, ...Object.fromEntries(own), ...signed },
    };
    const address = new URL(url);
    const settings = await network.settingsForOwn(address, readSettings());
    const { status, body: chunks } = await network.request(address, request, settings, Boolean(receiver.staysPublic));
    // The status is the answer, whatever becomes of the body.
    const { head } = await peek(chunks, REPLY_BYTES).catch(() => ({ head: new Uint8Array() }));
    const isOk = status >= 200 && status < 300;
    const hint = status >= 300 && status < 400 ? ' Give the address that it redirects to.' : '';
    const reply = clean(new TextDecoder().decode(head.subarray(0, 4096)))
      .slice(0, REPLY_BYTES)
      .toWellFormed();
    return result({ isOk, status, reply, message: `${host} answered with HTTP ${status}.${hint}` });
  } catch (error) {
    const isLate = controller.signal.aborted;
    const message = isLate ? `${host} did not answer within 15 s.` : connectionFailure(host, error).message;
    return result({ isOk: false, message: clean(message) });
  } finally {
    clearTimeout(timer);
    controller.abort();
  }
}

export function hostOf({ endpointTemplate }: Pick<Webhook, 'endpointTemplate'>): string {
  return URL.canParse(endpointTemplate) ? new URL(endpointTemplate).host : 'The receiver';
}
