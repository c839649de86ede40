import { ReelinError } from '../../../shared/basics/errors.ts';
import type { Choice } from '../../../shared/jobs/request.ts';
import { isLargerThanWanted } from '../../../shared/planning/choose.ts';
import type { Probe, ProbedStream } from '../../tools/ffmpeg/ffprobe.ts';
import { inputArguments, seconds, TELL_TIME } from '../../tools/ffmpeg/run.ts';

/** How to make one kind of file. Every argument comes from typed fields. */
export interface Recipe {
  extension: string;
  /** The source's streams that go into it. */
  streams: ProbedStream[];
  /** One run of ffmpeg each: what goes before the source, and what after it. The last writes the file. */
  passes: { before?: string[]; after: string[] }[];
  isPicture?: boolean;
  /** Nothing is encoded. */
  isCopy?: boolean;
}

export interface RecipeInput extends Pick<Probe, 'streams' | 'subtitles'> {
  lengthSeconds: number;
  /** For a file that one pass leaves for the next. */
  palettePath: string;
  /** How this ffmpeg is told to keep each frame's own time. */
  variableRate: string[];
}

const AUDIO = {
  mp3: { codec: 'mp3', encoder: 'libmp3lame', muxer: 'mp3', kbps: 192 },
  m4a: { codec: 'aac', encoder: 'aac', muxer: 'mp4', kbps: 192 },
  opus: { codec: 'opus', encoder: 'libopus', muxer: 'ogg', kbps: 128 },
  flac: { codec: 'flac', encoder: 'flac', muxer: 'flac', kbps: undefined },
  wav: { codec: 'pcm_s16le', encoder: 'pcm_s16le', muxer: 'wav', kbps: undefined },
};

/** Shows HDR video with the right colours in SDR. */
const TONE_MAP =
  'zscale=t=linear:npl=100,format=gbrpf32le,zscale=p=bt709,tonemap=hable:desat=0,zscale=t=bt709:m=bt709:r=tv';
/** Pictures are measured in square pixels. */
const scaledTo = (width: number): string => `scale='min(${width},iw*sar)':'2*round(ow/dar/2)':flags=lanczos,setsar=1`;

/** How to make the kind of file that a choice asks for. It throws if the source lacks a track for that. */
export function recipeFor(choice: Choice, source: RecipeInput): Recipe {
  const { convertTo } = choice;
  const video = source.streams.find(({ kind }) => kind === 'video');
  const sounds = source.streams.filter(({ kind }) => kind === 'audio');
  if (convertTo === 'compatible' && video) return compatible(choice, video, sounds, source);
  if (convertTo === 'gif' || convertTo === 'thumbnails') {
    if (!video) throw new ReelinError('no_such_track', 'This media has no picture.');
    return (convertTo === 'gif' ? gif : contactSheet)(choice, video, source);
  }
  if (!sounds[0]) throw new ReelinError('no_such_track', 'This media has no sound to save.');
  return audio(
    convertTo && convertTo !== 'compatible' && convertTo !== 'subtitles' ? convertTo : 'm4a',
    choice,
    sounds[0],
  );
}

function audio(extension: keyof typeof AUDIO, { audioKbps }: Choice, stream: ProbedStream): Recipe {
  const { codec, encoder, muxer, kbps } = AUDIO[extension];
  const encoding = [
    ...['-c:a', encoder],
    ...(kbps
      ? ['-b:a', `${Math.min(audioKbps ?? kbps, extension === 'opus' ? 256 * (stream.channels ?? 2) : 320)}k`]
      : []),
    // Below 32 kHz, MP3 allows only low bitrates.
    ...(extension === 'mp3' && (stream.sample_rate ?? 0) < 32_000 ? ['-ar', '44100'] : []),
    // Silence stands in for a gap, so that chapters stay in their places.
    ...['-af', `aresample=async=1${extension === 'opus' ? ',aformat=channel_layouts=7.1|5.1|stereo|mono' : ''}`],
  ];
  const isCopy = stream.codec_name === codec && !(kbps && audioKbps);
  const after = [
    '-map',
    `0:${stream.index}`,
    ...(isCopy ? ['-c', 'copy'] : encoding),
    ...(muxer === 'wav' ? ['-rf64', 'auto'] : []),
    '-f',
    muxer,
  ];
  return { extension, streams: [stream], passes: [{ after }], isCopy };
}

/** What is H.264 or AAC already is copied. */
function compatible(
  choice: Choice,
  video: ProbedStream,
  sounds: ProbedStream[],
  { subtitles, variableRate }: RecipeInput,
): Recipe {
  const side = 2 * Math.floor(Number(choice.quality) / 2);
  const isTooLarge = isLargerThanWanted(video, choice);
  const isFit = video.codec_name === 'h264' && /^yuvj?420p$/.test(video.pix_fmt ?? '') && !isTooLarge;
  // The filter sees the picture as it is shown, which may be turned.
  const size = isTooLarge
    ? `scale='if(lt(iw,ih),${side},-2)':'if(lt(iw,ih),-2,${side})'`
    : 'scale=2*trunc(iw/2):2*trunc(ih/2)';
  const filters = [size, ...(video.isHdr ? [TONE_MAP] : []), 'format=yuv420p'].join();
  const texts = subtitles.filter(({ isText }) => isText);
  const after = [
    ...[video, ...sounds, ...texts].flatMap(({ index }) => ['-map', `0:${index}`]),
    ...(isFit
      ? ['-c:v', 'copy']
      : ['-c:v', 'libx264', '-preset', 'veryfast', '-crf', '20', '-vf', filters, ...variableRate]),
    ...sounds.flatMap(({ codec_name }, index) =>
      codec_name === 'aac'
        ? [`-c:a:${index}`, 'copy']
        : [`-c:a:${index}`, 'aac', `-b:a:${index}`, `${choice.audioKbps ?? 192}k`],
    ),
    ...['-c:s', 'mov_text', '-movflags', '+faststart', '-f', 'mp4'],
  ];
  return {
    extension: 'mp4',
    streams: [video, ...sounds],
    passes: [{ after }],
    isCopy: isFit && sounds.every(({ codec_name }) => codec_name === 'aac'),
  };
}

/** Two passes, as a single one would hold every frame in memory until the palette is known. */
function gif({ width = 480, framesPerSecond = 12 }: Choice, video: ProbedStream, { palettePath }: RecipeInput): Recipe {
  const frames = `[0:${video.index}]fps=${framesPerSecond},${TELL_TIME},${scaledTo(width)}${video.isHdr ? `,${TONE_MAP}` : ''}`;
  const passes = [
    { after: ['-filter_complex', `${frames},palettegen=stats_mode=diff`, '-c:v', 'png', '-f', 'image2pipe'] },
    {
      after: [
        '-f',
        'png_pipe',
        '-i',
        `file:${palettePath}`,
        '-filter_complex',
        `${frames}[frames];[frames][1]paletteuse`,
        '-f',
        'gif',
      ],
    },
  ];
  return { extension: 'gif', streams: [video], passes, isPicture: true };
}

/** Each picture is from the middle of its share of the time. */
function contactSheet(
  { width = 400, columns = 4, rows = 4 }: Choice,
  video: ProbedStream,
  { lengthSeconds }: RecipeInput,
): Recipe {
  const step = lengthSeconds / (columns * rows);
  const filters = [
    'setpts=PTS-STARTPTS',
    `tpad=stop_mode=clone:stop_duration=${seconds(2 * step)}`,
    `fps=${seconds(1 / step)}:start_time=0`,
    TELL_TIME,
    scaledTo(width),
    ...(video.isHdr ? [TONE_MAP] : []),
    `tile=${columns}x${rows}:padding=4:margin=4`,
  ];
  const after = ['-map', `0:${video.index}`, '-vf', filters.join(), '-frames:v', '1', '-q:v', '3', '-f', 'mjpeg'];
  // In a long video, keyframes alone are near enough, and far quicker.
  return {
    extension: 'jpg',
    streams: [video],
    passes: [{ before: step > 20 ? ['-skip_frame', 'nokey'] : [], after }],
    isPicture: true,
  };
}

/** ffmpeg's arguments for each pass of a recipe. */
export function passArguments({ passes }: Recipe, sourcePath: string, path: string, palettePath: string): string[][] {
  return passes.map(({ before = [], after }, index) => [
    ...[...before, ...inputArguments(sourcePath, 0), ...after],
    `file:${index === passes.length - 1 ? path : palettePath}`,
  ]);
}
