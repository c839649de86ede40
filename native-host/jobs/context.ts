import type { ListItem } from '../../shared/protocol/inspection.ts';
import type { Choice, JobRequest } from '../../shared/protocol/request.ts';
import type { Settings } from '../../shared/settings/schema.ts';
import type { NameValues } from '../../shared/templates/name-values.ts';
import type { Log } from '../logs/logs.ts';
import type { Placement } from '../output/parts.ts';
import type { Plan } from '../sources/plan.ts';
import type { Source } from '../sources/resolve.ts';
import type { Tools } from '../tools/find.ts';
import type { Fetcher } from '../transfer/fetcher.ts';
import type { Network } from '../transfer/http/network.ts';
import type { TabProxy } from '../transfer/http/tab-proxy.ts';
import type { SpeedLimit } from '../transfer/speed-limit.ts';
import type { Meter } from './meter.ts';

/** What a rule has changed in a request. */
export type Ruled = Pick<JobRequest, 'choice' | 'outDir' | 'destination'> & { proxy?: string };

/** A request with what the engine itself adds to it. No client can set these. */
export interface StoredRequest extends JobRequest {
  /** For a conversion: the file to start from, and the name that its result keeps. */
  localFile?: string;
  stem?: string;
  /** For a job that only transcribes a saved file. */
  transcriptOf?: string;
  /** What it named itself, before the settings filled in the rest. A rule leaves that alone. */
  asked?: { choice?: Choice; hasFolder: boolean };
  ruled?: Ruled;
  /** The subscription that it comes from, and the least time between the starts of that one's jobs. */
  subscription?: string;
  gapMs?: number;
  /** How long its list says it is. */
  listedSeconds?: number;
  /** How many lists led to it. */
  listDepth?: number;
  /** It may fetch no private address, not even its own. */
  staysPublic?: boolean;
}

/** What the source has said of itself, for names, tags and sidecars. */
export interface About {
  names: NameValues;
  description?: string;
  /** For sound that has no tag of its own. */
  language?: string;
  pictureUrl?: string;
  coverPath?: string;
}

/** Everything that the pipeline's stages may use while one job runs. */
export interface JobContext {
  request: StoredRequest;
  about: About;
  choice: Choice;
  settings: Settings;
  /** Kept until the job is done or cancelled, so that it can resume. */
  workDir: string;
  /** For this run only. A tool orphaned by a crash can never write into a later run's folder. */
  scratchDir: string;
  /** A user-only folder for files that hold credentials. */
  secretDir: string;
  /** Pause, cancel or shutdown. */
  signal: AbortSignal;
  /** Ends a recording, which is then saved. */
  stopSignal: AbortSignal;
  /** The user chose to keep what there is. */
  acceptsHoles: boolean;
  fetcher: Fetcher;
  /** Has the job's page make the requests, if it has offered to. */
  pageFetcher?: Fetcher;
  /** The reply of a look at the source, which the job goes on with. */
  opened?: Extract<Source, { reply: unknown }>;
  network: Network;
  speedLimit: SpeedLimit;
  isGuarded: boolean;
  /** The proxy that the job's tab used, if the engine does not. */
  tabProxy?: TabProxy;
  tools: Tools;
  meter: Meter;
  /** The plan of an earlier run. It holds signed addresses, so it is kept with the job's secrets. */
  savedPlan: { load(): Promise<Plan | undefined>; save(plan: Plan): Promise<void> };
  log: Log;
  /** Asks the job's browser, if it is open, for a fresh address. If it has one, this run ends and another begins. */
  askForRenewal(): void;
  /** Tells the queue what the source turned out to be. */
  describe(facts: { title?: string; isLive?: boolean }): void;
}

/** A verified file that waits for its name. */
export interface Output {
  path: string;
  /** What follows the name: `.mp4`, or `.en.srt`. */
  ending: string;
  /** Counted from 1, when a job has several. */
  part?: number;
  /** What it holds of the presentation, if that is not simply all of it. */
  placements?: Placement[];
  /** It is the source's own file, byte for byte. */
  isOriginal?: boolean;
  /** It has its title, artist and source already. */
  isTagged?: boolean;
}

export interface Outcome {
  outputs: Output[];
  notices: string[];
  isIncomplete?: boolean;
  /** The source is a list, and each of these is to have a job. */
  items?: ListItem[];
}
