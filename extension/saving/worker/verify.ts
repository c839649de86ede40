import type { Expected, TrackExtent } from '../../../shared/timeline/verify.ts';
import { verifyTracks } from '../../../shared/timeline/verify.ts';
import { measureTrack } from './copy-track.ts';
import { openInput } from './demux.ts';
import type { JobFolder } from './job-folder.ts';
import type { Muxed } from './mux.ts';

/** Reads a written file back, and throws unless its tracks are the expected ones. */
export async function verifyFile(name: string, expected: Expected[], folder: JobFolder): Promise<void> {
  const input = openInput(await folder.source(name));
  try {
    const measured: TrackExtent[] = [];
    for (const track of [...(await input.getVideoTracks()), ...(await input.getAudioTracks())])
      measured.push(await measureTrack(track));
    verifyTracks(measured, expected);
  } finally {
    input.dispose();
  }
}

/** What a file must hold of the runs that were copied into it. */
export function expectedOf({ runs, extension }: Muxed): Expected[] {
  const [first, last] = [runs[0], runs.at(-1)];
  if (!first || !last) return [];
  // Raw MP3 and Ogg have no timestamps, so their frames close up around each join.
  const slack = 0.25 + (/mp3|opus|ogg/.test(extension) ? 0.1 * runs.length : 0);
  return last.measured.map(({ kind, endSeconds }, index) => ({
    kind,
    minPackets: runs.reduce((sum, run) => sum + (run.measured[index]?.packets ?? 0), 0),
    startSeconds: first.measured[index]?.startSeconds,
    endSeconds: [last.offsetSeconds + endSeconds - slack, last.offsetSeconds + endSeconds + slack],
  }));
}
