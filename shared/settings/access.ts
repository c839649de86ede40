import type { SettingKey } from './schema.ts';

export const PATH_SETTINGS: readonly SettingKey[] = [
  'downloadDir',
  'cookiesFile',
  'extraCertificates',
  'ffmpegPath',
  'ffprobePath',
  'ytDlpPath',
  'ytDlpPlugins',
];

/** These name a program or a path, or decide where credentials travel, so only the command line may change them. */
export const LOCAL_SETTINGS: readonly SettingKey[] = [
  ...PATH_SETTINGS,
  'player',
  'proxy',
  'allowPrivateAddresses',
  'transcribeCommand',
  'transcribeModel',
];
