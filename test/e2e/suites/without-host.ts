import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { registerHost } from '../../support/browser-session.ts';
import { expectSource } from '../../support/judge.ts';
import { hls, source } from '../../support/media.ts';
import { filePage, hlsPage, html, press, savedBy, textOf, VIDEO, visitSite } from '../../support/pages.ts';

const film = readFileSync(source());

export function withoutHost(app) {
  const saved = (name) => () =>
    existsSync(join(app.downloads, name)) && readFileSync(join(app.downloads, name)).equals(film);

  test('the welcome page opens on first install, and says what is missing', async () => {
    expect(app.firstPages).toContainEqual(expect.stringMatching(/options\.html#welcome$/));
    const welcome = await app.open('options.html#welcome');
    await expect.poll(() => textOf(welcome)).toMatch(/Welcome to Reelin[\s\S]*reelin setup/);
  });

  test('a direct file is saved by the browser’s own downloads', async () => {
    const tab = await visitSite(app, filePage('v.mp4', { title: 'No host: no matter' }), { 'v.mp4': film });
    await tab.button.press();
    await expect.poll(saved('No host - no matter.mp4')).toBe(true);
    const popup = await tab.popup();
    await expect.poll(() => textOf(popup, '.job')).toMatch(/Saved[\s\S]*has not checked it/);
  });

  test('so is a file that exists only in the page', async () => {
    const code = `document.querySelector('video').src = URL.createObjectURL(new Blob([Uint8Array.from(atob('${film.toString('base64')}'), (each) => each.charCodeAt(0))], { type: 'video/mp4' })); document.querySelector('video').onloadeddata = ({ target }) => URL.revokeObjectURL(target.src)`;
    const tab = await visitSite(app, html(`${VIDEO}<script>${code}</script>`, { title: 'In memory' }));
    await tab.button.press();
    await expect.poll(saved('In memory.mp4')).toBe(true);
  });

  test('the engine’s settings are disabled, with the reason, and the extension’s own work', async () => {
    const options = await app.open('options.html#downloads');
    await expect.poll(() => textOf(options)).toContain('belong to Reelin’s host, which is not connected');
    expect(await options.$$eval('main :is(input, select, button):enabled', (all) => all.length)).toBe(0);
    await press(options, 'Button and sites');
    await press(options, 'Floating button');
    await expect.poll(async () => (await app.view(-1)).preferences.showsButton).toBe(false);
  });

  test('a stream is listed under the setup screen, which goes by itself once setup has been run', async () => {
    const tab = await visitSite(app, hlsPage(`'s.m3u8'`), hls());
    await tab.button.press();
    await expect.poll(async () => (await tab.button.first()).message).toContain('reelin setup');
    const popup = await tab.popup();
    await expect.poll(() => textOf(popup, '.setup code')).toBe('reelin setup');
    expect(await popup.$$('[data-media-url]')).toHaveLength(1);
    await registerHost(app.host, app.name);
    await expect.poll(() => popup.$('.setup')).toBeNull();
    await expectSource(await savedBy(app.host, () => press(popup, 'Download')));
  });
}
