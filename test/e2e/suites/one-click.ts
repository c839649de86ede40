import { extname } from 'node:path';
import { afterEach, expect, test } from 'vitest';
import { probe } from '../../support/judge.ts';
import { master, separateHls } from '../../support/media.ts';
import { fill, hlsPage, press, savedBy, textOf, visitSite } from '../../support/pages.ts';

const GERMAN = '#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="sound",NAME="Deutsch",LANGUAGE="de",URI="a.m3u8?de"';

export function oneClick(app) {
  const visit = (files = {}, options = {}) =>
    visitSite(app, hlsPage(`'master.m3u8'`), { ...separateHls(), ...files }, undefined, options);
  const endingOf = async (start) => extname((await savedBy(app.host, start)).files[0]);
  const picked = (popup) => popup.$eval('.row select', ({ selectedOptions }) => selectedOptions[0].textContent);
  const label = async (tab) => (await tab.button.first())?.buttons[0].text;

  afterEach(async () => {
    await app.send('settings.set', { key: 'defaultPreset', value: null });
    await app.send('preferences.set', { changes: { sitePicks: {} } });
  });

  test('the button’s menu, the popup’s row and the context menu offer MP3 and the user’s own presets', async () => {
    await app.host.call('presets.save', { id: 'boxed', description: 'In Matroska', choice: { container: 'mkv' } });
    const tab = await visit();
    const popup = await tab.popup();
    await fill(popup, 'Quality', 'preset:boxed');
    expect(await endingOf(() => press(popup, 'Download'))).toBe('.mkv');
    await tab.page.bringToFront();
    expect(await endingOf(() => tab.button.choose('MP3'))).toBe('.mp3');
    expect(await endingOf(() => app.contextMenu(tab, 'video', 'preset:boxed'))).toBe('.mkv');
  });

  test('“Always on this site” holds for the button and the popup there, and nowhere else', async () => {
    const tab = await visit();
    const popup = await tab.popup();
    await fill(popup, 'Quality', 'preset:mp3');
    await press(popup, 'Always on this site');
    const again = await visit();
    await expect.poll(() => label(again)).toBe('MP3');
    expect(await endingOf(() => again.button.press())).toBe('.mp3');
    expect(await endingOf(() => again.button.choose('180p'))).toBe('.mp4');
    const elsewhere = await visit({}, { hostname: 'localhost' });
    await expect.poll(() => label(elsewhere)).toBe('180p');
    await again.page.bringToFront();
    await again.button.choose('Always on this site');
    await expect.poll(async () => (await tab.view()).preferences.sitePicks).toEqual({ '127.0.0.1': '180' });
  });

  test('the popup shows the default preset, and a height that is picked instead gives the picture', async () => {
    await app.send('settings.set', { key: 'defaultPreset', value: 'opus' });
    const popup = await (await visit()).popup();
    await expect.poll(() => picked(popup)).toBe('OPUS');
    await fill(popup, 'Quality', '180');
    const { files } = await savedBy(app.host, () => press(popup, 'Download'));
    expect((await probe(files[0])).kinds).toEqual(['video', 'audio']);
    await app.send('settings.set', { key: 'defaultPreset', value: 'compatible' });
    await expect.poll(() => textOf(popup, '.facts')).toContain('preset compatible');
  });

  test('a row’s details tick the sound that will be saved', async () => {
    const text = master().replace('#EXT-X-MEDIA', `${GERMAN}\n#EXT-X-MEDIA`);
    const popup = await (await visit({ 'master.m3u8': text })).popup();
    await press(popup, 'More choices');
    const ticks = () =>
      popup.$$eval('.details .check', (all) => all.map((each) => [each.textContent, each.control.checked]));
    await expect.poll(ticks).toEqual([
      ['German', false],
      ['English', true],
    ]);
  });
}
