import { existsSync, readdirSync, statSync } from 'node:fs';
import { copyFile, mkdtemp, symlink } from 'node:fs/promises';
import { basename, delimiter, join } from 'node:path';
import { ReelinError } from '../../../shared/basics/errors.ts';

const HAS_PLUGIN_FLAGS_SINCE = '2025.02.19';

/**
 * How yt-dlp is to load the user's plugins and no others. `path` is a plugin (a zip file, or a folder that holds
 * `yt_dlp_plugins`), or a folder of those.
 */
export async function pluginOptions(
  path: string,
  version: string,
  scratchDir: string,
): Promise<{ words: string[]; env: NodeJS.ProcessEnv }> {
  if (!path) return { words: [], env: { YTDLP_NO_PLUGINS: '1' } };
  const plugins = pluginsAt(path);
  const env = { YTDLP_NO_PLUGINS: '' };
  if (version < HAS_PLUGIN_FLAGS_SINCE) {
    const searched = [...plugins, process.env.PYTHONPATH].filter(Boolean);
    return { words: [], env: { ...env, PYTHONPATH: searched.join(delimiter) } };
  }
  // yt-dlp loads everything in the folder that it is given, which for a lone plugin would be all its neighbours.
  const folder = await mkdtemp(join(scratchDir, 'plugins-'));
  for (const plugin of plugins) {
    const link = join(folder, basename(plugin));
    await (isArchive(plugin) ? copyFile(plugin, link) : symlink(plugin, link, 'junction'));
  }
  return { words: ['--no-plugin-dirs', '--plugin-dirs', folder], env };
}

/** The plugins at a path. It throws if there are none. */
export function pluginsAt(path: string): string[] {
  const isPlugin = (each: string): boolean => isArchive(each) || existsSync(join(each, 'yt_dlp_plugins'));
  const isFolder = statSync(path, { throwIfNoEntry: false })?.isDirectory();
  const inside = isFolder ? readdirSync(path).map((name) => join(path, name)) : [];
  const plugins = isPlugin(path) ? [path] : inside.filter(isPlugin);
  if (plugins.length > 0) return plugins;
  throw new ReelinError(
    'file_error',
    `ytDlpPlugins: there is no plugin at ${path}. A plugin is a zip file, or a folder that holds yt_dlp_plugins.`,
  );
}

function isArchive(path: string): boolean {
  return /\.(zip|whl|egg)$/i.test(path) && Boolean(statSync(path, { throwIfNoEntry: false })?.isFile());
}
