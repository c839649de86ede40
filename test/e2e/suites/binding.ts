import { createCipheriv } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { expect, test } from 'vitest';
import { expectSource } from '../../support/judge.ts';
import { convert, filesIn, hls, playlist, segments, source } from '../../support/media.ts';
import {
  filePage,
  hlsPage,
  html,
  isFromBrowser,
  isPlaying,
  press,
  savedBy,
  VIDEO,
  visitSite,
} from '../../support/pages.ts';
import { CLIPS, clipFiles, feedPage, HLS_JS, script } from '../../support/player-pages.ts';

const film = readFileSync(source());
const spot = filesIn(convert('-t 5 -c copy -movflags +faststart spot.mp4'))['spot.mp4'];

/** The button saves the video that it sits on. */
export function binding(app) {
  const save = (tab, index = 0) => savedBy(app.host, () => tab.button.press(undefined, index));
  const labels = (tab) => async () => (await tab.button.all()).map(({ text }) => text);

  test.for([
    ['files', `element.src = 'clips/' + index + '/v.mp4'`],
    [
      'streams',
      `element.hls?.destroy(); element.hls = new Hls(); element.hls.loadSource('clips/' + index + '/s.m3u8'); element.hls.attachMedia(element)`,
    ],
  ])(
    'in a feed of %s that recycles muted loops, it is the post that shows, under that post’s name',
    async ([, load]) => {
      const tab = await visitSite(app, feedPage(load), clipFiles());
      for (const index of [0, 1, 2, 3]) {
        await tab.page.evaluate((at) => show(at), index);
        await expect
          .poll(async () => (await tab.rows())[0])
          .toMatchObject({ title: `Post number ${index}`, playerSeconds: expect.any(Number) });
        if (index % 2) continue;
        const job = await save(tab);
        await expectSource(job, undefined, CLIPS[index]);
        expect(basename(job.files[0])).toMatch(new RegExp(`^Post number ${index}\\b`));
      }
      const popup = await tab.popup();
      await expectSource(await savedBy(app.host, () => press(popup, 'Download')), undefined, CLIPS[3]);
    },
  );

  test('players whose folders differ only by a number keep their own, beside one that is only fetched ahead', async () => {
    const code = `
      for (const name of ['s.m3u8', 's0.ts']) await (await fetch('clips/2/' + name)).arrayBuffer();
      const players = [...document.querySelectorAll('video')].map((element) => { const player = new Hls(); player.attachMedia(element); return player; });
      for (const index of [1, 0]) players[index].loadSource('clips/' + index + '/s.m3u8');`;
    const tab = await visitSite(app, html(VIDEO + VIDEO + HLS_JS + script(code)), clipFiles());
    await expect.poll(labels(tab)).toEqual(['180p', '180p']);
    for (const index of [0, 1]) await expectSource(await save(tab, index), undefined, CLIPS[index]);
    expect((await tab.rows()).at(-1)).toMatchObject({ url: tab.url('clips/2/s.m3u8'), minor: 'extra' });
  });

  test('where nothing tells two streams apart, it opens the list instead of guessing', async () => {
    const key = Buffer.alloc(16, 5);
    const locked = (body) => {
      const cipher = createCipheriv('aes-128-cbc', key, Buffer.alloc(16));
      return Buffer.concat([cipher.update(body), cipher.final()]);
    };
    const list = playlist([`#EXT-X-KEY:METHOD=AES-128,URI="/key",IV=0x${'0'.repeat(32)}`, segments(0, 12)]);
    const files = Object.entries(clipFiles()).map(([name, body]) => [
      name,
      name.endsWith('m3u8') ? list : locked(body),
    ]);
    const before = `<script type="module">for (const name of ['s.m3u8', 's0.ts']) await (await fetch('clips/1/' + name)).arrayBuffer(); play('clips/0/s.m3u8')</script>`;
    const page = hlsPage(`'none.m3u8'`, { before });
    const tab = await visitSite(app, page, { ...Object.fromEntries(files), key });
    await expect.poll(labels(tab)).toEqual(['Choose…']);
    await tab.button.press('Reelin cannot tell');
    await app.pageAt(`popup.html?tab=${tab.id}`);

    // Alone on its page, such a stream is the only one that it can be.
    const alone = await visitSite(app, hlsPage(`'clips/0/s.m3u8'`), { ...Object.fromEntries(files), key });
    await expectSource(await save(alone), undefined, CLIPS[0]);
  });

  test('“Saved” ends with its clip, though the next one’s address differs only by a token', async () => {
    const tab = await visitSite(
      app,
      filePage('v.mp4?token=0'),
      {},
      ({ name, url, send }) => name === 'v.mp4' && send(readFileSync(CLIPS[url.searchParams.get('token')])),
    );
    await expectSource(await save(tab), undefined, CLIPS[0]);
    await expect.poll(labels(tab)).toEqual(['Saved']);
    await tab.page.$eval('video', (element) => Object.assign(element, { src: 'v.mp4?token=1' }) && 0);
    await expect.poll(labels(tab)).toEqual(['180p']);
    await expectSource(await save(tab), undefined, CLIPS[1]);
  });

  test('and though the next stream has the very same address', async () => {
    let clip = 0;
    const list = () => playlist(segments(0, 12, `clips/${clip}/s`));
    const rule = ({ name, send }) => name === 'now.m3u8' && send(list(), { headers: { 'cache-control': 'no-store' } });
    const tab = await visitSite(app, hlsPage(`'now.m3u8'`), clipFiles(), rule);
    await expectSource(await save(tab), undefined, CLIPS[0]);
    clip = 1;
    await tab.page.evaluate(() => play('now.m3u8'));
    await expectSource(await save(tab), undefined, CLIPS[1]);
  });

  test.for([
    ['a class', { className: 'vjs-ad-playing' }],
    ['a badge', { badge: 'Ad · 0:05' }],
  ])('during an ad that is marked by %s, it means the programme', async ([, mark]) => {
    const page = hlsPage(`'s.m3u8'`)
      .replace('<video', '<div style="width:480px"><video')
      .replace('</video>', '</video></div>');
    const tab = await visitSite(app, page, { ...hls(), 'creative/41.mp4': spot });
    await isPlaying(tab);
    await expect.poll(labels(tab)).toEqual(['180p']);
    const interrupt = (element, { className = '', badge = '' }) => {
      player.destroy();
      element.parentElement.className = className;
      element.insertAdjacentHTML('afterend', `<span style="position:absolute;left:20px">${badge}</span>`);
      element.src = 'creative/41.mp4';
    };
    await tab.page.$eval('video', interrupt, mark);
    await expect.poll(async () => (await tab.rows()).map(({ minor }) => minor ?? 'main')).toEqual(['main', 'ad']);
    await expectSource(await save(tab));
  });

  test('a programme that waits under an ad is not taken for one', async () => {
    const over = 'style="position:absolute;left:0;top:0"';
    const ad = VIDEO.replace('<video', `<video src="41.mp4" ${over}`);
    const body = `<div style="position:relative;width:480px"><video src="v.mp4" width="480" height="270"></video>${ad}<b ${over}>Ad</b></div>`;
    const tab = await visitSite(app, html(body), { 'v.mp4': film, '41.mp4': spot });
    await expect.poll(async () => (await tab.rows()).map(({ minor }) => minor ?? 'main')).toEqual(['main', 'ad']);
    await expectSource(await save(tab));
  });

  test('a file that is not as long as the player’s is not called done', async () => {
    const tab = await visitSite(
      app,
      filePage('v.mp4'),
      { 'v.mp4': film },
      (exchange) => exchange.name === 'v.mp4' && !isFromBrowser(exchange) && exchange.send(spot),
    );
    await expect.poll(labels(tab)).toEqual(['180p']);
    expect(await save(tab)).toMatchObject({
      state: 'failed',
      files: [],
      error: { message: expect.stringMatching(/0:05 long.*0:12/) },
    });
  });

  test('every size of a <source> and every subtitle file is offered', async () => {
    const small = source({ size: '160x90' });
    const sizes =
      '<source src="low.mp4" size="90"><source src="high.mp4" size="180"><source src="high.webm" size="180"></video>';
    const code = `for (const name of [1, 2, 3, 4]) await (await fetch('subs/' + name + '.vtt')).text();`;
    const tab = await visitSite(
      app,
      html(VIDEO.replace('</video>', sizes) + script(code)),
      { 'low.mp4': readFileSync(small), 'high.mp4': film },
      ({ name, send }) => name.endsWith('.vtt') && send('WEBVTT\n\n00:00.000 --> 00:01.000\nWords\n'),
    );
    await expect
      .poll(async () => (await tab.rows()).map(({ kind }) => kind))
      .toEqual(['file', ...Array(4).fill('subtitles')]);
    await expectSource(await save(tab));
    await expectSource(await savedBy(app.host, () => tab.button.choose('90p')), undefined, small);
  });

  test('a playlist’s next track gets its own name, with Media Session and without', async () => {
    const song = filesIn(convert('-vn song.mp3'))['song.mp3'];
    const files = { 'Rain.mp3': song, 'Wind.mp3': song, '3.mp3': song };
    const tab = await visitSite(
      app,
      html('<audio controls autoplay muted src="Rain.mp3"></audio>', { title: 'Album' }),
      files,
    );
    const title = async () => (await tab.rows())[0]?.title;
    await expect.poll(title).toBe('Album');
    await tab.page.$eval('audio', (element) => Object.assign(element, { src: 'Wind.mp3' }) && 0);
    await expect.poll(title).toBe('Album - Wind');
    await tab.page.$eval('audio', (element) => {
      const name = () => Object.assign(navigator.mediaSession, { metadata: new MediaMetadata({ title: 'Snow' }) });
      Object.assign(element, { src: '3.mp3', loop: true, onplaying: () => setTimeout(name, 300) });
    });
    await expect.poll(title).toBe('Snow');
  });
}
