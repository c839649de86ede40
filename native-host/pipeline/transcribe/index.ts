import { mkdir, mkdtemp, readdir, readFile, stat, writeFile } from 'node:fs/promises';
import { homedir } from 'node:os';
import { basename, dirname, isAbsolute, join } from 'node:path';
import { checkTranscriber, filledCommand } from '../../../shared/automation/transcriber.ts';
import { ReelinError } from '../../../shared/basics/errors.ts';
import { withoutExtension } from '../../../shared/planning/file-title.ts';
import { escapeCueText, writeSrt } from '../../../shared/subtitles/cues.ts';
import { decodeText } from '../../../shared/text/decode.ts';
import { flushToDisk, readJson, writeJson } from '../../platform/files.ts';
import { findProgram, isProgram } from '../../platform/locate.ts';
import { runTool } from '../../platform/process.ts';
import { probe } from '../../tools/ffmpeg/ffprobe.ts';
import { inputArguments, runFfmpeg } from '../../tools/ffmpeg/run.ts';
import { placeFiles } from '../publish/index.ts';
import type { Outcome } from '../task/outputs.ts';
import type { Uses } from '../task/services.ts';
import type { Task } from '../task/task.ts';
import type { Transcript } from './read.ts';

const MAX_OUTPUT_BYTES = 64 * 1024 * 1024;

type Transcribing = Uses<'tools' | 'workspace' | 'log' | 'signal'>;
type Written = Pick<Outcome, 'outputs' | 'notices'>;

/** Saves a file's transcript beside it. After a crash it finds the files that it has made, and makes no second set. */
export async function saveTranscript(
  media: string,
  index: number,
  task: Task,
  services: Transcribing,
): Promise<{ files: string[]; notices: string[] }> {
  const folder = join(services.workspace.workDir, `transcript-${index}`);
  const readyPath = join(folder, 'ready.json');
  let ready = await readJson<Written>(readyPath);
  if (!ready) {
    await mkdir(folder, { recursive: true });
    ready = await written(await transcribe(media, task, services), folder);
    await writeJson(readyPath, ready);
  }
  const onConflict = (task.request.onConflict ?? task.settings.onConflict) === 'overwrite' ? 'overwrite' : 'rename';
  const { files } = await placeFiles(
    ready,
    dirname(media),
    [`${withoutExtension(basename(media))}.transcript`],
    onConflict,
  );
  return { files, notices: ready.notices };
}

async function transcribe(
  media: string,
  { settings, choice }: Task,
  { tools, workspace, log, signal }: Transcribing,
): Promise<Transcript & { seconds: number }> {
  checkTranscriber(settings);
  const { streams } = await probe(tools, media, signal);
  if (!streams.some(({ kind }) => kind === 'audio')) throw failure('The file has no sound to transcribe.');
  const dir = await mkdtemp(join(workspace.scratchDir, 'speech-'));
  const audio = join(dir, 'audio.wav');
  // Sound that starts late or pauses is filled with silence, so that the transcript's times are the file's.
  const format = ['-map', '0:a:0', '-af', 'aresample=16000:async=1:first_pts=0', '-ac', '1', '-c:a', 'pcm_s16le'];
  // Simple readers expect the samples straight after a 44-byte header.
  const plain = ['-map_metadata', '-1', '-bitexact'];
  await runFfmpeg(tools, [...inputArguments(media, 0), ...format, ...plain, `file:${audio}`], [], signal);
  const seconds = (await stat(audio)).size / 32_000;

  const language = choice.transcriptLanguage ?? settings.transcriptLanguage;
  const values = { audio, dir, language, model: settings.transcribeModel, output: join(dir, 'transcript') };
  const [name = '', ...args] = filledCommand(settings.transcribeCommand, values).map((word) =>
    word.replace(/^~(?=[/\\])/, homedir),
  );
  const program = isAbsolute(name) ? name : findProgram(name);
  if (!program || !isProgram(program))
    throw new ReelinError(
      'tool_missing',
      `The speech-to-text program “${name}” was not found. Give its full path in transcribeCommand.`,
    );
  log(`Running ${basename(program)} to transcribe it.`);
  const { exitCode, stdout, stderr } = await runTool(program, args, { signal, cwd: dir });
  if (exitCode !== 0)
    throw failure(
      `${basename(program)} ${exitCode === undefined ? 'was killed' : `failed with exit code ${exitCode}`}.`,
      stderr,
    );
  const files = (await readdir(dir)).filter((each) => /^transcript$|\.json$/.test(each)).map((each) => join(dir, each));
  const { readTranscript } = await import('./read.ts');
  for (const output of [...(await Promise.all(files.map(textOf))), stdout]) {
    const transcript = readTranscript(output);
    if (transcript) return { ...transcript, seconds };
  }
  throw failure(
    `${basename(program)} gave no transcript. It has to print JSON with “text”, or write such a .json file into {dir}.`,
    [stdout.slice(-500), stderr].join('\n').trim(),
  );
}

async function textOf(path: string): Promise<string> {
  if ((await stat(path)).size > MAX_OUTPUT_BYTES)
    throw new ReelinError('limit_exceeded', 'A transcript may be at most 64 MiB.');
  return decodeText(await readFile(path));
}

async function written({ seconds, ...transcript }: Transcript & { seconds: number }, folder: string): Promise<Written> {
  const { text, segments } = transcript;
  const isUntimed = segments.length === 0 && text !== '';
  const timed = isUntimed ? [{ start: 0, end: seconds, text: text.replace(/\s+/g, ' ') }] : segments;
  const contents = {
    txt: text && `${text}\n`,
    srt: writeSrt(
      timed.map((each) => ({ startSeconds: each.start, endSeconds: each.end, text: escapeCueText(each.text) })),
    ),
    json: `${JSON.stringify(transcript, undefined, 2)}\n`,
  };
  const outputs = Object.entries(contents).map(async ([extension, content]) => {
    const path = join(folder, extension);
    await writeFile(path, content);
    await flushToDisk(path);
    return { path, ending: `.${extension}` };
  });
  const notice = isUntimed
    ? 'The transcript has no times, so its SRT is one long cue.'
    : !text && 'No speech was heard.';
  return { outputs: await Promise.all(outputs), notices: notice ? [notice] : [] };
}

function failure(message: string, detail?: string): ReelinError {
  return new ReelinError('transcript_failed', message, { detail: detail || undefined });
}
