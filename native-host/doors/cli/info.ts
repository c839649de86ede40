import type { Command } from 'commander';
import type { Format, Inspection } from '../../../shared/jobs/inspection.ts';
import { allItems } from '../../../shared/protocol/lists.ts';
import { formatBytes, formatClock } from '../../../shared/text/format.ts';
import { type SignInOptions, sourcesOf, withSignInOptions } from './requests.ts';
import { say, sayJson, sayTable, withEngine } from './terminal.ts';

export function addInfoCommand(program: Command): void {
  const command = program
    .command('info')
    .description('show what a link offers: its formats and subtitles, or the entries of its list')
    .argument('<url>')
    .option('--playlist', 'show the list, when a link names both a video and a list')
    .option('--json', 'print JSON');
  withSignInOptions(command).action(info);
}

async function info(url: string, options: SignInOptions & { json?: boolean }): Promise<void> {
  const { found, items } = await withEngine(async ({ client }) => {
    const found = await client.call('sources.inspect', sourcesOf(options)(url));
    return { found, items: found.list && (await allItems(client.call, found.list)) };
  });
  if (options.json) return sayJson({ ...found, items });
  say(summaryOf(found));
  if (items)
    sayTable(
      items.map(({ title = '', durationSeconds }, index) => [
        String(index + 1),
        durationSeconds ? formatClock(durationSeconds) : '',
        title,
      ]),
    );
  if (found.formats.length > 0)
    sayTable([['FORMAT', 'WHAT', 'CODEC', 'SIZE'], ...found.formats.map((format) => [format.id, ...cellsOf(format)])]);
  for (const isAutomatic of [false, true]) {
    const languages = found.subtitles
      .filter((each) => each.isAutomatic === isAutomatic)
      .map(({ language }) => language);
    if (languages.length > 0) say(`${isAutomatic ? 'Automatic subtitles' : 'Subtitles'}: ${languages.join(', ')}`);
  }
  if (found.hasList) say('The link names a list too. Add --playlist for that.');
  if (found.savedBefore) say(`This was saved before, as ${found.savedBefore}`);
  for (const notice of found.notices) say(notice);
}

/** A source in one line. */
export function summaryOf({ title, uploader, durationSeconds, isLive, list }: Inspection): string {
  const length = isLive ? 'live' : list ? `${list.count} entries` : durationSeconds && formatClock(durationSeconds);
  return [title, uploader, length].filter(Boolean).join(' · ');
}

/** A format as a row of a table. */
export function cellsOf({
  kind,
  height,
  frameRate = 0,
  isHdr,
  language,
  bitsPerSecond,
  codec,
  container,
  sizeBytes,
  isSizeEstimate,
}: Format): string[] {
  const picture = height ? `${height}p${frameRate > 30 ? Math.round(frameRate) : ''}` : kind;
  const what = [
    picture,
    isHdr && 'HDR',
    language,
    kind === 'audio' && bitsPerSecond && `${Math.round(bitsPerSecond / 1000)} kbps`,
  ];
  const size = sizeBytes ? `${isSizeEstimate ? 'about ' : ''}${formatBytes(sizeBytes)}` : '';
  return [what.filter(Boolean).join(' '), [codec, container].filter(Boolean).join(' '), size];
}
