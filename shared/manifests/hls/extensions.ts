/** The extensions of a rewritten playlist's names. Players refuse a segment whose name promises another format. */

const KNOWN = /\.(?:web(?=vtt))?(ts|m4[sav]|mp[34]|aac|(?:a|ea?)c3|webm|vtt|srt|ttml)$/i;

/** Formats other than MP4 whose segments may have a map. */
const ALSO_MAPPED = ['ts', 'vtt', 'webm'];

function knownExtension(url: string): string | undefined {
  return KNOWN.exec(new URL(url).pathname)?.[1]?.toLowerCase();
}

export function mapExtension(url: string): string {
  return ALSO_MAPPED.find((extension) => extension === knownExtension(url)) ?? 'mp4';
}

/** `ofMap` is the extension of the segment's map, if it has one. */
export function segmentExtension(url: string, ofMap: string | undefined, isText: boolean): string {
  if (ofMap) return ofMap === 'mp4' ? 'm4s' : ofMap;
  return knownExtension(url) ?? (isText ? 'vtt' : 'ts');
}
