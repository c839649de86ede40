import { type Input, type InputFormat, MATROSKA, MP4, WEBM } from 'mediabunny';
import type { ByteSource } from '../../../shared/basics/bytes.ts';
import { mapConcurrently } from '../../../shared/basics/concurrency.ts';
import { ReelinError } from '../../../shared/basics/errors.ts';
import { isStructureWhole } from '../../../shared/containers/whole-file.ts';
import { contentRange } from '../../../shared/fetching/body.ts';
import { fetchInRanges } from '../../../shared/fetching/ranged-file.ts';
import { namingFrom } from '../../../shared/planning/naming.ts';
import type { Lane } from '../../../shared/planning/plan.ts';
import { wholeFileLane } from '../../../shared/planning/plan.ts';
import { checkPlayerLength, pairMismatch, playerSecondsOf } from '../../../shared/planning/player-length.ts';
import type { OpenReply } from '../../../shared/planning/sniff.ts';
import { typeOfFile } from '../../../shared/planning/sniff.ts';
import { missingSound } from '../../../shared/planning/unmet-wishes.ts';
import { formatClock } from '../../../shared/text/format.ts';
import { assemble, checkCanAssemble, factsOf } from './assemble.ts';
import { demuxRun, openInput } from './demux.ts';
import type { JobFolder } from './job-folder.ts';
import { tagsFor } from './output.ts';
import type { BrowserTask, Saved, WorkerServices } from './task.ts';

/** A direct file. Its `lane` says whether it brings the picture or the sound, and one that brings both has none. */
export interface FileToSave {
  opened: OpenReply;
  lane?: Lane;
}

interface FetchedFile extends FileToSave {
  name: string;
  source: ByteSource;
  /** Absent for a format that cannot be read here, such as FLV. */
  contents?: { extension: string; kinds: string[]; seconds: number };
  fault?: string;
}

/** Saves a direct file byte for byte, or else copies what is wanted of it, or of a picture and its sound, into a new one. */
export async function saveFiles(files: FileToSave[], task: BrowserTask, services: WorkerServices): Promise<Saved> {
  const { choice } = task;
  const fetched = await fetchFiles(files, task, services);
  const faults = [
    ...fetched.flatMap(({ fault }) => fault ?? []),
    ...pairMismatch(...fetched.map(({ contents }) => contents?.seconds)),
  ];
  if (faults[0] && !task.acceptsHoles) throw new ReelinError('incomplete', faults[0]);
  const verdict = { notices: faults, isIncomplete: faults.length > 0 };
  const [first] = fetched;
  if (!first) throw new Error('No file was fetched.');
  const { contents, name } = first;
  const extension = contents?.extension ?? typeOfFile(first.opened).extension ?? 'mp4';
  const lanes = fetched.map(({ source, lane = wholeFileLane(choice) }) => ({ lane, source, segments: [] }));
  const hasOtherContainer =
    choice.container === 'mkv' ? !/^mk/.test(extension) : choice.container === 'mp4' && !/mp4|m4a/.test(extension);
  const losesPicture = choice.audioOnly && contents?.kinds.includes('video') !== false;
  if (fetched.length === 1 && !losesPicture && !choice.convertTo && !(hasOtherContainer && contents)) {
    const demuxed = contents && (await demuxRun(lanes, choice).catch(() => undefined));
    demuxed?.close();
    const notices = [
      ...faults,
      ...(contents ? [] : ['Only its size was checked, as the browser cannot read this format.']),
    ];
    return {
      ...verdict,
      notices,
      files: [{ stored: name, ending: `.${extension}` }],
      facts: demuxed && factsOf(demuxed.streams),
    };
  }

  const demuxed = await demuxRun(lanes, choice);
  await checkCanAssemble(demuxed, choice).finally(demuxed.close);
  const { muxed, ...saved } = await assemble([{ lanes }], task, await tagsFor(task, services), services);
  return { ...saved, ...verdict, notices: [...faults, ...missingSound(muxed.streams, choice), ...saved.notices] };
}

async function fetchFiles(files: FileToSave[], task: BrowserTask, services: WorkerServices): Promise<FetchedFile[]> {
  const { fetcher, folder, meter, log } = services;
  const named = await Promise.all(
    files.map(async (file) => {
      const name = `file-${file.lane?.id ?? 'whole'}`;
      return {
        ...file,
        name,
        partial: await folder.partialFile(name),
        bytes: 0,
        totalBytes: contentRange(file.opened.reply).total ?? 0,
      };
    }),
  );
  const sum = (field: 'bytes' | 'totalBytes'): number => named.reduce((total, file) => total + file[field], 0);
  await checkRoom(files, sum('totalBytes'), task, folder);
  meter.follow(() => ({ bytes: sum('bytes'), totalBytes: sum('totalBytes') || undefined }));
  await mapConcurrently(named, 2, services.signal, (file, signal) => {
    const { url, reply } = file.opened;
    const onProgress = (bytes: number, totalBytes = 0): void => void Object.assign(file, { bytes, totalBytes });
    const connections = file.lane?.role === 'audio' ? 2 : 4;
    return fetchInRanges(
      { fetcher, resource: { url }, first: reply, connections, signal, log, onProgress },
      file.partial,
    );
  });
  meter.stage = 'verify';
  return Promise.all(named.map(async (file) => checkFile({ ...file, source: await folder.source(file.name) }, task)));
}

async function checkRoom(files: FileToSave[], sizeBytes: number, task: BrowserTask, folder: JobFolder): Promise<void> {
  const { audioOnly, convertTo } = task.choice;
  const [only] = files.length === 1 && !audioOnly && !convertTo ? files : [];
  await folder.checkRoom(only ? sizeBytes : 2 * sizeBytes).catch(async (error) => {
    if (!only?.opened.url.startsWith('http')) throw error;
    const { parts } = await namingFrom(task, { audioLanguages: [], subtitleLanguages: [] });
    throw Object.assign(error, {
      plainFile: parts.with(-1, `${parts.at(-1)}.${typeOfFile(only.opened).extension ?? 'mp4'}`),
    });
  });
}

/** Checks that a file is whole, and the one that the page played. */
async function checkFile(file: FetchedFile, task: BrowserTask): Promise<FetchedFile> {
  const cutOff = 'The file on the server is cut off before its end.';
  const isWhole = await isStructureWhole(file.source);
  const input = openInput(file.source);
  try {
    const format = await input.getFormat().catch(() => undefined);
    if (!format) return { ...file, fault: isWhole ? undefined : cutOff };
    const contents = await contentsOf(input, format).catch(() => {
      throw new ReelinError(
        'damaged',
        isWhole
          ? 'The file on the server cannot be played.'
          : 'The file on the server is cut off, and cannot be played.',
      );
    });
    const { lane } = file;
    if (lane && !contents.kinds.includes(lane.track.kind))
      throw new ReelinError('no_such_track', `The file that was to bring the ${lane.track.id} has none.`);
    // An MP4's structure has shown that already. Of the others, Matroska states a length that can be held against it.
    const stated = format === MATROSKA || format === WEBM ? ((await input.getDurationFromMetadata()) ?? 0) : 0;
    const isShort = contents.seconds < stated - 0.5 - stated * 0.002;
    const fault = !isWhole
      ? cutOff
      : isShort
        ? `The file holds only ${formatClock(contents.seconds)} of ${formatClock(stated)}.`
        : undefined;
    if (!fault) checkPlayerLength(contents.seconds, playerSecondsOf(task), /mp3|aac|ogg|opus/.test(contents.extension));
    return { ...file, contents, fault };
  } finally {
    input.dispose();
  }
}

async function contentsOf(input: Input, format: InputFormat): Promise<NonNullable<FetchedFile['contents']>> {
  const tracks = await input.getTracks();
  const kinds = tracks.map(({ type }) => type);
  const hasVideo = kinds.includes('video');
  const soundOnly = { [MP4.name]: 'm4a', [MATROSKA.name]: 'mka' }[format.name];
  const isOpus = (await tracks[0]?.getCodec()) === 'opus';
  const usual = {
    'video/quicktime': 'mov',
    'video/x-matroska': 'mkv',
    'video/MP2T': 'ts',
    'audio/mpeg': 'mp3',
    'application/ogg': isOpus ? 'opus' : 'ogg',
  }[format.mimeType];
  const extension = (!hasVideo && soundOnly) || usual || format.mimeType.replace(/.*\//, '');
  const seconds = (await input.computeDuration()) - Math.max(0, await input.getFirstTimestamp());
  return { extension, kinds, seconds };
}
