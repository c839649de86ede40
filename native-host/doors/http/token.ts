import { createHash, randomBytes, timingSafeEqual } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { decodeText } from '../../../shared/text/decode.ts';
import { privateFolder } from '../../platform/home.ts';

/** `REELIN_TOKEN`, or else the one in Reelin's home, which is made on first use. */
export function apiToken(home: string, isRenewed = false): { token: string; path?: string } {
  const given = process.env.REELIN_TOKEN?.trim();
  if (given) return { token: given };
  const path = join(privateFolder(home), 'api-token');
  const stored = isRenewed ? '' : readToken(path);
  const token = stored || randomBytes(32).toString('base64url');
  if (!stored) writeFileSync(path, `${token}\n`, { mode: 0o600 });
  return { token, path };
}

function readToken(path: string): string {
  try {
    return decodeText(readFileSync(path)).trim();
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return '';
    throw error;
  }
}

/** Digests are compared, so that the time says nothing of the token's content or its length. */
export function isSameToken(given: string, token: string): boolean {
  const digest = (text: string): Buffer => createHash('sha256').update(text).digest();
  return timingSafeEqual(digest(given), digest(token));
}
