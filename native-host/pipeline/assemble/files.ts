import { ReelinError } from '../../../shared/basics/errors.ts';
import { findOggLinks } from '../../../shared/containers/ogg.ts';
import { checkClipStart } from '../../../shared/planning/narrow.ts';
import { missingLanguages, missingSound } from '../../../shared/planning/unmet-wishes.ts';
import { withValues } from '../../../shared/templates/name-values.ts';
import { verifyTracks } from '../../../shared/timeline/verify.ts';
import { splitFile, withFile } from '../../platform/files.ts';
import { chooseContainer, extensionOf } from '../../tools/ffmpeg/container.ts';
import { extractCover } from '../../tools/ffmpeg/embedded-tracks.ts';
import type { Probe } from '../../tools/ffmpeg/ffprobe.ts';
import { isLengthEstimated, probe } from '../../tools/ffmpeg/ffprobe.ts';
import { measureFile } from '../../tools/ffmpeg/packets.ts';
import type { Fetched, FetchedFile } from '../fetch/index.ts';
import { subtitlesBeside } from '../task/subtitle-files.ts';
import type { Task } from '../task/task.ts';
import { withMetadata } from '../task/task.ts';
import type { Assembled, Assembling } from './assembled.ts';
import { remux } from './remux.ts';

/** Keeps a file byte for byte, unless the user asked for only some of it, or for another container. */
export async function assembleFile(file: Fetched & FetchedFile, services: Assembling): Promise<Assembled> {
  const { path, probed } = await unchained(file, services);
  const { subtitles = [], chapters, isMadeBySite, isIncomplete } = file;
  const { choice, request } = file.task;
  if (choice.clip && probed.format.duration) checkClipStart(choice.clip, probed.format.duration);
  const hasVideo = probed.streams.some(({ kind }) => kind === 'video');
  const notices = [...file.notices, ...missingSound(probed.streams, choice)];
  const hasOnlyOwnSubtitles = !file.subtitles && !request.subtitles?.length;
  if ((hasVideo || choice.convertTo === 'subtitles') && !choice.audioOnly && hasOnlyOwnSubtitles) {
    const offered = probed.subtitles.map(({ language }) => language);
    notices.push(...missingLanguages('subtitles', choice.subtitleLanguages ?? [], offered));
  }

  const extension = extensionOf(probed, await withFile(path, (source) => source.read(0, 64)));
  const wish = choice.container ?? 'auto';
  const wanted = chooseContainer(probed.streams, wish);
  // A WebM film plays in more places than the same codecs do in MP4.
  const isUnusual = wanted.muxer !== 'matroska' && !(hasVideo && extension === 'webm') && isMadeBySite;
  const changesContainer =
    wanted.extension !== extension && (wish === 'auto' ? isUnusual : wish === 'mkv' || wanted.muxer === 'mp4');
  const embeds = subtitles.length > 0 && (choice.subtitleFormat ?? 'embed') === 'embed';
  const isCopied = Boolean(choice.clip || (choice.audioOnly && hasVideo) || changesContainer || embeds);
  const task = await withOwnTags(file.task, path, probed, isCopied || choice.convertTo !== undefined, services);
  if (isCopied) {
    const runs = [{ files: [{ path }], clip: choice.clip }];
    const isLengthTrusted = !file.fault && !isLengthEstimated(probed);
    const copy = await remux({ runs, isLengthTrusted, subtitles, chapters, probed }, task, services);
    return { ...copy, notices: [...notices, ...copy.notices], isIncomplete };
  }
  if (wish === 'mp4' && wanted.muxer !== 'mp4')
    notices.push('The codecs do not fit MP4, so the file was saved as it came.');
  const kept = { path, ending: `.${extension}`, isOriginal: !isMadeBySite };
  const beside = await subtitlesBeside([kept], subtitles, 'site', choice, services.workspace);
  return { task, outputs: [kept, ...beside], notices, isIncomplete };
}

/** Notes a file's tags, and with `losesCover` its cover too, which a copy or a conversion would leave behind. */
async function withOwnTags(
  task: Task,
  path: string,
  { tags, coverIndex }: Probe,
  losesCover: boolean,
  { tools, workspace, signal }: Assembling,
): Promise<Task> {
  const { title, artist, album, date = '' } = tags;
  const names = withValues(
    { artist, album, track: artist && title, year: /^\d{4}/.exec(date)?.[0] },
    task.metadata.names,
  );
  if (!losesCover || coverIndex === undefined) return withMetadata(task, { names });
  const coverPath = await extractCover(tools, path, coverIndex, workspace.scratchDir, signal).catch(() => undefined);
  return withMetadata(task, { names, coverPath });
}

/** ffmpeg cannot tell the time in a chain of Ogg streams, so they become one before anything is cut or converted. */
async function unchained(
  { task, path, probed }: Fetched & FetchedFile,
  services: Assembling,
): Promise<{ path: string; probed: Probe }> {
  const { choice } = task;
  const { tools, signal } = services;
  const isChanged =
    choice.clip || choice.convertTo || choice.tags === 'always' || (choice.container ?? 'auto') !== 'auto';
  const mayBeChain = isChanged && probed.format.format_name === 'ogg';
  const offsets = mayBeChain ? await withFile(path, (file) => findOggLinks(file, signal)) : [];
  if (offsets.length === 0) return { path, probed };

  const workspace = await services.workspace.nested();
  const runs = (await splitFile(path, offsets, workspace.scratchDir, signal)).map((link) => ({
    files: [{ path: link }],
  }));
  const plain: Task = { ...task, choice: { ...choice, container: 'auto' } };
  const [joined, ...more] = (await remux({ runs, isLengthTrusted: false }, plain, { ...services, workspace })).outputs;
  if (!joined || more.length > 0)
    throw new ReelinError(
      'unsupported',
      'This file is a chain of songs in different formats, so it can only be saved as it is.',
    );
  verifyTracks(await measureFile(tools, joined.path, signal), joined.expected ?? []);
  return { path: joined.path, probed: await probe(tools, joined.path, signal) };
}
