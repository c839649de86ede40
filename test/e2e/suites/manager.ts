import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { inBatches } from '../../../shared/protocol/lists.ts';
import { expectSource, probe } from '../../support/judge.ts';
import { bulky, range, source } from '../../support/media.ts';
import { chooseFile, fill, press, savedBy, textOf } from '../../support/pages.ts';
import { feed } from '../../support/sites.ts';

const film = readFileSync(source());
const small = source({ size: '160x90' });

export function manager(app) {
  const clear = async () => {
    for (const action of ['cancel', 'remove']) await app.host.call('jobs.act', { action, filter: {} });
  };
  const titles = (page) => () => page.$$eval('.job b', (all) => all.map(({ textContent }) => textContent));
  const row = async (page, title) =>
    `[data-job-id="${await page.$$eval('.job', (all, wanted) => all.find((each) => each.querySelector('b')?.textContent === wanted).dataset.jobId, title)}"]`;
  beforeAll(clear);

  test('links from a file, a drop and a paste are queued, ordered, followed across a restart, and cleared', async () => {
    const origin = await app.host.serve(
      { 'Slow.mp4': readFileSync(bulky(6)), 'Quick.mp4': film },
      ({ name, sendSlowly }) => name === 'Slow.mp4' && sendSlowly(100_000, { ranges: false }),
    );
    const page = await app.open('downloads.html');
    const path = join(app.host.folder, 'links.txt');
    writeFileSync(path, Buffer.from(`\ufeff# Talks\r\n  ${origin.url('Slow.mp4')} \r\n\r\nnot a link\r\n`, 'utf16le'));
    await fill(page, 'Start', 'paused');
    await chooseFile(page, path);
    await expect.poll(() => textOf(page, '.add .help')).toContain('line 4: not a link');
    await page.evaluate(
      (url) => {
        const dataTransfer = new DataTransfer();
        dataTransfer.setData('text/uri-list', url);
        document.body.dispatchEvent(
          Object.defineProperty(new Event('drop', { bubbles: true }), 'dataTransfer', { value: dataTransfer }),
        );
      },
      `${origin.url('Quick.mp4')}\n${origin.url('Gone.mp4')}`,
    );
    await press(page, 'Download all 3');
    await expect.poll(titles(page)).toEqual(['Slow', 'Quick', 'Gone']);
    await expect.poll(() => textOf(page, 'footer')).toMatch(/\d [GMT]B free in/);
    await press(page, 'Select Gone');
    await press(page, 'To the top');
    await expect.poll(titles(page)).toEqual(['Gone', 'Slow', 'Quick']);
    await page.focus(`${await row(page, 'Quick')} .about`);
    await page.evaluate(() =>
      document.activeElement.dispatchEvent(
        new KeyboardEvent('keydown', { key: 'ArrowUp', altKey: true, bubbles: true }),
      ),
    );
    await expect.poll(titles(page)).toEqual(['Gone', 'Quick', 'Slow']);
    await press(page, 'Select Gone');
    await press(page, 'Resume all');
    await expect
      .poll(() => textOf(page, '.job'))
      .toMatch(/^Slow\s+\d+% · \d+ kB\/s[\s\S]*(?=[\s\S]*Saved)(?=[\s\S]*Failed · .*404)/);
    await app.host.killEngine();
    await app.host.call('jobs.act', { action: 'pause', filter: {} });
    await expect.poll(() => textOf(page, '.job')).toMatch(/^Slow\s+Paused/);
    await press(page, 'Needs attention');
    await expect.poll(titles(page)).toEqual(['Gone']);
    origin.files['Gone.mp4'] = film;
    await press(page, 'Retry');
    await press(page, 'All');
    await fill(page, 'Search', 'gone');
    await expect.poll(() => textOf(page, '.job')).toMatch(/^Gone\s+Saved[^\n]*$/);
    await press(page, 'Show in folder');
    await expect.poll(app.desktop.opened).toContain(app.downloads);
    await fill(page, 'Search', '');
    await press(page, 'Cancel all');
    await press(page, 'Yes, cancel them');
    await expect.poll(() => textOf(page, '.job')).toContain('Cancelled');
    await press(page, 'Clear ended');
    await expect.poll(() => textOf(page, '.empty')).toContain('No downloads yet');
  });

  test('a long queue draws only the rows in view, and a range is selected across them', async () => {
    await inBatches(
      app.host.call,
      range(0, 1000).map((index) => ({ url: `http://127.0.0.1:9/${index}.mp4` })),
      { isPaused: true },
    );
    const page = await app.open('downloads.html');
    await press(page, 'Select 1');
    await page.$eval('.virtual', (list) => list.scrollTo(0, list.scrollHeight));
    await expect.poll(titles(page)).toContain('999');
    expect((await titles(page)()).length).toBeLessThan(60);
    await page.$eval('[aria-label="Select 998"]', (box) =>
      box.dispatchEvent(new MouseEvent('click', { shiftKey: true, bubbles: true })),
    );
    await expect.poll(() => textOf(page, '.bulk')).toContain('998 selected');
    await clear();
  });

  test('a feed is inspected, and the entries that are chosen become jobs that ask about a name', async () => {
    const origin = await app.host.serve(
      { 'v.mp4': film },
      feed('Lectures', { First: 'v.mp4?1', Second: 'v.mp4?2', Third: 'v.mp4?3' }),
    );
    for (const name of ['First', 'Third']) writeFileSync(join(app.downloads, `${name}.mp4`), 'old');
    await app.host.set('onConflict', 'ask');
    const page = await app.open('downloads.html');
    await fill(page, 'Links', origin.url('feed'));
    await press(page, 'Inspect');
    await press(page, 'Select none');
    for (const name of ['First', 'Third', 'Download 2']) await press(page, name, 'dialog');
    await expect
      .poll(() => textOf(page, '.job'))
      .toMatch(/First\s+Waiting for your answer[\s\S]*Third\s+Waiting for your answer/);
    for (const name of ['For all', 'Overwrite']) await press(page, name);
    await expect.poll(async () => (await textOf(page, '.job')).match(/Saved/g)).toHaveLength(2);
    expect(readFileSync(join(app.downloads, 'Third.mp4')).equals(film)).toBe(true);
    expect(existsSync(join(app.downloads, 'Second.mp4'))).toBe(false);
  });

  test('a page is inspected and saved in a chosen format, then played, renamed, collected, converted and deleted', async () => {
    const sources =
      '<source src="low.mp4" res="90"><source src="high.mp4" res="180"><track kind="subtitles" srclang="en" src="en.vtt">';
    const origin = await app.host.serve({
      'low.mp4': readFileSync(small),
      'high.mp4': film,
      'en.vtt': 'WEBVTT\n\n00:08.000 --> 00:10.000\nHello\n',
      'talk.html': `<!doctype html><title>Heat</title><video>${sources}</video>`,
    });
    const page = await app.open('downloads.html');
    await fill(page, 'Links', origin.url('talk.html'));
    await press(page, 'Inspect');
    await expect.poll(() => textOf(page, '.format b')).toBe('As usual\n180p\n90p');
    await (await page.$$('.format input'))[2].click();
    for (const name of ['English', 'Dry run']) await press(page, name, 'dialog');
    await expect.poll(() => textOf(page, '.plan')).toContain(join(app.downloads, 'Heat.mp4'));
    await expectSource(await savedBy(app.host, () => press(page, 'Download', 'dialog')), undefined, small);

    await press(page, 'Presets');
    await press(page, 'Duplicate mp3');
    await fill(page, 'Audio bitrate in kbps', '64');
    await expect.poll(() => textOf(page, '.problem')).toContain('from 128 to 320');
    await fill(page, 'Audio bitrate in kbps', '128');
    await press(page, 'Save');
    await press(page, 'Library');
    await fill(page, 'Search', 'heat');
    await expect
      .poll(() => page.$$eval('.cards img', (all) => all.map(({ naturalWidth }) => naturalWidth)))
      .toEqual([160]);
    await press(page, 'Heat');
    await expect.poll(() => textOf(page, 'dl')).toMatch(/H\.264 · 160×90[\s\S]*English · mov_text/);
    const shown = () =>
      page.$eval('video', (video) => {
        if (video.readyState > 0 && video.currentTime < 9) video.currentTime = 9;
        return [video.seeking, video.videoWidth, video.textTracks[0].activeCues?.[0]?.text];
      });
    await expect.poll(shown).toEqual([false, 160, 'Hello']);
    await fill(page, 'Name', 'Warmth');
    await press(page, 'Rename');
    await fill(page, 'New collection', 'Physics');
    await press(page, 'Add');
    await expect
      .poll(async () => (await app.host.call('library.list', { collection: 'Physics' })).items)
      .toMatchObject([{ title: 'Warmth' }]);
    await expect.poll(() => textOf(page, 'dialog select')).toContain('mp3-2');
    await fill(page, 'Preset', 'mp3-2');
    const [converted] = (await savedBy(app.host, () => press(page, 'Convert'))).files;
    expect([basename(converted), (await probe(converted)).streams[0].bit_rate]).toEqual(['Warmth.mp3', '128000']);
    for (const name of ['Delete…', 'Delete the file for good']) await press(page, name);
    await expect.poll(() => existsSync(join(app.downloads, 'Warmth.mp4'))).toBe(false);
  });

  test('a failure shows yt-dlp’s own words one click away, and the logs are live and filtered', async () => {
    const logs = await app.open('downloads.html#logs');
    await fill(logs, 'Level', 'error');
    const origin = await app.host.serve({ 'Words.html': '<!doctype html><p>Words' });
    const job = await app.host.get(origin.url('Words.html?token=hush'));
    await expect.poll(() => textOf(logs, '.logs p:last-child')).toContain(`Job ${job.id} failed`);
    expect(await textOf(logs, '.logs')).not.toContain('started');
    // The word shows for a moment only, which a look from outside could miss.
    await logs.$eval('.toolbar', (bar) =>
      new MutationObserver(() => {
        window.shown += bar.textContent;
      }).observe(bar, { subtree: true, childList: true, characterData: true }),
    );
    await press(logs, 'Copy diagnostics');
    await expect.poll(() => logs.evaluate(() => String(window.shown))).toContain('Copied');
    await press(logs, 'Queue');
    await expect.poll(titles(logs)).toContain('Words');
    await logs.click(`${await row(logs, 'Words')} .about`);
    await press(logs, 'The original message');
    await expect
      .poll(() => textOf(logs, 'dialog'))
      .toMatch(/found no video[\s\S]*ERROR: Unsupported URL[\s\S]*Running yt-dlp/);
    expect(await textOf(logs, 'dialog')).not.toContain('hush');
  });
}
