import { ReelinError } from '../../../shared/basics/errors.ts';
import { describeIssue } from '../../../shared/basics/issues.ts';
import type { Endpoint } from '../../../shared/endpoints/endpoint.ts';
import { type EndpointFile, forExport, readEndpoints } from '../../../shared/endpoints/files.ts';
import { LOCAL_SETTINGS } from '../../../shared/settings/access.ts';
import { type SettingKey, type Settings, settingsSchema } from '../../../shared/settings/schema.ts';
import { checkNameTemplate } from '../../../shared/templates/name-template.ts';
import { type Preferences, preferencesSchema, SITE_RULE_KEYS } from '../../platform/preferences.ts';

const FORMAT_VERSION = 1;

/** The engine's settings that a browser may change. The site lists travel with the preferences. */
export const PORTABLE_KEYS: SettingKey[] = settingsSchema
  .keyof()
  .options.filter((key) => !LOCAL_SETTINGS.includes(key) && !SITE_RULE_KEYS.some((each) => each === key));

export interface Backup {
  preferences: Preferences;
  /** Absent from a backup that was made without the host. */
  settings?: Settings;
  endpoints: EndpointFile;
}

export function writeBackup(
  preferences: Preferences,
  settings: Settings | undefined,
  endpoints: Endpoint[],
  withSecrets: boolean,
): object {
  return {
    reelinBackup: FORMAT_VERSION,
    preferences,
    settings: settings && Object.fromEntries(PORTABLE_KEYS.map((key) => [key, settings[key]])),
    endpoints: forExport(endpoints, withSecrets),
  };
}

/** Checks all of it, so that a restore never stops halfway. */
export function readBackup(value: unknown): Backup {
  const { reelinBackup, preferences, settings, endpoints = [] } = Object(value);
  const refuse = (reason: string): never => {
    throw new ReelinError('bad_request', reason);
  };
  if (typeof reelinBackup !== 'number')
    refuse('This is not a backup of Reelin’s settings. Endpoint files are imported on the Endpoints page.');
  if (reelinBackup > FORMAT_VERSION)
    refuse('This backup was made by a newer Reelin. Update the extension to restore it.');
  const [own, engines] = [preferencesSchema.safeParse(preferences ?? {}), settingsSchema.safeParse(settings ?? {})];
  if (!own.success) return refuse(`The backup has a bad value: ${describeIssue(own.error)}.`);
  if (!engines.success) return refuse(`The backup has a bad value: ${describeIssue(engines.error)}.`);
  for (const [key, template] of Object.entries(engines.data))
    if (key.endsWith('Template')) checkNameTemplate(String(template));
  return { preferences: own.data, settings: settings ? engines.data : undefined, endpoints: readEndpoints(endpoints) };
}
