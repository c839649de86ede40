import type { Fetcher } from '../../../shared/fetching/fetcher.ts';
import type { Meter } from '../../../shared/fetching/meter.ts';
import type { Log } from '../../../shared/jobs/log.ts';
import type { Egress } from '../../network/egress.ts';
import type { Tools } from '../../tools/tools.ts';
import type { YtDlp } from '../../tools/yt-dlp/run.ts';
import type { Workspace } from './workspace.ts';

/** Whoever runs a task, as far as the stages have anything to tell it. */
export interface Observer {
  /** Says what the source has turned out to be. */
  describe(facts: { title?: string; isLive?: boolean }): void;
  /** Asks the job's browser, if it is open, for a fresh address. If it has one, this run ends and another begins. */
  askForRenewal(): void;
}

/** All that a task's stages can reach between them. Each function names its own share, with `Uses`. */
export interface Services {
  fetcher: Fetcher;
  /** Has the job's page make the requests, if it has offered to. */
  pageFetcher?: Fetcher;
  /** For ffmpeg where it connects by itself. */
  egress: Egress;
  ytDlp: YtDlp;
  tools: Tools;
  workspace: Workspace;
  meter: Meter;
  observer: Observer;
  log: Log;
  /** Pause, cancel or shutdown. */
  signal: AbortSignal;
  /** Ends a recording, which is then saved. */
  stopSignal: AbortSignal;
}

export type Uses<Name extends keyof Services> = Pick<Services, Name>;
