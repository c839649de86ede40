import { readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { hasCode } from '../../shared/protocol/errors.ts';
import type { SessionCookie } from '../../shared/protocol/session.ts';
import { readCookieFile, writeCookieFile } from '../../shared/text/cookie-file.ts';
import type { JobContext } from '../jobs/context.ts';
import { openGateway } from '../transfer/gateway.ts';
import { checkMayGoDirect } from '../transfer/http/tab-proxy.ts';
import { type RunOptions, runTool } from './run.ts';
import { commonArguments } from './yt-dlp-arguments.ts';
import { ytDlpFailure } from './yt-dlp-errors.ts';
import { pluginOptions } from './yt-dlp-plugins.ts';
import { ytDlpConfig } from './yt-dlp-session.ts';

/** What yt-dlp works from: an address, or else what it has said of that earlier. */
interface Subject {
  url: string;
  cookies: SessionCookie[];
  description?: object;
}

export interface Ran {
  stdout: string;
  stderr: string;
  /** Those that it was given, and those that the site has set since. */
  cookies: SessionCookie[];
  failure?: Error;
}

/** Runs yt-dlp on the engine's own network: through its proxy and guard, and with its trust. */
export async function runYtDlp(
  subject: Subject,
  args: string[],
  context: JobContext,
  options: Omit<RunOptions, 'signal'> = {},
): Promise<Ran> {
  const { network, settings, isGuarded, signal } = context;
  checkMayGoDirect(context.tabProxy, settings, 'yt-dlp');
  const trust = await network.trust(settings);
  for (let authorities = await trust.bundle(); ; ) {
    const { tunnels, ...ran } = await runOnce(subject, args, authorities, context, options);
    if (!/CERTIFICATE_VERIFY_FAILED|curl: \(60\)/.test(ran.stderr)) return ran;
    // By connecting once itself, the engine fetches any intermediate certificate that a server leaves out.
    const meetings = [...tunnels].map(async (origin) => {
      const peer = await network.peer(new URL(origin), settings, isGuarded);
      (await peer.connect(signal)).destroy();
    });
    await Promise.allSettled(meetings);
    const before = authorities;
    authorities = await trust.bundle();
    if (authorities === before) return ran;
  }
}

/** For a dry run. */
export async function ytDlpCommand(args: string[], context: JobContext): Promise<string[]> {
  return ['yt-dlp', ...(await leadingArguments('ADDRESS_AND_HEADERS', 'COOKIES', context)), ...args];
}

async function leadingArguments(configPath: string, cookiesPath: string, context: JobContext): Promise<string[]> {
  const runtime = await context.tools.jsRuntime();
  const jsRuntime = runtime && `${runtime.name}:${runtime.path}`;
  return commonArguments({ jsRuntime, retries: context.settings.retries, configPath, cookiesPath });
}

/** Whatever is secret reaches yt-dlp in user-only files, which last no longer than the run. */
async function runOnce(
  { url, cookies, description }: Subject,
  more: string[],
  authorities: string,
  context: JobContext,
  options: Omit<RunOptions, 'signal'>,
): Promise<Ran & { tunnels: Set<string> }> {
  const { tools, settings, request, scratchDir, signal } = context;
  const program = tools.path('yt-dlp');
  const version = (await tools.version('yt-dlp')) ?? '';
  const plugins = await pluginOptions(settings.ytDlpPlugins, version, scratchDir);
  const paths = ['yt-dlp.conf', 'cookies.txt', 'info.json'].map((name) => join(context.secretDir, name));
  const [configPath = '', cookiesPath = '', infoPath = ''] = paths;
  const authoritiesPath = join(scratchDir, 'authorities.pem');
  const gateway = await openGateway(context);
  try {
    // An address starts with http, so it cannot pass for an option. A `--` here would swallow the command line as well.
    const words = ['--proxy', gateway.url, ...(description ? ['--load-info-json', infoPath] : [new URL(url).href])];
    await writeFile(configPath, ytDlpConfig(request.session, words), { mode: 0o600 });
    await writeFile(cookiesPath, writeCookieFile(cookies), { mode: 0o600 });
    await writeFile(authoritiesPath, authorities);
    if (description) await writeFile(infoPath, JSON.stringify(description), { mode: 0o600 });
    const args = [...(await leadingArguments(configPath, cookiesPath, context)), ...plugins.words, ...more];
    context.log(`Running yt-dlp ${version} to ${description ? 'fetch' : 'find'} the video.`);
    context.log(`yt-dlp ${args.join(' ')}`, 'debug');
    const trusted = ['SSL_CERT_FILE', 'CURL_CA_BUNDLE', 'REQUESTS_CA_BUNDLE'].map((name) => [name, authoritiesPath]);
    const env = { no_proxy: '', NO_PROXY: '', ...Object.fromEntries(trusted), ...plugins.env };
    const { exitCode, stdout, stderr } = await runTool(program, args, { cwd: scratchDir, ...options, env, signal });
    if (stderr) context.log(stderr, 'warn');
    const reported = exitCode === 0 ? undefined : ytDlpFailure(stderr, await tools.statusOf('yt-dlp'));
    // All that yt-dlp sees of a server that the gateway could not reach is a closed connection.
    const failure = reported && (gateway.refusal ?? ((hasCode(reported, 'network') && gateway.failure) || reported));
    const kept = readCookieFile(await readFile(cookiesPath, 'utf8'));
    return { stdout, stderr, failure, cookies: kept, tunnels: gateway.tunnels };
  } finally {
    gateway.close();
    await Promise.all(paths.map((path) => rm(path, { force: true })));
  }
}
