import * as prompts from '@clack/prompts';
import { hasCode, ReelinError } from '../../../shared/basics/errors.ts';
import type { Inspection } from '../../../shared/jobs/inspection.ts';
import { allItems } from '../../../shared/protocol/lists.ts';
import { readLinks } from '../../../shared/text/link-list.ts';
import { type GetOptions, get } from './get.ts';
import { cellsOf, summaryOf } from './info.ts';
import { type SignInOptions, sourcesOf } from './requests.ts';
import { call, EXIT, printable } from './terminal.ts';
import { parseHeader } from './values.ts';

/** Bare `reelin` in a terminal: asks for what `get` would take as flags, and then runs that. */
export async function wizard(): Promise<void> {
  prompts.intro('Reelin');
  const text = await answered(
    prompts.text({
      message: 'Which link?',
      placeholder: 'https://…',
      validate: (value = '') =>
        readLinks(value).urls.length === 1 ? undefined : 'Paste one link. It starts with http.',
    }),
  );
  const [url = ''] = readLinks(text).urls;
  let { found, signIn } = await inspect(url, {});
  if (
    found.hasList &&
    (await answered(prompts.confirm({ message: 'It is part of a list. Take the whole list?', initialValue: false })))
  )
    ({ found, signIn } = await inspect(url, { ...signIn, playlist: true }));
  if (found.savedBefore) prompts.log.warn(printable(`This was saved before, as ${found.savedBefore}`));
  const wishes = found.list ? await askAboutList(found.list) : await askAboutMedia(found);
  prompts.outro(found.isLive ? 'Recording. Ctrl-C stops it and keeps it.' : 'Downloading. Ctrl-C cancels.');
  await get([url], { ...signIn, ...wishes });
}

async function answered<Value>(prompt: Promise<Value>): Promise<Exclude<Value, symbol>> {
  const value = await prompt;
  if (typeof value !== 'symbol') return value as Exclude<Value, symbol>;
  prompts.cancel('Nothing was saved.');
  process.exit(EXIT.interrupted);
}

/** Asks for a sign-in only when the site has refused to do without. */
async function inspect(url: string, signIn: SignInOptions): Promise<{ found: Inspection; signIn: SignInOptions }> {
  prompts.log.step('Asking the site what it offers…');
  try {
    const found = await call('sources.inspect', sourcesOf(signIn)(url));
    prompts.log.success(printable(summaryOf(found)));
    return { found, signIn };
  } catch (error) {
    const isOwnMistake = hasCode(error, 'bad_request') && signIn.cookies !== undefined;
    if (!(error instanceof ReelinError) || !(isOwnMistake || hasCode(error, 'access_denied', 'password_needed')))
      throw error;
    prompts.log.warn(printable(error.message));
    if (error.code !== 'password_needed') return inspect(url, { playlist: signIn.playlist, ...(await askForSignIn()) });
    return inspect(url, {
      ...signIn,
      videoPassword: await answered(prompts.password({ message: 'The video’s password?' })),
    });
  }
}

async function askForSignIn(): Promise<SignInOptions> {
  const options = [
    { value: 'cookies', label: 'A cookies.txt file', hint: 'exported from a browser that is signed in' },
    { value: 'header', label: 'A request header', hint: 'such as Cookie or Authorization' },
    { value: 'basic', label: 'A name and a password', hint: 'HTTP Basic' },
  ];
  const how = await answered(prompts.select({ message: 'How do you want to sign in?', options }));
  // A file that is dragged into a terminal comes in quotes.
  if (how === 'cookies')
    return {
      cookies: (
        await answered(
          prompts.text({
            message: 'Where is the file?',
            validate: (path) => (path?.trim() ? undefined : 'Type its path, or drag it here.'),
          }),
        )
      )
        .trim()
        .replace(/^(['"])(.*)\1$/, '$2'),
    };
  if (how === 'header') {
    const validate = (line = ''): string | undefined =>
      /^\s*[\w-]+\s*:\s*\S/.test(line) ? undefined : 'Write it as Name: value';
    return {
      header: [parseHeader(await answered(prompts.password({ message: 'The header, as Name: value?', validate })))],
    };
  }
  const pair = `${await answered(prompts.text({ message: 'Your name there?' }))}:${await answered(prompts.password({ message: 'Your password?' }))}`;
  return { header: [['Authorization', `Basic ${Buffer.from(pair).toString('base64')}`]] };
}

async function askAboutMedia({ formats, subtitles }: Inspection): Promise<GetOptions> {
  const videos = formats.filter(({ kind }) => kind === 'video');
  const labelOf = (cells: string[]): string => printable(cells.filter(Boolean).join(' · '));
  const options = [
    ...videos.map((format): { value: GetOptions; label: string } => ({
      value: { format: format.id },
      label: labelOf(cellsOf(format)),
    })),
    ...(formats.length === 0 ? [{ value: {}, label: 'As it comes' }] : []),
    { value: { audioOnly: true }, label: 'The sound alone, as it is' },
    { value: { preset: 'mp3' }, label: 'The sound alone, as MP3' },
  ];
  const wishes = await answered(prompts.select<GetOptions>({ message: 'Which format?', options, maxItems: 12 }));
  const some = async (message: string, languages: string[], isRequired: boolean): Promise<string[]> => {
    const choices = languages.map((value) => ({ value, label: printable(value) }));
    return answered(
      prompts.multiselect({
        message,
        options: choices,
        required: isRequired,
        initialValues: isRequired ? languages.slice(0, 1) : [],
        maxItems: 12,
      }),
    );
  };
  const spoken = [
    ...new Set(formats.flatMap(({ kind, language }) => (kind === 'audio' && language ? [language] : []))),
  ];
  const written =
    wishes.audioOnly || wishes.preset
      ? []
      : subtitles.flatMap(({ language, isAutomatic }) => (isAutomatic ? [] : [language]));
  return {
    ...wishes,
    audio: spoken.length > 1 ? await some('Which audio?', spoken, true) : undefined,
    subs: written.length > 0 ? await some('Any subtitles?', written, false) : undefined,
  };
}

async function askAboutList(list: { id: string; count: number }): Promise<GetOptions> {
  const isAll = await answered(prompts.confirm({ message: `Take all ${list.count} entries?` }));
  const entries = isAll
    ? []
    : (await allItems(call, list)).map(({ title, url }, index) => ({
        value: index + 1,
        label: printable(title ?? url),
      }));
  const chosen = isAll
    ? undefined
    : await answered(prompts.multiselect({ message: 'Which ones?', options: entries, maxItems: 12 }));
  const options = (await call('presets.list', {})).presets.map(({ id, description }) => ({
    value: id,
    hint: printable(description),
  }));
  const preset = await answered(prompts.select({ message: 'Which preset?', options, maxItems: 12 }));
  return { preset, items: chosen && ((position) => chosen.includes(position)) };
}
