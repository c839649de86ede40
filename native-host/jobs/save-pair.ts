import { join } from 'node:path';
import { ReelinError } from '../../shared/protocol/errors.ts';
import { formatClock } from '../../shared/text/format.ts';
import { checkFile, finishFile, remuxFiles } from '../output/from-files.ts';
import { titleOfFile } from '../sources/file-title.ts';
import { checkClipStart } from '../sources/narrow.ts';
import type { Lane } from '../sources/plan.ts';
import { isFileLike, notMedia, resolve } from '../sources/resolve.ts';
import { fetchFile } from '../transfer/ranged-file.ts';
import { mapTogether } from '../transfer/together.ts';
import type { JobContext, Outcome } from './context.ts';
import { areOtherLengths } from './player-length.ts';

const PICTURE: Lane = {
  ...{ id: 'main', role: 'main', track: { id: 'picture', kind: 'video' } },
  ...{ keeps: { video: true, audio: false }, segments: [] },
};
const SOUND: Lane = { id: 'audio0', role: 'audio', track: { id: 'sound', kind: 'audio' }, segments: [] };

/** Fetches the picture from one file and its sound from another, and copies them into one. */
export async function savePair(audioUrl: string, context: JobContext): Promise<Outcome> {
  const { request, choice } = context;
  const parts = [
    { url: request.url, lane: PICTURE, bytes: 0, totalBytes: 0 },
    { url: audioUrl, lane: SOUND, bytes: 0, totalBytes: 0 },
  ].slice(choice.audioOnly ? 1 : 0);
  const sum = (field: 'bytes' | 'totalBytes'): number => parts.reduce((total, part) => total + part[field], 0);
  context.meter.follow(() => ({ bytes: sum('bytes'), totalBytes: sum('totalBytes') || undefined }));

  // A look at the source has opened only the first address.
  const { opened } = context;
  if (choice.audioOnly) opened?.reply.close();
  const files = await mapTogether(parts, 2, context.signal, async (part, signal) => {
    const { url, lane } = part;
    const source = await resolve(url, { ...context, signal, opened: lane === PICTURE ? opened : undefined });
    if (source.kind === 'page') throw notMedia(url);
    if (!('reply' in source) || !isFileLike(source)) {
      if ('reply' in source) source.reply.close();
      throw new ReelinError('unsupported', 'Sound from an address of its own can join only a file, and must be one.');
    }
    if (lane === PICTURE) context.describe({ title: titleOfFile(source, request.title) });
    const path = join(context.workDir, `file-${lane.id}`);
    await fetchFile({
      ...{ ...context, signal, path, resource: { url }, first: source.reply },
      connections: Math.ceil(context.fetcher.connections / (lane === PICTURE ? 1 : 4)),
      onProgress: (bytes, totalBytes = 0) => Object.assign(part, { bytes, totalBytes }),
    });
    return { path, lane };
  });
  if (choice.audioOnly) return finishFile(files[0]?.path ?? '', context, {});

  const checked = await mapTogether(files, 2, context.signal, async ({ path, lane }) => {
    const { probed, fault } = await checkFile(path, context, {});
    if (probed.streams.some(({ kind }) => kind === lane.track.kind)) return { fault, seconds: probed.format.duration };
    throw new ReelinError('no_such_track', `The file that was to bring the ${lane.track.id} has none.`);
  });
  const faults = checked.flatMap(({ fault }) => fault ?? []);
  const [pictureSeconds = 0, soundSeconds = 0] = checked.map(({ seconds }) => seconds);
  if (pictureSeconds && soundSeconds && areOtherLengths(pictureSeconds, soundSeconds))
    faults.push(`The picture is ${formatClock(pictureSeconds)} long, and the sound ${formatClock(soundSeconds)}.`);
  if (faults[0] && !context.acceptsHoles) throw new ReelinError('incomplete', faults[0]);
  if (choice.clip && pictureSeconds) checkClipStart(choice.clip, pictureSeconds);
  const outcome = await remuxFiles([{ files, clip: choice.clip }], context, { isLengthTrusted: faults.length === 0 });
  return { ...outcome, notices: [...faults, ...outcome.notices], isIncomplete: faults.length > 0 };
}
