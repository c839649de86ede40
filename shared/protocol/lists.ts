import { ARCHIVE_BATCH } from '../automation/archive-file.ts';
import type { ListItem } from '../jobs/inspection.ts';
import type { Call } from './caller.ts';
import type { CommandInput, CommandOutput } from './commands.ts';
import { MAX_BATCH } from './job-commands.ts';

/** Leaves room in a frame for what the items share, cookies above all. */
const BATCH_BYTES = 300_000;
/** Every entry of an inspected list. */
export async function allItems(call: Call, { id, count }: { id: string; count: number }): Promise<ListItem[]> {
  const items: ListItem[] = [];
  while (items.length < count) items.push(...(await call('sources.items', { id, offset: items.length })).items);
  return items;
}

/** Adds any number of jobs, in as many requests as they need. */
export async function inBatches(
  call: Call,
  items: Pick<ListItem, 'url'>[],
  shared: CommandInput<'jobs.addMany'>['shared'],
): Promise<CommandOutput<'jobs.addMany'>['results']> {
  const results: CommandOutput<'jobs.addMany'>['results'] = [];
  while (results.length < items.length) {
    let bytes = 0;
    const batch = items.slice(results.length, results.length + MAX_BATCH).filter((item, index) => {
      bytes += new TextEncoder().encode(JSON.stringify(item)).length;
      return index === 0 || bytes < BATCH_BYTES;
    });
    results.push(...(await call('jobs.addMany', { items: batch, shared })).results);
  }
  return results;
}

/** Says how many of them were new. */
export async function addToArchive(call: Call, lines: string[]): Promise<number> {
  let count = 0;
  for (let at = 0; at < lines.length; at += ARCHIVE_BATCH)
    count += (await call('archive.add', { lines: lines.slice(at, at + ARCHIVE_BATCH) })).count;
  return count;
}

/** Every line, the oldest first, as yt-dlp would have written them. */
export async function wholeArchive(call: Call, subscription?: string): Promise<string[]> {
  const lines: string[] = [];
  for (let more = true; more; ) {
    const { entries, total } = await call('archive.list', { subscription, offset: lines.length });
    lines.push(...entries.map(({ line }) => line));
    more = entries.length > 0 && lines.length < total;
  }
  return [...new Set(lines.reverse())];
}
