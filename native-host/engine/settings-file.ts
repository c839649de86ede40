import { readFileSync, statSync } from 'node:fs';
import { homedir } from 'node:os';
import { isAbsolute, join } from 'node:path';
import { commandWords } from '../../shared/automation/transcriber.ts';
import { ReelinError } from '../../shared/protocol/errors.ts';
import { describeIssue } from '../../shared/protocol/messages.ts';
import { PATH_SETTINGS } from '../../shared/settings/access.ts';
import { findPreset } from '../../shared/settings/presets.ts';
import { type SettingKey, type Settings, settingsSchema } from '../../shared/settings/schema.ts';
import { checkNameTemplate } from '../../shared/templates/name-template.ts';
import { nameNotFound } from '../../shared/text/suggest.ts';
import { pluginsAt } from '../tools/yt-dlp-plugins.ts';
import { KeptFile } from './kept-file.ts';

const storedSchema = settingsSchema.transform((settings) => ({
  ...settings,
  downloadDir: settings.downloadDir || defaultDownloadDir(),
}));

/** `settings.json` holds only what differs from the defaults. */
export class SettingsFile {
  readonly #file: KeptFile<Settings>;

  constructor(home: string) {
    this.#file = new KeptFile(home, 'settings.json', storedSchema);
  }

  read(): Settings {
    return this.#file.read();
  }

  /** `null` restores the default. */
  set(key: SettingKey, value: unknown): Settings {
    return this.setMany([[key, value]]);
  }

  /** One bad value refuses them all. */
  setMany(changes: [key: SettingKey, value: unknown][]): Settings {
    for (const [key, value] of changes) if (value !== null) check(key, value);
    const values = Object.fromEntries(changes.map(([key, value]) => [key, value ?? undefined]));
    if (values.defaultPreset)
      findPreset('presets' in values ? settingsSchema.parse(values) : this.read(), String(values.defaultPreset));
    this.#file.write(values);
    return this.read();
  }
}

export function settingKey(text: string): SettingKey {
  const keys = settingsSchema.keyof().options;
  const key = keys.find((known) => known === text);
  if (!key) throw nameNotFound('setting', text, keys);
  return key;
}

function check(key: SettingKey, value: unknown): void {
  const result = settingsSchema.safeParse({ [key]: value });
  if (!result.success) throw new ReelinError('bad_request', describeIssue(result.error));
  if (key.endsWith('Template')) checkNameTemplate(String(value));
  if (key === 'transcribeCommand' && value) commandWords(String(value));
  if (PATH_SETTINGS.includes(key) && typeof value === 'string' && value !== '') {
    if (!isAbsolute(value)) throw new ReelinError('bad_request', `${key}: expected an absolute path`);
    if (key === 'ytDlpPlugins') return void pluginsAt(value);
    const stats = statSync(value, { throwIfNoEntry: false });
    if (key === 'downloadDir' ? stats && !stats.isDirectory() : !stats?.isFile()) {
      throw new ReelinError('bad_request', `${key}: ${value} is not a ${key === 'downloadDir' ? 'folder' : 'file'}`);
    }
  }
}

/** Linux desktops name the folder in the user's language, and record that in user-dirs.dirs. */
function defaultDownloadDir(): string {
  try {
    const text = readFileSync(
      join(process.env.XDG_CONFIG_HOME || join(homedir(), '.config'), 'user-dirs.dirs'),
      'utf8',
    );
    const named = /^XDG_DOWNLOAD_DIR="(.+?)\/?"/m.exec(text)?.[1];
    if (named && named !== '$HOME') return named.replace('$HOME', homedir);
  } catch {
    // Other systems have no such file.
  }
  return join(homedir(), 'Downloads');
}
