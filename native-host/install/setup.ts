import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { ReelinError } from '../../shared/basics/errors.ts';
import { HOST_NAME } from '../../shared/protocol/identity.ts';
import { nameNotFound } from '../../shared/text/suggest.ts';
import { readJson, writeJson } from '../platform/files.ts';
import { findProgram } from '../platform/locate.ts';
import { BROWSERS, type Browser, hostManifest, type Registration, registrationsOf, signsOf } from './browsers.ts';
import { writeHostFiles } from './host-files.ts';
import { inHostFolder, launcherPath, registry, type System, tryCommand } from './system.ts';

export const PROFILE_LABEL = 'Chromium profile';

export interface Wishes {
  browsers?: string[];
  profiles?: string[];
  /** Of Chromium extensions that may use the host as well, such as a store's copy. */
  extensionIds?: string[];
}

/** What setup has done, for doctor and uninstall. */
export interface Recorded extends Registration {
  /** The topmost folder that had to be made for the manifest. */
  madeFolder?: string;
  extensionIds?: string[];
}

/** Registers the host with the named browsers and profiles, or else with every browser that is installed. */
export function setUp(
  system: System,
  { browsers = [], profiles = [], extensionIds = [] }: Wishes,
): Promise<Recorded[]> {
  const bad = extensionIds.find((id) => !/^[a-p]{32}$/.test(id));
  if (bad) throw new ReelinError('bad_request', `“${bad}” is not an extension’s id, which is 32 letters from a to p.`);
  const named = browsers.map(browserById);
  // With a profile, the browser's name only says whose it is.
  const chosen =
    profiles.length > 0
      ? named.filter(({ family }) => family === 'firefox')
      : named.length > 0
        ? named
        : defaultBrowsers(system);
  const ofProfile = (profile: string): Registration[] =>
    // On Windows the registry serves all profiles.
    system.platform === 'win32'
      ? registrationsOf(browserById('chrome'), system)
      : [
          {
            label: PROFILE_LABEL,
            family: 'chromium',
            manifestPath: resolve(profile, 'NativeMessagingHosts', `${HOST_NAME}.json`),
          },
        ];
  const wanted = [...chosen.flatMap((browser) => registrationsOf(browser, system)), ...profiles.flatMap(ofProfile)];
  return register(system, wanted, extensionIds);
}

/** Makes the host known to browsers. */
export async function register(system: System, wanted: Registration[], newIds: string[] = []): Promise<Recorded[]> {
  await writeHostFiles(system);
  const earlier = await recordedRegistrations(system);
  const extensionIds = [...new Set([...earlier.flatMap((each) => each.extensionIds ?? []), ...newIds])];
  const done: Recorded[] = [];
  try {
    for (const registration of wanted) {
      const { family, manifestPath, registryKey } = registration;
      const made = mkdirSync(dirname(manifestPath), { recursive: true });
      const madeFolder = made ?? [...done, ...earlier].find((each) => each.manifestPath === manifestPath)?.madeFolder;
      done.push({ ...registration, madeFolder, extensionIds });
      writeFileSync(
        manifestPath,
        `${JSON.stringify(hostManifest(family, launcherPath(system), extensionIds), undefined, 2)}\n`,
      );
      if (registryKey && tryCommand(registry.set(registryKey, manifestPath)) === undefined)
        throw new ReelinError('file_error', `The registry key ${registryKey} could not be written.`);
    }
  } finally {
    await writeJson(recordPath(system), distinct([...earlier, ...done]));
  }
  return done;
}

export async function recordedRegistrations(system: System): Promise<Recorded[]> {
  return (await readJson<Recorded[]>(recordPath(system))) ?? [];
}

export function installedBrowsers(system: System): Browser[] {
  // A registry key for a browser that is not there does no harm.
  if (system.platform === 'win32') return [...BROWSERS];
  return BROWSERS.filter(
    (browser) =>
      signsOf(browser, system).some((path) => existsSync(path)) || browser.programs.some((name) => findProgram(name)),
  );
}

/** With no browser yet, the common ones are registered, so that the order of installing does not matter. */
export function defaultBrowsers(system: System): Browser[] {
  const installed = installedBrowsers(system);
  return installed.length > 0 ? installed : ['chrome', 'chromium', 'firefox'].map(browserById);
}

/** Without repeats, as several browsers may share one manifest. */
export function distinct<Each extends Registration>(registrations: Each[]): Each[] {
  return [...new Map(registrations.map((each) => [`${each.label} ${each.manifestPath}`, each])).values()];
}

function browserById(id: string): Browser {
  const browser = BROWSERS.find((known) => known.id === id.toLowerCase());
  if (browser) return browser;
  throw nameNotFound(
    'browser',
    id,
    BROWSERS.map((known) => known.id),
  );
}

function recordPath(system: System): string {
  return inHostFolder(system, 'registrations.json');
}
