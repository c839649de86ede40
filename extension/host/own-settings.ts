import { hasCode, ReelinError } from '../../shared/basics/errors.ts';
import { describeIssue } from '../../shared/basics/issues.ts';
import type { Call } from '../../shared/protocol/caller.ts';
import type { Settings } from '../../shared/settings/schema.ts';
import { settingsSchema } from '../../shared/settings/schema.ts';
import type { EngineMemory, Preferences } from '../platform/preferences.ts';
import { readLeniently } from '../platform/preferences.ts';
import type { Stored } from '../platform/stored.ts';
import { t } from '../platform/strings.ts';

/** The engine's settings that also hold for what the browser saves by itself. */
const KEYS = [
  'subfolder',
  'nameTemplate',
  'filmTemplate',
  'episodeTemplate',
  'songTemplate',
  'nameTag',
  'langTagRules',
  'asciiNames',
  'presets',
  'defaultPreset',
  'tags',
  'quality',
  'container',
  'audioLanguages',
  'subtitleLanguages',
  'subtitleFormat',
  'skipAds',
  'simultaneousJobs',
] as const;

/** The browser's copy of those settings. It follows the host's, and what is changed while there is none goes to it later. */
export class OwnSettings {
  readonly #preferences: Stored<Preferences>;
  readonly #memory: Stored<EngineMemory>;
  readonly #parsed = new WeakMap<EngineMemory, Settings>();

  constructor(preferences: Stored<Preferences>, memory: Stored<EngineMemory>) {
    this.#preferences = preferences;
    this.#memory = memory;
  }

  async get(): Promise<Settings> {
    const [{ siteMode, blockedSites, allowedSites }, memory] = await Promise.all([
      this.#preferences.get(),
      this.#memory.get(),
    ]);
    const settings =
      this.#parsed.get(memory) ?? readLeniently(settingsSchema)({ quality: memory.quality, ...memory.settings });
    this.#parsed.set(memory, settings);
    return { ...settings, siteMode, blockedSites, allowedSites };
  }

  /** `null` restores a default. */
  async set(changes: Record<string, unknown>): Promise<Settings> {
    const keys = Object.keys(changes);
    if (!keys.every((key) => KEYS.some((own) => own === key))) throw new ReelinError('needs_host', t('takesHost'));
    const given = Object.entries({ ...(await this.get()), ...changes }).filter(([, value]) => value !== null);
    const { data, error } = settingsSchema.safeParse(Object.fromEntries(given));
    if (error) throw new ReelinError('bad_request', describeIssue(error));
    const changed = Object.fromEntries(Object.entries(data).filter(([key]) => keys.includes(key)));
    await this.#memory.update((memory) => ({
      ...memory,
      settings: { ...memory.settings, ...changed },
      unsentSettings: [...new Set([...memory.unsentSettings, ...keys])],
    }));
    return this.get();
  }

  /** Presets join those that the host has. If it refuses a value, its own stands. */
  async sendUnsent(call: Call): Promise<void> {
    const { unsentSettings, settings } = await this.#memory.get();
    if (unsentSettings.length === 0) return;
    const passOver = (error: unknown): unknown => hasCode(error, 'engine_unavailable') && Promise.reject(error);
    for (const preset of unsentSettings.includes('presets') ? (await this.get()).presets : [])
      await call('presets.save', preset).catch(passOver);
    for (const key of unsentSettings)
      if (key !== 'presets') await call('settings.set', { key, value: settings[key] }).catch(passOver);
    await this.#memory.update((memory) => ({ ...memory, unsentSettings: [] }));
  }

  async follow(hosts: Settings): Promise<void> {
    const settings = Object.fromEntries(KEYS.map((key) => [key, hosts[key]]));
    await this.#memory.update((memory) =>
      memory.unsentSettings.length > 0 || JSON.stringify(memory.settings) === JSON.stringify(settings)
        ? memory
        : { ...memory, settings },
    );
  }
}
