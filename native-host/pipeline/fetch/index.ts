import { ReelinError } from '../../../shared/basics/errors.ts';
import { subtitleTrackOf } from '../../../shared/timeline/subtitles.ts';
import type { Selected } from '../select/index.ts';
import { absentSubtitles } from '../select/index.ts';
import type { Services } from '../task/services.ts';
import type { ArrivalListener, Fetched, FetchedFile, FetchedSegments, FileRun } from './fetched.ts';
import { asFetchedFile, fetchFiles } from './files.ts';
import { broadcastConnection } from './recording/broadcast.ts';
import { radioConnection } from './recording/radio.ts';
import type { Connect } from './recording/reconnect.ts';
import { recordBroadcast, recordRadio } from './recording/record.ts';
import { fetchSiteFormats, type SilentFailure } from './site-files.ts';
import { fetchSubtitles } from './site-subtitles.ts';
import { decipher, fetchStream } from './stream.ts';

export type { ArrivalListener, Connect, Fetched, FetchedFile, FetchedSegments, FileRun, SilentFailure };
export { broadcastConnection, decipher, radioConnection };

/** Gets what was selected onto the disk. It throws if a part is missing, unless the user accepts that. */
export async function fetchMedia(
  selected: Selected,
  services: Omit<Services, 'pageFetcher'>,
  listener: ArrivalListener,
): Promise<Fetched> {
  const { task } = selected;
  const fault = 'site' in selected ? selected.site?.chosen?.fault : undefined;
  if (fault && !task.acceptsHoles && task.choice.convertTo !== 'subtitles') throw new ReelinError('incomplete', fault);
  switch (selected.kind) {
    case 'stream': {
      const { stream, site } = selected;
      if (!site) return fetchStream(stream, task, services, listener);
      const { subtitles, notices } = await fetchSubtitles(site, services);
      const fetched = await fetchStream(stream, task, { ...services, fetcher: site.fetcher }, listener);
      return { ...fetched, subtitles, notices: [...fetched.notices, ...notices] };
    }
    case 'files':
      return fetchFiles(selected.files, task, services);
    case 'local':
      return asFetchedFile(selected.path, { probed: selected.probed }, task, services);
    case 'radio':
      return recordRadio(selected.url, selected.opened, task, services);
    case 'broadcast':
      return recordBroadcast(selected.url, task, services);
    case 'subtitles':
      return { kind: 'subtitles', task, subtitles: [subtitleTrackOf(selected.text)], isUnlabelled: true, notices: [] };
    case 'site-formats':
      return fetchSiteFormats(selected.site, task, services);
    case 'site-subtitles': {
      const { subtitles, notices, failure } = await fetchSubtitles(selected.site, services);
      if (failure && subtitles.length === 0) throw failure;
      return { kind: 'subtitles', task, subtitles, notices: [...absentSubtitles(selected.site), ...notices] };
    }
  }
}
