import { mkdir, mkdtemp, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Rule } from '../../shared/automation/rule.ts';
import { ReelinError } from '../../shared/protocol/errors.ts';
import type { Session } from '../../shared/protocol/session.ts';
import type { Settings } from '../../shared/settings/schema.ts';
import { cookiesFromFile } from '../../shared/text/cookie-file.ts';
import { decodeText } from '../../shared/text/decode.ts';
import { Tools } from '../tools/find.ts';
import { readJson, writeJson } from '../transfer/disk.ts';
import { Fetcher } from '../transfer/fetcher.ts';
import type { Governors } from '../transfer/governor.ts';
import type { Browsers } from '../transfer/http/browsers.ts';
import { jobTransport, pageTransport } from '../transfer/http/job-transport.ts';
import type { Network } from '../transfer/http/network.ts';
import { tabProxyOf } from '../transfer/http/tab-proxy.ts';
import type { SpeedLimit } from '../transfer/speed-limit.ts';
import type { JobContext, StoredRequest } from './context.ts';

/** What all jobs share. */
export interface Workshop {
  home: string;
  network: Network;
  browsers: Browsers;
  governors: Governors;
  speedLimit: SpeedLimit;
  readSettings(): Settings;
  readRules(): Rule[];
}

export type Own = Pick<
  JobContext,
  | 'request'
  | 'settings'
  | 'workDir'
  | 'secretDir'
  | 'signal'
  | 'stopSignal'
  | 'acceptsHoles'
  | 'meter'
  | 'log'
  | 'askForRenewal'
> & { onDescribed: JobContext['describe'] };

/** Sets up what the pipeline needs for one run, or for a look at a source. */
export async function openContext(
  { home, network, browsers, governors, speedLimit }: Workshop,
  { onDescribed, ...own }: Own,
): Promise<JobContext> {
  const { settings, workDir, secretDir, log } = own;
  const request = { ...own.request, session: await withCookiesFile(own.request, settings) };
  await mkdir(workDir, { recursive: true, mode: 0o700 });
  const starts = request.localFile ? [] : [request.url, request.listedBy].filter((url) => url !== undefined);
  const [scratchDir, tabProxy, ...guards] = await Promise.all([
    mkdtemp(join(workDir, 'scratch-')),
    request.localFile ? undefined : tabProxyOf(request, network, settings),
    ...starts.map((url) => network.mustGuard(url, settings)),
  ]);
  const isGuarded = Boolean(request.staysPublic) || guards.includes(true);
  const planPath = join(secretDir, 'plan.json');
  const about: JobContext['about'] = { names: {}, pictureUrl: request.pictureUrl };
  const pageName = request.browserId && request.session?.page;
  const page = pageName ? pageTransport(browsers.route(request.browserId, pageName), settings) : undefined;
  const fetching = { governors, speedLimit, settings, log };
  return {
    ...own,
    ...{ request, scratchDir, network, speedLimit, isGuarded, tabProxy, about },
    choice: request.choice ?? {},
    fetcher: new Fetcher({
      transport: jobTransport({
        network,
        settings,
        isGuarded,
        page,
        tabProxy,
        log,
        browser: browsers.route(request.browserId),
      }),
      session: request.session,
      ...fetching,
    }),
    pageFetcher: page && new Fetcher({ transport: page, session: undefined, ...fetching }),
    tools: new Tools(settings, home),
    savedPlan: { load: () => readJson(planPath), save: (plan) => writeJson(planPath, plan) },
    describe: (facts) => {
      if (facts.title) about.names.title = facts.title;
      onDescribed({ ...facts, title: request.names?.title || facts.title });
    },
  };
}

async function withCookiesFile(
  { url, session, browserId, localFile }: StoredRequest,
  { cookiesFile }: Settings,
): Promise<Session | undefined> {
  if (!cookiesFile || browserId || localFile || session?.cookies?.length) return session;
  const bytes = await readFile(cookiesFile).catch((cause) => {
    throw new ReelinError('file_error', `The cookiesFile ${cookiesFile} cannot be read.`, { cause });
  });
  return { ...session, cookies: cookiesFromFile(decodeText(bytes), url) };
}
