import { ReelinError } from '../basics/errors.ts';

/** One elementary stream inside a segment, on the media's own clock. */
export interface StreamFacts {
  kind: 'video' | 'audio';
  id: number;
  startSeconds: number;
  endSeconds: number;
  /** How far `endSeconds` may be off, where the last packet's length is a guess. */
  slackSeconds: number;
  /** Transport stream: when its first and last frames are decoded, which B-frames put before they are shown. */
  decodeSeconds?: [first: number, last: number];
  /** Absent where packets and frames are not the same thing. */
  frames?: number;
  /** Transport stream: the continuity counters of its first and last packets. */
  counters?: [first: number, last: number];
}

/** What reading a segment's structure shows. Nothing is decoded. */
export interface SegmentFacts {
  /** `file` is a complete file of its own, which cannot be joined to its neighbours byte by byte. */
  format: 'mpegts' | 'mp4' | 'webm' | 'packed' | 'file' | 'text';
  streams: StreamFacts[];
  /** How its streams are coded at its start, and at its end if that differs. Keyed by their ids. */
  codings?: Record<number, [first: string, last?: string]>;
  /** Packed audio: the time of its first sample, from its ID3 tag. */
  taggedSeconds?: number;
  /** Transport stream: its last packet looks like the middle of a frame. */
  endsMidFrame?: boolean;
  /** Transport stream: its own counters show that packets were lost before it reached the server. */
  hasLostPackets?: boolean;
  /** A stream's time goes back inside it, or skips ahead. */
  timeStep?: 'back' | 'ahead';
}

/** Reads a segment as it arrives, in constant memory. Both methods throw when it is damaged or protected. */
export interface Scanner {
  push(chunk: Uint8Array): void;
  /** `trailingBytes` at the end are not media. */
  finish(): { facts: SegmentFacts; trailingBytes?: number };
}

/** The pair for `SegmentFacts.codings`, which leaves out a last that is the same. */
export function codingsOf(first: string, last: string): [first: string, last?: string] {
  return first === last ? [first] : [first, last];
}

/** The error for bytes that are not what they should be. `reason` says what came instead. */
export function damaged(reason: string): ReelinError {
  return new ReelinError('damaged', `The server sent ${reason}.`);
}

export function emptySegment(): ReelinError {
  return Object.assign(damaged('an empty segment'), { isEmpty: true });
}

export function isEmptySegment(error: unknown): boolean {
  return Object(error).isEmpty === true;
}

/** What the step from one frame's time to the next's means. A picture that stands still looks like a skip too. */
export function timeStepOf(seconds: number, usualSeconds: number): SegmentFacts['timeStep'] {
  return seconds < -0.5 ? 'back' : seconds > Math.max(1, 10 * usualSeconds) ? 'ahead' : undefined;
}

/** MPEG timestamps have 33 bits and wrap after about 26.5 hours. */
const WRAP_SECONDS = 2 ** 33 / 90_000;

/** The shortest way from one MPEG timestamp to another. */
export function unwrap(differenceSeconds: number): number {
  return differenceSeconds - Math.round(differenceSeconds / WRAP_SECONDS) * WRAP_SECONDS;
}

export interface Frame {
  /** Its stream. */
  id: number;
  kind: StreamFacts['kind'];
  decodeSeconds: number;
  crc: number;
}

/** A segment taken apart, so that it can be put together with fewer frames. Nothing is decoded. */
export interface Frames {
  /** Each stream's are in the order of decoding. */
  frames: Frame[];
  /** Of the frames that a container packs together, only the first so many can stay. */
  keeping(isKept: (frame: Frame) => boolean): Uint8Array;
}
