import { dirname, join } from 'node:path';
import { ReelinError } from '../../shared/basics/errors.ts';
import type { ToolStatus } from '../../shared/protocol/commands.ts';
import type { Settings } from '../../shared/settings/schema.ts';
import { readJson } from '../platform/files.ts';
import { findProgram, isProgram } from '../platform/locate.ts';
import { installCommand } from '../platform/packages.ts';
import { type Dialect, optionFor } from './ffmpeg/dialect.ts';
import { versionOf } from './version.ts';
import { findJsRuntime, type JsRuntime } from './yt-dlp/js-runtime.ts';

export type ToolName = ToolStatus['name'];

const TOOLS = {
  ffmpeg: { setting: 'ffmpegPath', variable: 'REELIN_FFMPEG', program: 'ffmpeg', versionFlag: '-version' },
  ffprobe: { setting: 'ffprobePath', variable: 'REELIN_FFPROBE', program: 'ffmpeg', versionFlag: '-version' },
  'yt-dlp': { setting: 'ytDlpPath', variable: 'REELIN_YT_DLP', program: 'yt-dlp', versionFlag: '--version' },
} as const;

const DAY_MS = 24 * 3600 * 1000;

/** yt-dlp's versions are dates, so they compare as text. */
const NEEDS_RUNTIME_SINCE = '2025.11.12';

/** Where Reelin keeps a program that it has installed itself. */
export function managedPath(home: string, name = 'yt-dlp'): string {
  return join(home, 'tools', process.platform === 'win32' ? `${name}.exe` : name);
}

/** Where the newest yt-dlp release that was seen is noted. */
export function latestReleasePath(home: string): string {
  return join(home, 'tools', 'latest.json');
}

/** Finds the outside programs: by setting, then environment variable, then Reelin's own folder, PATH and the usual ones. */
export class Tools {
  readonly #settings: Settings;

  readonly #home: string;

  constructor(settings: Settings, home: string) {
    this.#home = home;
    this.#settings = settings;
  }

  /** Throws an error that names the tool and the fix. */
  path(name: ToolName): string {
    const path = this.#find(name);
    if (path) return path;
    const named = this.#named(name);
    const problem = named ? `${name} is set to ${named}, which is not a program` : `${name} is not installed`;
    throw new ReelinError('tool_missing', `${problem}. To fix it: ${this.#fix(name)}`);
  }

  ffmpegOption(name: keyof Dialect): Promise<string[]> {
    return optionFor(this.path('ffmpeg'), name);
  }

  version(name: ToolName): Promise<string | undefined> {
    const path = this.#find(name);
    return path ? versionOf(path, TOOLS[name].versionFlag) : Promise.resolve(undefined);
  }

  /** What yt-dlp is to run YouTube's scripts with. Older releases have no use for one. */
  async jsRuntime(): Promise<JsRuntime | undefined> {
    const version = (await this.version('yt-dlp')) ?? '';
    return version >= NEEDS_RUNTIME_SINCE ? findJsRuntime(dirname(managedPath(this.#home))) : undefined;
  }

  status(): Promise<ToolStatus[]> {
    return Promise.all((['ffmpeg', 'ffprobe', 'yt-dlp'] as const).map((name) => this.statusOf(name)));
  }

  async statusOf(name: ToolName): Promise<ToolStatus> {
    const [version, path] = [await this.version(name), this.#find(name)];
    if (!version) return { name, fix: this.#fix(name) };
    if (name !== 'yt-dlp') return { name, version, path };
    const runtime = await this.jsRuntime();
    const lacksJsRuntime = version >= NEEDS_RUNTIME_SINCE && !runtime;
    const warning = lacksJsRuntime ? 'For all of YouTube it needs a JavaScript runtime, such as Deno.' : undefined;
    return {
      name,
      version,
      path,
      warning,
      jsRuntime: runtime && `${runtime.name} ${runtime.version}`,
      lacksJsRuntime,
      isManaged: path === managedPath(this.#home),
      isOutdated: await this.#isOutdated(version),
    };
  }

  /** Sites change so often that yt-dlp calls itself old after 90 days. A recent look at its releases knows better. */
  async #isOutdated(version: string): Promise<boolean> {
    const latest = await readJson<{ tag: string; checkedAt: number }>(latestReleasePath(this.#home));
    if (latest && (version < latest.tag || Date.now() - latest.checkedAt < 30 * DAY_MS)) return version < latest.tag;
    return Date.now() - Date.parse(version.slice(0, 10).replaceAll('.', '-')) > 90 * DAY_MS;
  }

  #named(name: ToolName): string | undefined {
    return this.#settings[TOOLS[name].setting] || process.env[TOOLS[name].variable] || undefined;
  }

  #find(name: ToolName): string | undefined {
    const named = this.#named(name);
    if (named) return isProgram(named) ? named : undefined;
    const ffmpeg = name === 'ffprobe' ? this.#named('ffmpeg') : undefined;
    return findProgram(name, [dirname(ffmpeg ?? managedPath(this.#home))]);
  }

  #fix(name: ToolName): string {
    const { setting, program } = TOOLS[name];
    if (this.#settings[setting]) return `reelin config unset ${setting}`;
    if (name === 'yt-dlp' && !this.#named(name)) return 'reelin tools install';
    const install = this.#named(name) ? undefined : installCommand([program])?.join(' ');
    return install ?? `reelin config set ${setting} PATH`;
  }
}
