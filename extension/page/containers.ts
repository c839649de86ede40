/** Tells media files by their first bytes. */

const MAGIC: [RegExp, string][] = [
  [/^....ftypM4A/s, 'm4a'],
  [/^....ftyp(?!avi[fs]|hei[cx]|m[is]f1)/s, 'mp4'],
  [/^.E\xdf\xa3/s, 'webm'],
  [/^FLV/, 'flv'],
  [/^OggS/, 'ogg'],
  [/^fLaC/, 'flac'],
  [/^RIFF....WAVE/s, 'wav'],
  [/^(ID3|\xff[\xf2\xf3\xfa\xfb])/, 'mp3'],
];

export function textOf(bytes: Uint8Array): string {
  return String.fromCharCode(...bytes);
}

/** The usual extension of the file that starts like this. */
export function containerOf(head: Uint8Array): string | undefined {
  if ([0, 188, 376].every((at) => head[at] === 0x47)) return 'ts';
  const start = textOf(head.subarray(0, 12));
  return MAGIC.find(([magic]) => magic.test(start))?.[1];
}

/** Where the coded frames of an MP4 or one of its fragments begin. 0 for anything else. */
export function framesStart(bytes: Uint8Array): number {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  for (let at = 0, size = 8; at + 8 <= bytes.length && size >= 8; at += size) {
    if (textOf(bytes.subarray(at + 4, at + 8)) === 'mdat') return at;
    size = view.getUint32(at);
  }
  return 0;
}

/** Whether it may be one of two files that hold a video's picture and its sound. */
export function mayHoldOneTrack(head: Uint8Array): boolean {
  const text = textOf(head.subarray(0, 8192));
  return containerOf(head) === 'webm' || (text.includes('mvex') && !(text.includes('vide') && text.includes('soun')));
}
