import { MAX_TEXT_LENGTH } from './findings.ts';
import type { Tell } from './signals.ts';

/** Manifests that have no address of their own: inside JSON or a script, or decoded by the page. */

const MANIFEST_START = /^\s*(#EXTM3U|(<\?xml[^>]*>\s*)?(<!--[\s\S]*?-->\s*)*<(\w+:)?MPD[\s>])/;

const HINT = /#EXTM3U|(<|u003c|x3c)MPD\b/i;
const STRING = /"(?:\\[nr]|\s)*(?:#EXTM3U|(?:<|\\u003c|\\x3c)(?:\?xml|MPD))[^"\\]*(?:\\.[^"\\]*)*"/gi;
const MAX_IN_ONE_TEXT = 20;

/** A quick hash, for telling texts apart. It is no secret and no proof. */
export function hashOf(text: string): string {
  let hash = 0;
  for (let at = 0; at < text.length; at++) hash = (hash * 31 + text.charCodeAt(at)) >>> 0;
  return hash.toString(36);
}

/** `by` is the reply that it came in, or was most likely decoded from. */
export function tellInline(text: string, by: string | undefined, tell: Tell): void {
  if (text.length <= MAX_TEXT_LENGTH && MANIFEST_START.test(text.slice(0, 1024))) tell({ type: 'inline', text, by });
}

/** Looks among the quoted strings of JSON or of a script. */
export function findInline(source: string, by: string | undefined, tell: Tell): void {
  if (source.length > 2 * MAX_TEXT_LENGTH || !HINT.test(source)) return;
  for (const quoted of source.match(STRING)?.slice(0, MAX_IN_ONE_TEXT) ?? []) {
    try {
      tellInline(JSON.parse(quoted.replace(/\\x(?=[\da-f]{2})/gi, '\\u00')), by, tell);
    } catch {
      // A script's string may have escapes that JSON lacks.
    }
  }
}
