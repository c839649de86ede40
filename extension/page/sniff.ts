import { decodeText } from '../../shared/text/decode.ts';
import { MAX_TEXT_LENGTH, MEDIA_ADDRESS } from './findings.ts';
import { findInline, tellInline } from './inline.ts';
import type { Tell } from './signals.ts';

const PREFIX_BYTES = 1024;
const MAX_JSON_LENGTH = 256 * 1024;
const MAX_JSON_VALUES = 10_000;
const MAX_NAMED = 40;

const MANIFEST = /^\s*(#EXTM3U|\[playlist\]|<asx[\s>]|(<\?xml[^>]*>\s*)?(<!--[\s\S]*?(-->\s*|$))*<(\w+:)?MPD[\s>])/i;
const MAY_NAME_MEDIA = /\.(m3u8|mpd|mp[34]|flv|webm|m4a)\b|rt[ms]ps?:/i;

/** Looks at the start of something that the page has read or made. `isPart`: more is still to come. */
export function sniff(url: string, content: unknown, tell: Tell, isPart = false): void {
  if (typeof content === 'string') lookAtText(url, content, tell, isPart);
  else if (content instanceof ArrayBuffer) lookAtBytes(url, new Uint8Array(content), tell, isPart);
  else if (content instanceof Uint8Array) lookAtBytes(url, content, tell, isPart);
  else if (content instanceof Blob) lookAtBlob(url, content, tell).catch(() => {});
  else if (content instanceof Document) {
    if (content.documentElement?.localName === 'MPD')
      lookAtText(url, new XMLSerializer().serializeToString(content), tell, false);
  } else lookAtJson(url, content, tell);
}

function lookAtText(url: string, text: string, tell: Tell, isPart: boolean): void {
  const start = text.slice(0, PREFIX_BYTES).replace(/^\ufeff/, '');
  if (MANIFEST.test(start)) {
    const isWhole = !isPart && text.length <= MAX_TEXT_LENGTH;
    tell({ type: 'manifest', url, text: isWhole ? text : start, isWhole });
  } else if (/^(WEBVTT|1\s+\d\d:\d\d:\d\d,\d+ -->)/.test(start)) {
    // Thumbnail tracks and the segments of a stream's subtitles are WebVTT too.
    tell({
      type: 'reply',
      url,
      verdict: /#xywh=|X-TIMESTAMP-MAP|\.(jpe?g|png|webp)/.test(start) ? 'other' : 'subtitles',
    });
  } else {
    if (MEDIA_ADDRESS.test(url) && /^\s*(<(!doctype|html)|[{[]|[\w ]*$)/i.test(start))
      tell({ type: 'reply', url, verdict: 'other' });
    // Some APIs put a loop before their JSON, so that it cannot be run as a script.
    if (!/^\s*([{[]|for ?\(|while ?\(|\)\]\}')/.test(start)) return;
    lookAtJsonText(url, text.slice(0, MAX_JSON_LENGTH), tell);
    findInline(text, url, tell);
  }
}

function lookAtBytes(url: string, bytes: Uint8Array, tell: Tell, isPart: boolean): void {
  const head = bytes.subarray(0, PREFIX_BYTES);
  const start = decodeText(head);
  if (MANIFEST.test(start) && !isPart && bytes.length <= MAX_TEXT_LENGTH)
    lookAtText(url, decodeText(bytes), tell, false);
  else if (/^(ID3|FLV|OggS|fLaC|RIFF....WAVE|....ftyp)/s.test(String.fromCharCode(...head.subarray(0, 12)))) {
    const isFragment = /mvex|moof|transportStreamTimestamp/.test(start) || (!isPart && bytes.length < 4096);
    const isPicture = /^.{1,4}ftyp(avi[fs]|hei[cx]|m[is]f1)/s.test(start);
    tell({ type: 'reply', url, verdict: isFragment || isPicture ? 'other' : start.startsWith('FLV') ? 'flv' : 'file' });
  } else if (bytes.length > 0) lookAtText(url, start, tell, true);
}

async function lookAtBlob(url: string, blob: Blob, tell: Tell): Promise<void> {
  const head = new Uint8Array(await blob.slice(0, PREFIX_BYTES).arrayBuffer());
  const isWanted = MANIFEST.test(decodeText(head)) && blob.size <= MAX_TEXT_LENGTH;
  if (isWanted) lookAtBytes(url, new Uint8Array(await blob.arrayBuffer()), tell, false);
  else if (!url.startsWith('blob:')) lookAtBytes(url, head, tell, true);
}

function lookAtJsonText(url: string, text: string, tell: Tell): void {
  if (!MAY_NAME_MEDIA.test(text)) return;
  const strings = text.match(/"(?:https?:|rt[ms]ps?:|\\?\/)[^"\s]{4,4000}"/g) ?? [];
  const unescaped = strings.map((string) => string.slice(1, -1).replaceAll('\\/', '/').replaceAll('\\u0026', '&'));
  lookAtJson(url, unescaped, tell);
}

function lookAtJson(by: string, json: unknown, tell: Tell): void {
  const urls = new Set<string>();
  const queue = [json];
  for (const value of queue) {
    if (typeof value === 'string') {
      if (value.length > 60) tellInline(value, by, tell);
      const isAddress = value.length < 4096 && /^(https?:|rt[ms]ps?:|\/)/.test(value) && MEDIA_ADDRESS.test(value);
      if (isAddress && urls.size < MAX_NAMED && URL.canParse(value, by)) urls.add(new URL(value, by).href);
    } else if (typeof value === 'object' && value) {
      for (const key in value)
        if (Object.hasOwn(value, key) && queue.push(Reflect.get(value, key)) > MAX_JSON_VALUES) break;
      if (queue.length > MAX_JSON_VALUES + 100) break;
    }
  }
  if (urls.size > 0) tell({ type: 'named', by, urls: [...urls] });
}
