import { readFile } from 'node:fs/promises';
import { ReelinError } from '../../shared/basics/errors.ts';
import type { Governors } from '../../shared/fetching/governor.ts';
import { cookiesFromFile } from '../../shared/jobs/cookie-file.ts';
import type { Log } from '../../shared/jobs/log.ts';
import type { Session } from '../../shared/jobs/session.ts';
import type { Settings } from '../../shared/settings/schema.ts';
import { decodeText } from '../../shared/text/decode.ts';
import type { Browsers } from '../network/browsers.ts';
import type { Egress } from '../network/egress.ts';
import { fetcherOn } from '../network/job-fetcher.ts';
import { jobTransport, pageTransport } from '../network/job-transport.ts';
import type { Network } from '../network/network.ts';
import type { SpeedLimit } from '../network/speed-limit.ts';
import { tabProxyOf } from '../network/tab-proxy.ts';
import { Tools } from '../tools/tools.ts';
import type { Services, Uses } from './task/services.ts';
import type { Task, TaskRequest } from './task/task.ts';
import { Workspace } from './task/workspace.ts';

/** What all the tasks of one process share. */
export interface SharedServices {
  home: string;
  network: Network;
  browsers: Browsers;
  governors: Governors;
  speedLimit: SpeedLimit;
}

/** What the runner of a task brings to it. */
export interface TaskSetup extends Uses<'meter' | 'observer' | 'log' | 'signal' | 'stopSignal'> {
  request: TaskRequest;
  settings: Settings;
  acceptsHoles: boolean;
  workDir: string;
  /** A user-only folder for files that hold credentials. */
  secretDir: string;
}

export interface OpenTask {
  task: Task;
  services: Services;
}

/** Sets up one run of the pipeline, or an inspection. */
export async function openTask(setup: TaskSetup, shared: SharedServices): Promise<OpenTask> {
  const { settings, secretDir, meter, observer, log, signal, stopSignal } = setup;
  const session = await withCookiesFile(setup.request, settings);
  const request = { ...setup.request, session };
  const [workspace, egress] = await Promise.all([
    Workspace.open(setup.workDir, secretDir),
    egressFor(request, settings, shared),
  ]);
  const tools = new Tools(settings, shared.home);
  const ytDlp = { tools, egress, settings, session, scratchDir: workspace.scratchDir, secretDir, log, signal };
  const metadata = { names: {}, pictureUrl: request.pictureUrl };
  const { fetcher, pageFetcher } = fetchersFor(request, egress, log, shared);
  return {
    task: { request, choice: request.choice ?? {}, settings, acceptsHoles: setup.acceptsHoles, metadata },
    services: { fetcher, pageFetcher, egress, ytDlp, tools, workspace, meter, observer, log, signal, stopSignal },
  };
}

async function egressFor(
  request: TaskRequest,
  settings: Settings,
  { network, speedLimit }: SharedServices,
): Promise<Egress> {
  const starts = request.localFile ? [] : [request.url, request.listedBy].filter((url) => url !== undefined);
  const [tabProxy, ...guards] = await Promise.all([
    request.localFile ? undefined : tabProxyOf(request, network, settings),
    ...starts.map((url) => network.mustGuard(url, settings)),
  ]);
  const isGuarded = Boolean(request.staysPublic) || guards.includes(true);
  return { network, settings, speedLimit, isGuarded, tabProxy };
}

function fetchersFor(
  { browserId, session }: TaskRequest,
  egress: Egress,
  log: Log,
  { browsers, governors }: SharedServices,
): Uses<'fetcher' | 'pageFetcher'> {
  const { settings, speedLimit } = egress;
  const limits = { governors, speedLimit, settings, log };
  const pageName = browserId && session?.page;
  const page = pageName ? pageTransport(browsers.route(browserId, pageName), settings) : undefined;
  const transport = jobTransport(egress, { browser: browsers.route(browserId), page }, log);
  return { fetcher: fetcherOn(transport, session, limits), pageFetcher: page && fetcherOn(page, undefined, limits) };
}

async function withCookiesFile(
  { url, session, browserId, localFile }: TaskRequest,
  { cookiesFile }: Settings,
): Promise<Session | undefined> {
  if (!cookiesFile || browserId || localFile || session?.cookies?.length) return session;
  const bytes = await readFile(cookiesFile).catch((cause) => {
    throw new ReelinError('file_error', `The cookiesFile ${cookiesFile} cannot be read.`, { cause });
  });
  return { ...session, cookies: cookiesFromFile(decodeText(bytes), url) };
}
