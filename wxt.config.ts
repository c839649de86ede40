import { readFileSync } from 'node:fs';
import { defineConfig } from 'wxt';
import { iconImports } from './scripts/steps/icon-imports.ts';
import { extensionLicences } from './scripts/steps/licences.ts';
import { mp3WorkerFile } from './scripts/steps/mp3-worker.ts';
import { releasesUrl } from './scripts/steps/releases-url.ts';
import { noZodLocales } from './scripts/steps/zod-locales.ts';
import { CHROME_PUBLIC_KEY } from './shared/protocol/identity.ts';

const icons = Object.fromEntries([16, 32, 48, 128].map((size) => [size, `icons/${size}.png`]));

export default defineConfig({
  srcDir: 'extension',
  publicDir: 'extension/public',
  manifestVersion: 3,
  imports: false,
  vite: () => ({
    plugins: [iconImports(), noZodLocales()],
    worker: { format: 'es', plugins: () => [noZodLocales(), mp3WorkerFile()] },
    define: { REELIN_RELEASES_URL: JSON.stringify(releasesUrl()) },
    build: { modulePreload: { polyfill: false } },
  }),
  // Firefox's manifest is made from this one, in scripts/steps/build-extension.ts.
  manifest: {
    name: 'Reelin',
    description: '__MSG_description__',
    default_locale: 'en',
    icons,
    // The popup's page is copied as it is. As an entrypoint it would get an empty module to load.
    action: { default_icon: icons, default_title: 'Reelin', default_popup: 'popup.html' },
    // docs/privacy.md says what each is for.
    permissions: [
      'alarms',
      'contextMenus',
      'cookies',
      'declarativeNetRequestWithHostAccess',
      'downloads',
      'nativeMessaging',
      'notifications',
      'offscreen',
      'proxy',
      'scripting',
      'storage',
      'unlimitedStorage',
      'webNavigation',
      'webRequest',
    ],
    host_permissions: ['http://*/*', 'https://*/*'],
    // The probe is registered at run time, so that it can be left out of chosen sites.
    content_scripts: [
      {
        matches: ['http://*/*', 'https://*/*'],
        js: ['watcher.js'],
        run_at: 'document_start',
        all_frames: true,
        match_about_blank: true,
        match_origin_as_fallback: true,
      },
    ],
    // Without this, Firefox would turn every http: request of the extension into https:. The MP3 encoder is WebAssembly.
    content_security_policy: { extension_pages: "script-src 'self' 'wasm-unsafe-eval'; object-src 'self'" },
    commands: { download: { suggested_key: { default: 'Alt+Shift+D' }, description: '__MSG_shortcut__' } },
    key: CHROME_PUBLIC_KEY,
    minimum_chrome_version: '120',
  },
  hooks: {
    // The source is one line for each string. Browsers want an object for each.
    'build:publicAssets': (_, files) => {
      const strings: Record<string, string> = JSON.parse(readFileSync('extension/locales/en.json', 'utf8'));
      const messages = Object.entries(strings).map(([key, message]) => [key, { message }]);
      files.push({ relativeDest: '_locales/en/messages.json', contents: JSON.stringify(Object.fromEntries(messages)) });
      files.push({ relativeDest: 'THIRD-PARTY-LICENSES.txt', contents: extensionLicences() });
    },
  },
});
