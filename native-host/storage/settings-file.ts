import { statSync } from 'node:fs';
import { isAbsolute } from 'node:path';
import { commandWords } from '../../shared/automation/transcriber.ts';
import { ReelinError } from '../../shared/basics/errors.ts';
import { describeIssue } from '../../shared/basics/issues.ts';
import { PATH_SETTINGS } from '../../shared/settings/access.ts';
import { findPreset } from '../../shared/settings/presets.ts';
import { type SettingKey, type Settings, settingsSchema } from '../../shared/settings/schema.ts';
import { checkNameTemplate } from '../../shared/templates/name-template.ts';
import { nameNotFound } from '../../shared/text/suggest.ts';
import { defaultDownloadDir } from '../platform/download-folder.ts';
import { JsonFile } from './json-file.ts';

const storedSchema = settingsSchema.transform((settings) => ({
  ...settings,
  downloadDir: settings.downloadDir || defaultDownloadDir(),
}));

/** `settings.json` holds only what differs from the defaults. */
export class SettingsFile {
  readonly #file: JsonFile<Settings>;

  readonly #checkPlugins: (path: string) => void;

  /** `checkPlugins` throws unless yt-dlp would find a plugin at a path. */
  constructor(home: string, checkPlugins: (path: string) => void) {
    this.#checkPlugins = checkPlugins;
    this.#file = new JsonFile(home, 'settings.json', storedSchema);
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
    for (const [key, value] of changes) if (value !== null) check(key, value, this.#checkPlugins);
    const values = Object.fromEntries(changes.map(([key, value]) => [key, value ?? undefined]));
    if (values.defaultPreset)
      findPreset('presets' in values ? settingsSchema.parse(values) : this.read(), String(values.defaultPreset));
    this.#file.write(values);
    return this.read();
  }
}

/** The setting of this name, or else an error that suggests the nearest. */
export function settingKey(text: string): SettingKey {
  const keys = settingsSchema.keyof().options;
  const key = keys.find((known) => known === text);
  if (!key) throw nameNotFound('setting', text, keys);
  return key;
}

function check(key: SettingKey, value: unknown, checkPlugins: (path: string) => void): void {
  const result = settingsSchema.safeParse({ [key]: value });
  if (!result.success) throw new ReelinError('bad_request', describeIssue(result.error));
  if (key.endsWith('Template')) checkNameTemplate(String(value));
  if (key === 'transcribeCommand' && value) commandWords(String(value));
  if (PATH_SETTINGS.includes(key) && typeof value === 'string' && value !== '') {
    if (!isAbsolute(value)) throw new ReelinError('bad_request', `${key}: expected an absolute path`);
    if (key === 'ytDlpPlugins') return void checkPlugins(value);
    const stats = statSync(value, { throwIfNoEntry: false });
    if (key === 'downloadDir' ? stats && !stats.isDirectory() : !stats?.isFile()) {
      throw new ReelinError('bad_request', `${key}: ${value} is not a ${key === 'downloadDir' ? 'folder' : 'file'}`);
    }
  }
}
