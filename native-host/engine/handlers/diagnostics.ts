import { arch, homedir, release, userInfo } from 'node:os';
import { isDeepStrictEqual } from 'node:util';
import type { Job } from '../../../shared/jobs/job.ts';
import type { ToolStatus } from '../../../shared/protocol/commands.ts';
import type { LogEntry } from '../../../shared/protocol/logs.ts';
import { LOCAL_SETTINGS } from '../../../shared/settings/access.ts';
import { type Settings, settingsSchema } from '../../../shared/settings/schema.ts';
import { BUILD } from '../../platform/build.ts';

export interface Findings {
  settings: Settings;
  tools: ToolStatus[];
  counts: Record<string, number>;
  appLog: LogEntry[];
  job?: Job & { log: LogEntry[] };
}

/** Beyond what the logs already lack, this leaves out who the user is and what they watch: paths, titles and addresses. */
export function diagnostics({ settings, tools, counts, appLog, job }: Findings): string {
  const defaults = settingsSchema.parse({});
  const changed = settingsSchema
    .keyof()
    .options.filter((key) => key !== 'downloadDir' && !isDeepStrictEqual(settings[key], defaults[key]))
    .map((key) => {
      const isPersonal = LOCAL_SETTINGS.includes(key) || /Sites$|^(subfolder|nameTag|presets)$/.test(key);
      return `${key}=${isPersonal && typeof settings[key] !== 'boolean' ? '(set)' : settings[key]}`;
    });
  const logLines = (entries: LogEntry[], count: number): string[] =>
    entries.slice(-count).map(({ at, level, message }) => `${at} ${level} ${anonymous(message, settings, job)}`);
  return [
    `Reelin ${BUILD.version}, Node ${process.versions.node}, ${process.platform} ${release()} ${arch()}`,
    ...tools.map(({ name, version = 'missing', isOutdated }) => `${name} ${version}${isOutdated ? ' (outdated)' : ''}`),
    `Settings: ${changed.join(', ') || 'the defaults'}`,
    `Jobs: ${
      Object.entries(counts)
        .map(([state, count]) => `${count} ${state}`)
        .join(', ') || 'none'
    }`,
    ...(job ? ['', `Job: ${job.state} ${job.error?.code ?? ''}`, ...logLines(job.log, 200)] : []),
    ...['', 'Engine log:', ...logLines(appLog, 60)],
  ].join('\n');
}

function anonymous(message: string, { downloadDir }: Settings, job: Job | undefined): string {
  const personal = [...(job?.files ?? []), job?.title ?? '', downloadDir, homedir(), userName()].filter(
    ({ length }) => length > 3,
  );
  const withoutPaths = message
    .replace(
      /\b([a-z][a-z0-9]+:\/\/[^\s/]+)\/\S*/gi,
      (url, origin) => `${origin}/…${/\.\w{2,4}(?=\?|:?$)/.exec(url.slice(origin.length))?.[0] ?? ''}`,
    )
    // yt-dlp names the video after its extractor.
    .replace(/(\[[\w:]+\]) [^:]+:/, '$1 …:')
    .replace(/(?<=^|[\s'"(])(file:)?(\/|[A-Z]:\\)[^:'"]*[/\\][^:'"]*/g, '(path)');
  return personal.reduce((rest, text) => rest.replaceAll(text, '…'), withoutPaths);
}

function userName(): string {
  try {
    return userInfo().username;
  } catch {
    return '';
  }
}
