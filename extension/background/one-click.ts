import type { Preset } from '../../shared/jobs/request.ts';
import { effectiveChoice, listPresets } from '../../shared/settings/presets.ts';
import type { Settings } from '../../shared/settings/schema.ts';
import type { OneClick } from '../platform/picks.ts';
import { presetOfPick, presetPick, wishOf } from '../platform/picks.ts';
import type { Preferences } from '../platform/preferences.ts';
import type { Stored } from '../platform/stored.ts';
import type { DownloadOptions } from './messages.ts';

/** What one click saves on a page: the pick remembered for its site, or else what the settings say. */
export function oneClickOf(settings: Settings, sitePicks: Preferences['sitePicks'], pageUrl: string): OneClick {
  const all = listPresets(settings);
  const usual = all.find(({ id }) => id === settings.defaultPreset);
  const isDefaultInTheWay = usual !== undefined && !keepsPicture(usual);
  const [, stored] = Object.entries(sitePicks).find(([site]) => site === pickSiteOf(pageUrl)) ?? [];
  const storedPreset = presetOfPick(stored);
  const remembered = storedPreset && !all.some(({ id }) => id === storedPreset) ? undefined : stored;
  const pick = remembered ?? (isDefaultInTheWay ? presetPick(usual.id) : undefined);
  const basePreset = isDefaultInTheWay ? undefined : usual?.id;
  const offered = all.filter(({ id, origin }) => id === 'mp3' || origin !== 'built-in' || presetPick(id) === pick);
  return {
    pick,
    isRemembered: remembered !== undefined,
    basePreset,
    isDefaultInTheWay,
    choice: effectiveChoice({ preset: basePreset ?? '' }, settings),
    presets: offered.map(({ id, description, choice }) => ({
      id,
      description,
      label: id === choice.convertTo && id.length <= 4 ? id.toUpperCase() : id,
      choice: effectiveChoice({ preset: id }, settings),
    })),
  };
}

/** A download's options with the site's pick, unless they hold a pick of their own. */
export function withOneClick(
  given: DownloadOptions,
  { pick, isRemembered, isDefaultInTheWay }: OneClick,
): DownloadOptions {
  const namesTracks = ({ choice }: DownloadOptions): boolean => Boolean(choice?.quality ?? choice?.audioOnly);
  const { preset, choice } = wishOf(isRemembered ? pick : undefined);
  const options =
    given.preset || namesTracks(given) ? given : { ...given, preset, choice: { ...given.choice, ...choice } };
  // An empty id asks for no preset, not even the default one.
  return isDefaultInTheWay && !options.preset && namesTracks(options) ? { ...options, preset: '' } : options;
}

/** Has one click on a tab's site save `pick` from now on, or with none what it does elsewhere. */
export async function rememberPick(
  preferences: Stored<Preferences>,
  pageUrl: string,
  pick: string | undefined,
): Promise<void> {
  const site = pickSiteOf(pageUrl);
  await preferences.update((all) => {
    const others = Object.entries(all.sitePicks).filter(([each]) => each !== site);
    return { ...all, sitePicks: Object.fromEntries(pick && site ? [...others, [site, pick]] : others) };
  });
}

function pickSiteOf(pageUrl: string): string {
  return URL.canParse(pageUrl) ? new URL(pageUrl).hostname.replace(/^www\./, '') : '';
}

function keepsPicture({ choice: { audioOnly, convertTo = 'compatible' } }: Preset): boolean {
  return !audioOnly && convertTo === 'compatible';
}
