import { MEDIA_EXTENSIONS } from '../page/findings.ts';
import { extensionOf } from './addresses.ts';
import type { Kind } from './model.ts';

/** A first guess from a reply's type and address. The content has the last word. */
export type Guess = { kind: Kind; format?: string } | { kind: 'segment' };

const FILE = new RegExp(`^(${MEDIA_EXTENSIONS})$`);
const AUDIO = /^(mp3|aac|m4a|ogg|oga|opus|flac|wav|wma)$/;

const FORMATS: [RegExp, string][] = [
  [/^audio\/(mp4|x-m4a)/, 'm4a'],
  [/^audio\/(mpeg|mp3)/, 'mp3'],
  [/^audio\/(x-)?aac/, 'aac'],
  [/^audio\/(x-)?wav/, 'wav'],
  [/^(audio|application)\/ogg/, 'ogg'],
  [/flac/, 'flac'],
  [/opus/, 'opus'],
  [/wma/, 'wma'],
  [/quicktime/, 'mov'],
  [/matroska/, 'mkv'],
  [/webm/, 'webm'],
  [/flv/, 'flv'],
  [/mp4/, 'mp4'],
];

export function formatOfType(mime: string): string | undefined {
  return FORMATS.find(([pattern]) => pattern.test(mime))?.[1];
}

export function isAudioFormat(format = ''): boolean {
  return AUDIO.test(format);
}

/** What media an address suggests, by its scheme and its extension. */
export function guessByAddress(url: string): Guess | undefined {
  const format = extensionOf(url);
  if (/^rt[ms]p/.test(url)) return { kind: 'broadcast', format: url.slice(0, 4) };
  if (format === 'm3u8') return { kind: 'hls' };
  if (format === 'mpd') return { kind: 'dash' };
  if (/^(m3u|pls|asx)$/.test(format)) return { kind: 'list', format };
  if (/^(vtt|srt|ttml|dfxp)$/.test(format)) return { kind: 'subtitles', format };
  if (/^(ts|m4s|cmf[avt]|m4f|fmp4)$/.test(format)) return { kind: 'segment' };
  return FILE.test(format) ? { kind: 'file', format } : undefined;
}

/** What media a reply suggests, by its headers and its address. */
export function guessByReply(url: string, mime: string, isForElement: boolean, isStation: boolean): Guess | undefined {
  const named = guessByAddress(url);
  if (/mpegurl/.test(mime)) return named?.kind === 'list' ? named : { kind: 'hls' };
  if (/dash\+xml/.test(mime)) return { kind: 'dash' };
  if (/scpls/.test(mime)) return { kind: 'list', format: 'pls' };
  if (/ms-(asx|wax|wvx)/.test(mime)) return { kind: 'list', format: 'asx' };
  if (/text\/vtt|subrip|ttml/.test(mime)) return { kind: 'subtitles', format: extensionOf(url) || 'vtt' };
  if (/mp2t|iso\.segment/.test(mime)) return { kind: 'segment' };
  // An error page or an API's answer, whatever the address promises.
  if (/html|json|script|^image|^font/.test(mime)) return undefined;
  if (named && named.kind !== 'file') return named;
  if (isStation) return { kind: 'station', format: formatOfType(mime) };
  if (named) return named;
  return isForElement || /^(video|audio)\/|\/ogg/.test(mime) ? { kind: 'file', format: formatOfType(mime) } : undefined;
}

const AD_HOST =
  /(^|\.)(doubleclick\.net|2mdn\.net|googlesyndication\.com|imasdk\.googleapis\.com|adnxs\.com|fwmrm\.net|innovid\.com|spotxcdn\.com|teads\.tv|amazon-adsystem\.com|serving-sys\.com|flashtalking\.com)$|^(ads?|adserver)\d*\./;

export function looksLikeAd(url: string): boolean {
  const { hostname, pathname } = new URL(url);
  return AD_HOST.test(hostname) || /\/(ads?|adverts?|vast|(pre|mid|post)-?roll)[/.]|[-_](pre|mid)roll/i.test(pathname);
}

export function looksLikePreview(url: string): boolean {
  return /(^|[^a-z])(previews?|thumbs?|thumbnails?|hover|sprites?|storyboards?)([^a-z]|$)/i.test(new URL(url).pathname);
}
