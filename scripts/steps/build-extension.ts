import { cpSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { execa } from 'execa';
import { FIREFOX_EXTENSION_ID } from '../../shared/protocol/identity.ts';

const CHROME = '.output/chrome-mv3';
const FIREFOX = '.output/firefox-mv3';

const FIREFOX_SETTINGS = {
  gecko: {
    id: FIREFOX_EXTENSION_ID,
    strict_min_version: '140.0',
    // Mozilla counts what goes to the local host as transmitted.
    data_collection_permissions: { required: ['browsingActivity', 'websiteContent'] },
  },
  gecko_android: { strict_min_version: '142.0' },
};

/** Both browsers run the same code, so it is built once. Only the manifests differ. */
export async function buildExtension(): Promise<void> {
  const { failed, all } = await execa('wxt', ['build'], { preferLocal: true, all: true, reject: false });
  if (failed) throw new Error(`The extension could not be built:\n${all}`);
  rmSync(FIREFOX, { recursive: true, force: true });
  cpSync(CHROME, FIREFOX, { recursive: true });
  const chrome = JSON.parse(readFileSync(`${CHROME}/manifest.json`, 'utf8'));
  const firefox = {
    ...chrome,
    key: undefined,
    minimum_chrome_version: undefined,
    // Firefox names each request's proxy by itself, and its background is a page.
    permissions: chrome.permissions.filter((name: string) => name !== 'proxy' && name !== 'offscreen'),
    background: { scripts: [chrome.background.service_worker] },
    browser_specific_settings: FIREFOX_SETTINGS,
  };
  writeFileSync(`${FIREFOX}/manifest.json`, JSON.stringify(firefox));
}
