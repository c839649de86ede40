import type { ByteSource } from '../basics/bytes.ts';
import { latin1, viewOfBytes } from '../basics/bytes.ts';
import { isMp4, isPlausibleBox, readBoxHeader } from './boxes.ts';
import { readMovie } from './fragments.ts';

const MAX_MOVIE_BYTES = 256 * 1024 * 1024;

/** Whether a file is as long as its own structure says. Throws when it is encrypted. Unknown formats pass. */
export async function isStructureWhole(file: ByteSource): Promise<boolean> {
  const head = await file.read(0, 16);
  if (isMp4(head)) return areBoxesWhole(file);
  if (latin1(head, 0, 4) !== 'RIFF' || head.length < 8) return true;
  // A recorder that cannot seek leaves the size at its maximum.
  const declared = viewOfBytes(head).getUint32(4, true);
  return declared >= 0x7fff_0000 || declared <= file.sizeBytes;
}

async function areBoxesWhole(file: ByteSource): Promise<boolean> {
  let isDataDue = false;
  let hasMovie = false;
  for (let at = 0; at < file.sizeBytes; ) {
    const header = readBoxHeader(await file.read(at, 16));
    // Phones and editors append data of their own after the last box.
    if (!header || !isPlausibleBox(header)) break;
    const isCut = Number.isFinite(header.sizeBytes) && at + header.sizeBytes > file.sizeBytes;
    if (isCut) return hasMovie && !/^(mdat|moov|moof)$/.test(header.type);
    if (header.type === 'moov' && header.sizeBytes < MAX_MOVIE_BYTES) {
      refuseEncrypted(await file.read(at + header.headerBytes, header.sizeBytes - header.headerBytes));
    }
    hasMovie ||= header.type === 'moov';
    if (/^(mdat|moof)$/.test(header.type)) isDataDue = header.type === 'moof';
    at += header.sizeBytes;
  }
  return !isDataDue;
}

/** A `moov` box that cannot be read is left for ffprobe to judge. */
export function refuseEncrypted(moov: Uint8Array): void {
  try {
    readMovie(moov);
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
  }
}
