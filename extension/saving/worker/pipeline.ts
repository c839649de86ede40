import { hasCode, ReelinError } from '../../../shared/basics/errors.ts';
import type { JobRequest } from '../../../shared/jobs/request.ts';
import { sniffText } from '../../../shared/manifests/sniff.ts';
import { titleOfFile } from '../../../shared/planning/file-title.ts';
import type { FoundManifest } from '../../../shared/planning/formats.ts';
import { manifestFormatOf } from '../../../shared/planning/formats.ts';
import { ManifestLoader } from '../../../shared/planning/manifest-loader.ts';
import { endingsOf, namingFrom } from '../../../shared/planning/naming.ts';
import { PICTURE_LANE, SOUND_LANE } from '../../../shared/planning/plan.ts';
import type { OpenReply } from '../../../shared/planning/sniff.ts';
import { isErrorPage, mayOnlyPageHave, notMedia, sniffRetrying } from '../../../shared/planning/sniff.ts';
import type { SubtitleTrack } from '../../../shared/timeline/subtitles.ts';
import { fetchPageSubtitles, subtitleTrackOf } from '../../../shared/timeline/subtitles.ts';
import { folderOf } from '../folders.ts';
import { needsHost } from '../limits.ts';
import type { ReadyFiles, SaveTask } from '../messages.ts';
import type { FileToSave } from './files.ts';
import { saveFiles } from './files.ts';
import { browserFetcher } from './http.ts';
import { JobFolder } from './job-folder.ts';
import { saveStream } from './stream.ts';
import { withSubtitles } from './subtitles.ts';
import type { BrowserTask, Saved, WorkerServices } from './task.ts';

type Reporting = Pick<WorkerServices, 'meter' | 'log' | 'describe'>;

/** Takes a task from its address to verified files in its folder, by the same steps as the host's pipeline. */
export async function saveInBrowser(given: SaveTask, reporting: Reporting): Promise<ReadyFiles> {
  const { request, choice } = given;
  checkTabProxy(request);
  const task: BrowserTask = { ...given, metadata: { names: {}, pictureUrl: request.pictureUrl } };
  const folder = new JobFolder(await folderOf(task.id));
  const { signal } = new AbortController();
  const services = { ...reporting, folder, signal, fetcher: browserFetcher(task, reporting.log) };
  const { named, saved } = await download(task, services).catch((failure) => throughPage(failure, task, services));

  const beside = await fetchPageSubtitles(request, services.fetcher, signal);
  const { files, facts, notices, isIncomplete } = await withSubtitles(saved, beside.tracks, choice, folder);
  if (files.length === 0) throw new ReelinError('no_such_track', 'There are no subtitles.');
  reporting.meter.stage = 'publish';
  const { parts } = await namingFrom(named, facts ?? { audioLanguages: [], subtitleLanguages: [] });
  const endings = endingsOf({ outputs: files, isIncomplete });
  await folder.leaveOnly(files.map(({ stored }) => stored));
  return {
    files: files.map(({ stored }, index) => ({ stored, ending: endings[index] ?? '' })),
    nameParts: parts,
    notices: [...notices, ...beside.notices].slice(0, 50),
  };
}

async function download(task: BrowserTask, services: WorkerServices): Promise<{ named: BrowserTask; saved: Saved }> {
  const { request, choice } = task;
  const soundUrl = choice.audioOnly ? request.audioUrl : undefined;
  const source = await identify(soundUrl ?? request.url, task, services);
  if ('format' in source && !request.audioUrl) return { named: task, saved: await saveStream(source, task, services) };
  if ('cues' in source) {
    const { files } = await withSubtitles({ files: [], notices: [] }, [source], choice, services.folder);
    return {
      named: task,
      saved: { files: files.map((file) => ({ ...file, ending: file.ending.replace(/^\.und/, '') })), notices: [] },
    };
  }

  const opened = asFile(source);
  const title = titleOfFile(opened, request.title);
  if (title) services.describe(title);
  const named = { ...task, metadata: { ...task.metadata, names: { title } } };
  const files: FileToSave[] =
    request.audioUrl && !soundUrl
      ? [
          { opened, lane: PICTURE_LANE },
          { opened: asFile(await identify(request.audioUrl, task, services)), lane: SOUND_LANE },
        ]
      : [{ opened }];
  return { named, saved: await saveFiles(files, named, services) };
}

/** Finds out what an address is by its first bytes. It throws for what takes the host. */
async function identify(
  url: string,
  { request, settings }: BrowserTask,
  services: WorkerServices,
): Promise<FoundManifest | OpenReply | SubtitleTrack> {
  const { manifests = [], page } = request.session ?? {};
  const loader = new ManifestLoader(services.fetcher, manifests);
  const isKnown = loader.has(url) && (page === undefined || manifests.some((each) => each.url === url));
  const found = isKnown ? await loader.load(url, services.signal) : await sniffRetrying(url, settings, services);
  if ('reply' in found) {
    // A reply that states no length is a file if the page's player knows its end.
    if (found.kind === 'file' || (found.mayBeFile && request.durationSeconds)) return found;
    throw needsHost('live');
  }
  if ('kind' in found) throw isErrorPage(url, request) ? notMedia(url) : needsHost('page');
  const format = manifestFormatOf(found.text);
  if (format) return { format, url, manifest: found, loader };
  const kind = sniffText(found.text.slice(0, 65_536));
  if (kind === 'subtitles') return subtitleTrackOf(found.text);
  throw kind === undefined || kind === 'html' ? notMedia(url) : needsHost('live');
}

function asFile(source: Awaited<ReturnType<typeof identify>>): OpenReply {
  if ('reply' in source) return source;
  throw new ReelinError('unsupported', 'Sound from an address of its own can join only a file, and must be one.');
}

/** Has the page itself fetch what its server does not have, as when only its service worker knows the address. */
async function throughPage(failure: unknown, task: BrowserTask, services: WorkerServices): ReturnType<typeof download> {
  if (!mayOnlyPageHave(failure, task.request)) throw failure;
  services.log(`Asking the page for it, as the server failed: ${failure.message}`);
  return download(task, { ...services, fetcher: browserFetcher(task, services.log, true) }).catch((error) => {
    services.log(`The page failed too: ${error.message}`);
    throw hasCode(error, 'needs_host', 'disk_full') ? error : failure;
  });
}

/** The extension's own requests would go round a proxy that only the tab's container or private window has. */
function checkTabProxy({ session }: JobRequest): void {
  if (Object.values(session?.routes ?? {}).some(({ isTabsOwn }) => isTabsOwn))
    throw new ReelinError(
      'browser_only',
      'This page came through a proxy that only its container or private window has. Nothing was fetched around it.',
    );
}
