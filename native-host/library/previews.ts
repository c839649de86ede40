import { readFile, rm } from 'node:fs/promises';
import { dirname } from 'node:path';
import { channelsName, codecName } from '../../shared/manifests/codecs.ts';
import type { CommandOutput } from '../../shared/protocol/commands.ts';
import { isMedia } from '../pipeline/task/outputs.ts';
import { readJson, writeJson } from '../platform/files.ts';
import { privateFolder } from '../platform/home.ts';
import { probe } from '../tools/ffmpeg/ffprobe.ts';
import { inputArguments, runFfmpeg, seconds } from '../tools/ffmpeg/run.ts';
import type { Tools } from '../tools/tools.ts';
import type { Library } from './library.ts';

const TOOL_MS = 60_000;
const THUMBNAIL_WIDTH = 400;

/** A page of the library asks for dozens at once, and they should not crowd out the downloads. */
let turn: Promise<unknown> = Promise.resolve();

export async function thumbnailOf(
  id: string,
  library: Library,
  tools: Tools,
): Promise<CommandOutput<'library.thumbnail'>> {
  const path = library.thumbnailPath(library.store.get(id).id);
  const known = await readJson<CommandOutput<'library.thumbnail'>>(path);
  if (known) return known;
  const make = async (): Promise<CommandOutput<'library.thumbnail'>> => {
    const [file] = (await library.present(id)).files;
    if (!isMedia({ ending: file })) return {};
    const signal = AbortSignal.timeout(TOOL_MS);
    const { streams, coverIndex, format } = await probe(tools, file, signal);
    const index = coverIndex ?? streams.find(({ kind }) => kind === 'video')?.index;
    const durationSeconds = file.endsWith('.jpg') ? undefined : format.duration;
    const seek =
      coverIndex === undefined && durationSeconds ? ['-ss', seconds(Math.min(120, durationSeconds / 5))] : [];
    const output = [
      '-map',
      `0:${index}`,
      '-frames:v',
      '1',
      '-vf',
      `scale='min(${THUMBNAIL_WIDTH},iw)':'2*round(ow/dar/2)'`,
      '-q:v',
      '5',
      '-f',
      'mjpeg',
    ];
    privateFolder(dirname(path));
    if (index !== undefined)
      await runFfmpeg(tools, [...seek, ...inputArguments(file, 0), ...output, `file:${path}.jpg`], [], signal);
    const base64 = index === undefined ? undefined : await readFile(`${path}.jpg`, 'base64');
    await rm(`${path}.jpg`, { force: true });
    const result = { base64: base64 || undefined, durationSeconds };
    await writeJson(path, result);
    return result;
  };
  const made = turn.then(make, make);
  turn = made;
  return made;
}

export async function detailsOf(id: string, library: Library, tools: Tools): Promise<CommandOutput<'library.details'>> {
  const entry = await library.present(id).catch(() => library.store.get(id));
  const item = library.view(entry);
  const [file = ''] = entry.files;
  if (item.isMissing || !isMedia({ ending: file })) return { item, tracks: [], chapters: [] };
  const { format, streams, subtitles, chapters } = await probe(tools, file, AbortSignal.timeout(TOOL_MS));
  const tracks = streams.map(
    ({ kind, codec_name, width, height, isHdr, avg_frame_rate = '', channels, sample_rate, bit_rate, language }) => {
      const [frames = 0, per = 1] = avg_frame_rate.split('/').map(Number);
      const facts = [
        codecName(codec_name),
        ...(kind === 'video'
          ? [`${width}×${height}`, frames > 0 && per > 0 && `${Number((frames / per).toFixed(2))} fps`, isHdr && 'HDR']
          : [channels && channelsName(channels), sample_rate && `${sample_rate / 1000} kHz`]),
        bit_rate && `${Math.round(bit_rate / 1000)} kbps`,
      ];
      return { kind, language, facts: facts.filter(Boolean).join(' · ') };
    },
  );
  return {
    item,
    container: file.split('.').at(-1)?.toUpperCase(),
    durationSeconds: format.duration,
    bitsPerSecond: format.bit_rate,
    tracks: [
      ...tracks,
      ...subtitles.map(({ codec, language }) => ({ kind: 'subtitles' as const, facts: codec, language })),
    ],
    chapters: chapters.slice(0, 1000),
  };
}
