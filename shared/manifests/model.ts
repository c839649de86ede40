/** What HLS and DASH have in common. Times are seconds from the start of the presentation unless named otherwise. */

export interface ByteRange {
  offset: number;
  length: number;
}

export interface Resource {
  url: string;
  /** The same bytes on other servers. */
  mirrors?: string[];
  range?: ByteRange;
  /** HLS AES-128. `iv` is 32 hex digits. */
  key?: { url: string; iv: string };
}

/** The DASH period that a segment belongs to. */
export interface PeriodWindow {
  startSeconds: number;
  endSeconds?: number;
  /** Added to a timestamp inside the media, this gives the time in the presentation. */
  shiftSeconds: number;
}

/** A segment's place in its track. It holds no address, so no secret. */
export interface Slot {
  /** Names the stretch that shares one timeline: a period, or the span between two discontinuities. */
  run: string;
  /** Rises within a run, and stays the same when the manifest is loaded again. */
  sequence: number;
  startSeconds: number;
  /** 0 when the manifest does not say. */
  durationSeconds: number;
  /** The manifest's duration was nonsense, and its usual one stands in. */
  isDurationGuessed?: boolean;
  period?: PeriodWindow;
}

export interface Segment extends Resource, Slot {
  init?: Resource;
  /** The manifest itself says that there is nothing here. */
  isGap?: boolean;
  isAd?: boolean;
  /** A last sliver that arithmetic predicts and that packagers often do not write. */
  mayBeAbsent?: boolean;
  /** A complete file rather than a piece of a stream. `index` is where its segment index lies, if it has one. */
  whole?: { index?: ByteRange };
}

export type TrackKind = 'video' | 'audio' | 'text';

export interface Track {
  id: string;
  kind: TrackKind;
  codecs?: string;
  bitsPerSecond?: number;
  width?: number;
  height?: number;
  frameRate?: number;
  isHdr?: boolean;
  channels?: number;
  language?: string;
  label?: string;
  isDefault?: boolean;
  /** Taken only if there is nothing else: commentary, another angle, a site's watermarked or upscaled copy. */
  isAlternate?: boolean;
  isDescription?: boolean;
  isForced?: boolean;
  /** The name of the DRM system that protects it. */
  drm?: string;
  /** HLS: the group that a rendition belongs to, and the groups that a variant plays with. */
  group?: string;
  audioGroup?: string;
  textGroup?: string;
  /** HLS: its media playlist. A rendition without one is inside the variant's segments. */
  url?: string;
  /** A site's sound that comes in one file with a picture: the id of that picture's track. */
  pictureId?: string;
  /** A site's: one that is lower loses to any other that fits the wishes, whatever their sizes. */
  preference?: number;
  /** A site's own order of merit, which settles what nothing else does. */
  rank?: number;
}

/** The 1080 of “1080p”: the shorter side, so that it means the same for an upright picture. */
export function shorterSide({ width, height }: { width?: number; height?: number }): number | undefined {
  return width && height ? Math.min(width, height) : height;
}

export interface Chapter {
  startSeconds: number;
  title: string;
}
