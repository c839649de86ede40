import { expect, test } from 'vitest';
import { oneClickOf, withOneClick } from '../../extension/background/one-click.ts';
import { effectiveChoice } from '../../shared/settings/presets.ts';
import { settingsSchema } from '../../shared/settings/schema.ts';

function saved(given, { defaultPreset = '', sitePicks = {}, pageUrl = 'https://www.talks.example/1' }) {
  const settings = settingsSchema.parse({ defaultPreset });
  const {
    quality,
    audioOnly = false,
    convertTo,
  } = effectiveChoice(withOneClick(given, oneClickOf(settings, sitePicks, pageUrl)), settings);
  return [audioOnly ? 'sound' : quality, convertTo].filter(Boolean).join(' ');
}

const mp3Here = { sitePicks: { 'talks.example': 'preset:mp3' } };

test.for([
  ['the site’s pick', {}, mp3Here, 'sound mp3'],
  ['a height over the site’s pick', { choice: { quality: 480 } }, mp3Here, '480'],
  ['the settings on another site', {}, { ...mp3Here, pageUrl: 'https://other.example/' }, 'best'],
  ['the settings where the pick’s preset is gone', {}, { sitePicks: { 'talks.example': 'preset:gone' } }, 'best'],
  ['the settings on a site named like a property', {}, { pageUrl: 'http://constructor/' }, 'best'],
  ['a height over a default preset with no picture', { choice: { quality: 480 } }, { defaultPreset: 'mp3' }, '480'],
  ['the site’s height over that too', {}, { defaultPreset: 'gif', sitePicks: { 'talks.example': '720' } }, '720'],
  [
    'a height under a default preset with a picture',
    { choice: { quality: 480 } },
    { defaultPreset: 'compatible' },
    '480 compatible',
  ],
  [
    'the sound under that preset too',
    { choice: { audioOnly: true } },
    { defaultPreset: 'compatible' },
    'sound compatible',
  ],
])('one click saves %s', ([, given, situation, result]) => {
  expect(saved(given, situation)).toBe(result);
});
