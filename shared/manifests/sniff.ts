const MANIFEST_FORMATS = ['hls', 'dash'] as const;

/** A format that describes a stream of segments. */
export type ManifestFormat = (typeof MANIFEST_FORMATS)[number];

export function isManifestFormat(kind: string | undefined): kind is ManifestFormat {
  return MANIFEST_FORMATS.some((format) => format === kind);
}

export type TextKind = ManifestFormat | 'm3u' | 'pls' | 'asx' | 'subtitles' | 'html';

/** Comments, a declaration or a doctype may stand before an XML document's root. */
const XML_PROLOG = /^(?:\s|<\?[\s\S]*?\?>|<!--[\s\S]*?-->|<!DOCTYPE(?!\s+html)[^>[]*(?:\[[\s\S]*?\]\s*)?>)*/i;

/** Tells what a reply is from its first characters. */
export function sniffText(start: string): TextKind | undefined {
  const text = start.trimStart();
  if (text.startsWith('#EXTM3U')) return /^\s*#EXT-X-/m.test(text) ? 'hls' : 'm3u';
  if (/^WEBVTT(\s|$)|^\d+\s+\d+:\d\d:\d\d[,.]\d+ +--> /.test(text)) return 'subtitles';
  if (/^\[playlist\]/i.test(text)) return 'pls';
  if (/^(#.*\s+)*(https?|rtmps?|rtsps?):\/\/\S+\s*($|[\r\n])/i.test(text)) return 'm3u';
  const root = text.replace(XML_PROLOG, '');
  if (/^<(\w+:)?MPD[\s>]/.test(root)) return 'dash';
  if (/^<(\w+:)?tt[\s>]/.test(root)) return 'subtitles';
  if (/^<asx[\s>]/i.test(root)) return 'asx';
  if (/^<!DOCTYPE\s+(\w+:)?MPD/.test(text)) return 'dash';
  return /^<(!doctype\s+html|[a-z][\w:]*[\s>/])/i.test(root) ? 'html' : undefined;
}
