import type { Fetcher } from '../../../shared/fetching/fetcher.ts';
import type { Choice } from '../../../shared/jobs/request.ts';
import type { Lane } from '../../../shared/planning/plan.ts';
import type { PlannedStream } from '../../../shared/planning/planned-stream.ts';
import type { OpenReply } from '../../../shared/planning/sniff.ts';
import type { Probe } from '../../tools/ffmpeg/ffprobe.ts';
import type { FoundVideo } from '../../tools/yt-dlp/find.ts';
import type { TextTrack } from '../../tools/yt-dlp/tracks.ts';
import type { Task } from '../task/task.ts';
import type { ChosenFormats } from './site-choice.ts';
import type { StreamAccess } from './site-stream.ts';

/** What is to be fetched. The task's choice is now the one that the later stages go by. */
export type Selected = { task: Task } & (
  | SelectedStream
  | { kind: 'files'; files: SelectedFile[] }
  | { kind: 'local'; path: string; probed: Probe }
  | { kind: 'radio'; url: string; opened?: OpenReply }
  | { kind: 'broadcast'; url: string }
  | { kind: 'subtitles'; text: string }
  | { kind: 'site-formats'; site: SiteSelection & { chosen: ChosenFormats } }
  | { kind: 'site-subtitles'; site: SiteSelection }
);

interface SelectedStream {
  kind: 'stream';
  stream: PlannedStream;
  /** If yt-dlp has found it. Its segments then need a fetcher with yt-dlp's headers and cookies. */
  site?: SiteSelection & { fetcher: Fetcher };
}

/** Its `lane` says whether it brings the picture or the sound. A file that brings both has none. */
export interface SelectedFile {
  opened: OpenReply;
  lane?: Lane;
}

/** What was chosen on a site, which the result is later held against. */
export interface SiteSelection {
  found: FoundVideo;
  /** The user's own choice. */
  asked: Choice;
  /** Absent when only subtitles are fetched. */
  chosen?: ChosenFormats;
  /** Absent when yt-dlp fetches. */
  access?: StreamAccess;
  /** The subtitles that the site has in the wanted languages, and those of them that yt-dlp has to fetch. */
  texts: TextTrack[];
  textsToFetch: TextTrack[];
}
