import { boxesIn, findBoxes, isMp4 } from '../containers/boxes.ts';
import { type MovieTracks, readFragment, readMovie } from '../containers/fragments.ts';
import { decodeText } from '../text/decode.ts';
import type { Cue } from './cues.ts';
import { parseTtml } from './ttml.ts';
import { cleanCueText, parseWebVtt } from './webvtt.ts';

/** The cues of one subtitle segment, after its initialization section. `toMediaSeconds` is set when they are on the media's clock. */
export function readCues(data: Uint8Array, endSeconds: number): { cues: Cue[]; toMediaSeconds?: number } {
  if (isMp4(data)) return { cues: cuesInMp4(data), toMediaSeconds: 0 };
  const text = decodeText(data);
  return text.trimStart().startsWith('<') ? { cues: parseTtml(text, endSeconds) } : parseWebVtt(text);
}

/** ISO/IEC 14496-30: each sample is a TTML document, or the WebVTT cues that show during it. */
function cuesInMp4(data: Uint8Array): Cue[] {
  let tracks: MovieTracks = new Map();
  const boxes = boxesIn(data);
  return boxes.flatMap(({ type, body, offset }, index) => {
    if (type === 'moov') tracks = readMovie(body);
    if (type !== 'moof') return [];
    return readFragment(body, tracks).flatMap(({ id, samples }) => {
      const timescale = tracks.get(id)?.timescale ?? 1000;
      // Without a data offset, the samples open the box that follows.
      const base = samples[0]?.offset === 0 ? (boxes[index + 1]?.offset ?? 0) + 8 : offset;
      return samples.flatMap((sample) => {
        const bytes = data.subarray(base + sample.offset, base + sample.offset + sample.sizeBytes);
        const [startSeconds, endSeconds] = [sample.time / timescale, (sample.time + sample.duration) / timescale];
        if (tracks.get(id)?.handler !== 'subt') return vttCues(bytes, startSeconds, endSeconds);
        // Images may follow the document in the same sample.
        const document = /^[\s\S]*<\/(\w+:)?tt>/.exec(decodeText(bytes))?.[0];
        return document ? parseTtml(document, endSeconds) : [];
      });
    });
  });
}

function vttCues(sample: Uint8Array, startSeconds: number, endSeconds: number): Cue[] {
  const textOf = (cue: Uint8Array, type: string): string | undefined => {
    const [body] = findBoxes(cue, type);
    return body && new TextDecoder().decode(body);
  };
  return findBoxes(sample, 'vttc').map((cue) => ({
    startSeconds,
    endSeconds,
    text: cleanCueText(textOf(cue, 'payl') ?? ''),
    settings: textOf(cue, 'sttg')?.replace(/\s+/g, ' '),
  }));
}
