import { poll } from '../../scripts/steps/browser.ts';
import { separateHls } from '../support/media.ts';
import { hlsPage, isPlaying, press, visitSite } from '../support/pages.ts';

/** Links for players: the menus, the question about the local network, the QR code, and the list of open links. */
export async function players(app, shoot) {
  const options = await app.open('options.html#players');
  await shoot('options-players-empty', options, { width: 1000 });
  const tab = await visitSite(app, hlsPage(`'master.m3u8'`), separateHls());
  await isPlaying(tab);
  await poll(tab.button.first);
  await tab.button.choose('Copy player link');
  await poll(async () => (await tab.button.first()).message);
  await shoot('button-link-copied', tab.page, { width: 720, height: 560 });
  const popup = await tab.popup();
  await press(popup, 'Send to');
  await shoot('popup-players', popup);
  await press(popup, 'QR code for a phone');
  await poll(() => popup.$('.phone h3'));
  await shoot('popup-local-network', popup);
  await press(popup, 'Allow');
  await poll(() => popup.$('.qr'));
  await shoot('popup-qr-code', popup);
  await options.bringToFront();
  await poll(() => options.$('.endpoint .tag'));
  await shoot('options-players', options, { width: 1000 });
  await shoot('options-players-phone', options, { width: 360 });
  await app.host.cli(['restream', 'end', '--all']);
}
