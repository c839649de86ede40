import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { nodeCrypto } from '../../platform/crypto.ts';
import { replaceFile } from '../../platform/files.ts';

const PREFIX = 'whsec_';

/** The engine's own, made on first use. */
export function signingSecret(home: string, isRenewed = false): string {
  const path = join(home, 'webhook-secret');
  const stored = !isRenewed && existsSync(path) && readFileSync(path, 'utf8').trim();
  const secret = stored || PREFIX + nodeCrypto().randomBytes(32).toString('base64');
  if (!stored) replaceFile(path, `${secret}\n`);
  return secret;
}

/** As Standard Webhooks has them, so that its libraries can check a delivery. A secret without its prefix is plain text. */
export function signedHeaders(id: string, body: string, secret: string): Record<string, string> {
  const timestamp = String(Math.floor(Date.now() / 1000));
  const key = secret.startsWith(PREFIX) ? Buffer.from(secret.slice(PREFIX.length), 'base64') : secret;
  const signature = nodeCrypto().createHmac('sha256', key).update(`${id}.${timestamp}.${body}`).digest('base64');
  return { 'webhook-id': id, 'webhook-timestamp': timestamp, 'webhook-signature': `v1,${signature}` };
}
