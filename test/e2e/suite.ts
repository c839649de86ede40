import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, describe } from 'vitest';
import { openSession } from '../support/browser-session.ts';
import { fakeDesktop } from '../support/desktop.ts';
import { createHost } from '../support/host.ts';
import { serveReleases } from '../support/releases.ts';
import { access } from './suites/access.ts';
import { automation } from './suites/automation.ts';
import { binding } from './suites/binding.ts';
import { detection } from './suites/detection.ts';
import { download } from './suites/download.ts';
import { editions } from './suites/editions.ts';
import { endpoints } from './suites/endpoints.ts';
import { feeding } from './suites/feeding.ts';
import { firstRun } from './suites/first-run.ts';
import { hotlinks } from './suites/hotlinks.ts';
import { inTheBrowser } from './suites/in-the-browser.ts';
import { manager } from './suites/manager.ts';
import { oneClick } from './suites/one-click.ts';
import { options } from './suites/options.ts';
import { placement } from './suites/placement.ts';
import { probe } from './suites/probe.ts';
import { remote } from './suites/remote.ts';
import { restreaming } from './suites/restreaming.ts';
import { session } from './suites/session.ts';
import { surfaces } from './suites/surfaces.ts';
import { withoutHost } from './suites/without-host.ts';

/** The one browser suite: the built extension, a real host, and loopback sites. */
export function browserSuite(name) {
  // The last test of `download` quits the browser, and that of `withoutHost` sets the host up.
  inBrowser(
    name,
    {
      detection,
      binding,
      feeding,
      placement,
      probe,
      session,
      hotlinks,
      restreaming,
      surfaces,
      oneClick,
      options,
      manager,
      automation,
      access,
      download,
    },
    { hasHost: true, allowsPrivate: true },
  );
  inBrowser(name, { endpoints, remote, inTheBrowser, withoutHost, firstRun }, { hasHost: false });
  describe('editions', () => editions({ name }));
}

/** Starting a browser takes as long as several tests, so suites share one. */
function inBrowser(name, suites, setup) {
  describe(setup.hasHost ? 'with the host' : 'with no host', () => {
    const desktop = fakeDesktop();
    const host = createHost(desktop.env);
    const app = { name, host, desktop, downloads: join(host.folder, 'Downloads') };
    beforeAll(async () => {
      Object.assign(app, { releases: await serveReleases(host) });
      for (const folder of [app.downloads, host.home]) mkdirSync(folder);
      Object.assign(app, await openSession(name, host, setup));
    });
    afterEach(() => app.reset?.());
    afterAll(async () => {
      await app.close?.();
      await host.close();
    });
    describe.each(Object.keys(suites))('%s', (key) => {
      // Through the engine, since a write of its own could undo one made behind its back.
      beforeAll(async () => {
        const defaults = Object.keys(await host.call('settings.get')).map((setting) => [setting, null]);
        await host.call('settings.setMany', { values: { ...Object.fromEntries(defaults), retryDelayMs: 20 } });
      });
      suites[key](app);
    });
  });
}
