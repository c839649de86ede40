import CRC32 from 'crc-32';
import type { Variables } from './hls/lines.ts';
import type { Resource } from './model.ts';

/** Something that a manifest names. */
export interface Named extends Pick<Resource, 'url' | 'mirrors'> {
  /** Letters and digits that stay the same when the manifest is loaded again with fresh signatures. */
  place: string;
  role: 'playlist' | 'segment' | 'other';
  extension: string;
  /** For an HLS playlist: it is one of subtitles. */
  isText?: boolean;
  /** For a DASH template: the segment with this number and time. */
  fill?(values: { Number?: bigint; Time?: bigint }): Pick<Resource, 'url' | 'mirrors'>;
}

/** Gives the name, with no extension, that stands for an address in a rewritten manifest. */
export type Rename = (named: Named) => string;

export interface Rewritten {
  text: string;
  /** It will have changed when it is asked for again. */
  isLive: boolean;
  /** HLS: what a master hands down to its playlists. */
  variables?: Variables;
  /** DASH: where its updates come from. */
  location?: string;
}

/** A place for something that has no number of its own. */
export function placeOf(letter: string, facts: unknown[]): string {
  return letter + (CRC32.str(JSON.stringify(facts)) >>> 0).toString(36);
}
