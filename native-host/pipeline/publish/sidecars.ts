import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Naming } from '../../../shared/planning/naming.ts';
import { sourceAddress } from '../../../shared/planning/naming.ts';
import type { Outcome, Output } from '../task/outputs.ts';
import type { Workspace } from '../task/workspace.ts';

/** The files that describe a download, if the user wants any. */
export function sidecarsFor({ task, outputs }: Outcome, naming: Naming, { scratchDir }: Workspace): Promise<Output[]> {
  const facts = {
    ...naming.values,
    kind: naming.kind,
    url: sourceAddress(task.request),
    description: task.metadata.description,
  };
  const written = [...new Set(task.choice.sidecars)].map(async (format) => {
    const path = join(scratchDir, `sidecar.${format}`);
    await writeFile(
      path,
      format === 'json' ? `${JSON.stringify(facts, undefined, 2)}\n` : nfoOf(naming, facts.description),
    );
    // A media server looks for the NFO under the name of the video.
    return format === 'json' ? { path, ending: '.info.json' } : { path, ending: '.nfo', part: outputs[0]?.part };
  });
  return Promise.all(written);
}

/** Kodi's format, which Jellyfin and Emby read too. */
function nfoOf({ kind, values }: Naming, plot: string | undefined): string {
  const { title, series, season, episode, episode_name, track, artist, album, uploader, date, year } = values;
  const [root, fields] = {
    episode: [
      'episodedetails',
      { title: episode_name ?? title, showtitle: series, season, episode, aired: year && date },
    ] as const,
    song: ['musicvideo', { title: track ?? title, artist, album, year }] as const,
    film: ['movie', { title, year, premiered: year && date?.startsWith(year) ? date : undefined }] as const,
  }[kind ?? 'film'];
  const lines = Object.entries({ ...fields, plot, studio: uploader }).flatMap(([name, value]) =>
    value ? [`  <${name}>${asXml(value)}</${name}>\n`] : [],
  );
  return `<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n<${root}>\n${lines.join('')}</${root}>\n`;
}

function asXml(text: string): string {
  return text
    .toWellFormed()
    .replace(/[^\P{Cc}\n\t]|[\ufffe\uffff]/gu, '')
    .replace(/[<>&]/g, (character) => `&#${character.charCodeAt(0)};`);
}
