import { ReelinError } from '../basics/errors.ts';
import { nameNotFound } from '../text/suggest.ts';

const PLACEHOLDERS = ['audio', 'model', 'language', 'output', 'dir'] as const;
export type CommandValues = Record<(typeof PLACEHOLDERS)[number], string>;

export const EXAMPLE_SETTING = `reelin config set transcribeCommand 'whisper-cli -m {model} -l {language} -f {audio} -oj -of {output}'`;

/** The words of a command. Quotes hold a word together. No shell is involved, and a backslash is a character like any. */
export function commandWords(command: string): string[] {
  const WORD = /(?:"[^"]*"|'[^']*'|[^\s"'])+/g;
  if (command.replace(WORD, '').trim())
    throw new ReelinError('bad_request', 'transcribeCommand: a quote is not closed.');
  const written = command.match(WORD) ?? [];
  const shell = written.find((word) => /^(\|\|?|&&|;|[12]?>.*|<)$/.test(word));
  if (shell)
    throw new ReelinError(
      'bad_request',
      `transcribeCommand: no shell runs it, so “${shell}” needs a script of its own.`,
    );
  for (const [, name = ''] of command.matchAll(/\{(\w+)\}/g))
    if (!PLACEHOLDERS.some((known) => known === name)) throw nameNotFound('placeholder', name, PLACEHOLDERS);
  if (!command.includes('{audio}'))
    throw new ReelinError('bad_request', 'transcribeCommand: it needs {audio}, which is the WAV file.');
  return written.map((word) => word.replace(/"([^"]*)"|'([^']*)'/g, '$1$2'));
}

/** Throws, with the way to mend it, unless a transcript could be made with these settings. */
export function checkTranscriber(settings: { transcribeCommand: string; transcribeModel: string }): void {
  if (!settings.transcribeCommand.trim())
    throw new ReelinError(
      'tool_missing',
      `No speech-to-text command is set, and Reelin has no model of its own. For whisper.cpp, run: ${EXAMPLE_SETTING}`,
    );
  if (settings.transcribeCommand.includes('{model}') && !settings.transcribeModel)
    throw new ReelinError(
      'tool_missing',
      'The speech-to-text command needs a model. Run: reelin config set transcribeModel PATH',
    );
}

export function filledCommand(command: string, values: CommandValues): string[] {
  return commandWords(command).map((word) =>
    word.replace(/\{(\w+)\}/g, (_, name: keyof CommandValues) => values[name]),
  );
}
