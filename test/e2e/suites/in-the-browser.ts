import { createCipheriv } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { basename, extname, relative } from 'node:path';
import { afterEach, describe, expect, test } from 'vitest';
import { poll } from '../../../scripts/steps/browser.ts';
import { openSession } from '../../support/browser-session.ts';
import { browserJob, callBrowser, leftInBrowser, saveInBrowser } from '../../support/in-browser.ts';
import { expectInStep, expectSource, probe, sound } from '../../support/judge.ts';
import {
  convert,
  dash,
  generate,
  hls,
  MARKS,
  master,
  playlist,
  range,
  readFileOf,
  segments,
  separateHls,
  source,
} from '../../support/media.ts';
import { gate } from '../../support/origin.ts';
import { hlsPage, press, textOf, visitSite } from '../../support/pages.ts';

const KEY = Buffer.from('0123456789abcdef');

function encrypted() {
  const plain = hls();
  const sealed = range(0, 12).map((index) => {
    const cipher = createCipheriv('aes-128-cbc', KEY, Buffer.from([...Array(15).fill(0), index]));
    return [`s${index}.ts`, Buffer.concat([cipher.update(plain[`s${index}.ts`]), cipher.final()])];
  });
  return {
    ...Object.fromEntries(sealed),
    key: KEY,
    's.m3u8': playlist(['#EXT-X-KEY:METHOD=AES-128,URI="key"', segments(0, 12)]),
  };
}

function inByteRanges() {
  const pieces = segments(0, 12).map((name) => hls()[name]);
  const entries = pieces.map(({ length }, index) => [`#EXT-X-BYTERANGE:${length}${index ? '' : '@0'}`, 'all.ts']);
  return { 'all.ts': Buffer.concat(pieces), 's.m3u8': playlist(entries) };
}

const only = (args, name) => readFileOf(convert(`${args} ${name}`), name);

const STREAMS = {
  'HLS in TS': () => [hls(), 's.m3u8'],
  'HLS in fMP4': () => [hls({ type: 'fmp4' }), 's.m3u8'],
  'HLS with separate sound': () => [separateHls(), 'master.m3u8'],
  'HLS under AES-128': () => [encrypted(), 's.m3u8'],
  'HLS in byte ranges': () => [inByteRanges(), 's.m3u8'],
  DASH: () => [dash(), 'stream.mpd'],
};

/** What the browser saves by itself, with no host and no server. */
export function inTheBrowser(app) {
  const save = async (files, name, request = {}, rule?) =>
    saveInBrowser(app, { url: (await app.host.serve(files, rule)).url(name), title: 'Saved here', ...request });
  const jobOf = async (tab) => ({ id: await poll(async () => Object.values((await tab.view()).tab.jobIds)[0]) });

  /** A download by the button, whose tenth segment is held back. */
  async function heldDownload(title) {
    let hold: ReturnType<typeof gate> | undefined;
    const tab = await visitSite(
      app,
      hlsPage(`'s.m3u8'`, { title }),
      hls(),
      (exchange) => exchange.name === 's9.ts' && hold && exchange.sendWhen(hold.opened),
    );
    await expect.poll(() => tab.origin.count('s11.ts')).toBe(1);
    hold = gate();
    await tab.button.press();
    const job = await jobOf(tab);
    await browserJob(app, job, ({ progress }) => progress?.fraction > 0.85);
    return { tab, job, release: hold.open };
  }

  afterEach(async () => {
    await expect.poll(() => leftInBrowser(app)).toEqual([]);
    await callBrowser(app, 'jobs.act', { action: 'remove', filter: {} });
  });

  test.for(Object.keys(STREAMS))('%s gives one MP4, frame for frame', async (kind) => {
    const job = await save(...STREAMS[kind]());
    await expectSource(job);
    expect([job.files.map((file) => extname(file)), job.notices]).toEqual([['.mp4'], []]);
  });

  test('a picture and its sound in two files are joined, in WebM or MKV where the codecs need it', async () => {
    const origin = await app.host.serve({
      'v.mp4': only('-an -c copy', 'v.mp4'),
      'a.m4a': only('-vn -c copy', 'a.m4a'),
      'v.webm': only('-an -c:v libvpx -deadline realtime', 'v.webm'),
      'a.webm': only('-vn -c:a libopus', 'a.webm'),
    });
    const join = (picture, audio) => saveInBrowser(app, { url: origin.url(picture), audioUrl: origin.url(audio) });
    await expectSource(await join('v.mp4', 'a.m4a'));
    for (const [audio, ending] of [
      ['a.webm', '.webm'],
      ['a.m4a', '.mkv'],
    ]) {
      const { files } = await join('v.webm', audio);
      expect(extname(files[0])).toBe(ending);
      await expectInStep(files[0]);
    }
  });

  test('language, subtitles beside the file and the name template hold', async () => {
    const more = `#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="sound",NAME="Deutsch",LANGUAGE="de",URI="de.m3u8"
#EXT-X-MEDIA:TYPE=SUBTITLES,GROUP-ID="text",NAME="French",LANGUAGE="fr",URI="fr.m3u8"`;
    const files = {
      ...separateHls({ type: 'fmp4' }),
      ...hls({ tracks: 'a', name: 'de', type: 'fmp4', from: source({ tone: 2000 }) }),
      'master.m3u8': master({ more, attributes: ',SUBTITLES="text"' }),
      'fr.m3u8': '#EXTM3U\n#EXT-X-TARGETDURATION:12\n#EXTINF:12,\nfr.vtt\n#EXT-X-ENDLIST\n',
      'fr.vtt': 'WEBVTT\n\n00:01.000 --> 00:02.000\nBonjour à tous\n',
    };
    const request = {
      nameTemplate: 'Talks/{title} {quality}',
      choice: { audioLanguages: ['de'], subtitleLanguages: ['fr'] },
    };
    const first = await save(files, 'master.m3u8', request);
    expect(first.files.map((file) => relative(app.downloads, file))).toEqual([
      'Talks/Saved here 180p.mp4',
      'Talks/Saved here 180p.fr.srt',
    ]);
    expect((await sound(first.files[0])).pitch).toBe(2000);
    expect(readFileSync(first.files[1], 'utf8')).toContain('Bonjour à tous');
    const [video, subtitles] = (await save(files, 'master.m3u8', request)).files;
    expect([video === first.files[0], subtitles]).toEqual([false, video.replace(/mp4$/, 'fr.srt')]);
  });

  test('the sound alone is an M4A, or an MP3 with title and cover', async () => {
    const origin = await app.host.serve({
      ...hls(),
      'cover.jpg': readFileOf(generate('-f lavfi -i color=s=64x64 -frames:v 1 cover.jpg'), 'cover.jpg'),
    });
    const request = { url: origin.url('s.m3u8'), title: 'Un été', pictureUrl: origin.url('cover.jpg') };
    for (const [preset, codec, ending] of [
      ['audio', 'aac', '.m4a'],
      ['mp3', 'mp3', '.mp3'],
    ]) {
      const { files, error } = await saveInBrowser(app, { ...request, preset });
      expect([error, basename(files[0])]).toEqual([undefined, `Un été${ending}`]);
      const { streams, format, seconds } = await probe(files[0]);
      expect(streams.map(({ codec_name, disposition }) => [codec_name, disposition.attached_pic])).toEqual([
        [codec, 0],
        ['mjpeg', 1],
      ]);
      expect([format.tags.title, Math.round(seconds)]).toEqual(['Un été', 12]);
      expect((await sound(files[0])).beeps).toHaveLength(MARKS.length);
    }
  });

  test('requests carry the tab’s Referer, cookie and token, and another site gets neither of the last two', async () => {
    const other = await app.host.serve(
      hls(),
      ({ response }) => void response.setHeader('access-control-allow-origin', '*'),
    );
    const list = playlist([segments(0, 11), other.url('s11.ts').replace('127.0.0.1', 'localhost')]);
    const config = `{ xhrSetup: (xhr, url) => !url.includes('localhost') && (xhr.open('GET', url), xhr.setRequestHeader('Authorization', 'Bearer t0ken')) }`;
    const tab = await visitSite(
      app,
      hlsPage(`'s.m3u8'`, { config }),
      { ...hls(), 's.m3u8': list },
      ({ name, headers, response, status }) => {
        if (name === 'watch.html') response.setHeader('set-cookie', 'member=yes; HttpOnly; SameSite=Strict');
        const isLetIn =
          headers.cookie?.includes('member=yes') &&
          headers.authorization === 'Bearer t0ken' &&
          headers.referer?.endsWith('watch.html');
        return /\.(ts|m3u8)$/.test(name) && !isLetIn && status(403);
      },
    );
    await expect.poll(() => other.count('s11.ts')).toBe(1);
    await tab.button.press();
    await expectSource(await browserJob(app, await jobOf(tab)));
    expect(other.requests.map(({ headers }) => headers.cookie ?? headers.authorization)).toEqual([
      undefined,
      undefined,
    ]);
  });

  test('a title with what a browser refuses in a name is saved all the same', async () => {
    const titles = { 'Family 👨‍👩‍👧 day': 'Family 👨👩👧 day.mp4', '~soft\u00adly': 'softly.mp4' };
    for (const [title, name] of Object.entries(titles))
      expect(basename((await save(hls(), 's.m3u8', { title })).files[0])).toBe(name);
  });

  test('the MP3 of a file with two sound tracks is of the default one', async () => {
    const tracks = '-map 0 -map 1:a -c copy -disposition:a:0 0 -disposition:a:1 default';
    const both = readFileOf(generate(`-i ${source()} -i ${source({ tone: 2000 })} ${tracks} both.mp4`), 'both.mp4');
    expect((await sound((await save({ both }, 'both', { preset: 'mp3' })).files[0])).pitch).toBe(2000);
  });

  test('a job that its server breaks off waits with what it has, and is resumed', async () => {
    let isDown = true;
    const origin = await app.host.serve(
      hls(),
      ({ name, request }) => isDown && name === 's9.ts' && request.socket.destroy(),
    );
    const job = await saveInBrowser(app, { url: origin.url('s.m3u8') });
    expect([job.state, job.error.message]).toEqual(['waiting', expect.stringContaining('press Resume')]);
    isDown = false;
    await expectSource(await browserJob(app, await callBrowser(app, 'jobs.resume', { id: job.id })));
    expect(origin.count('s3.ts')).toBe(1);
  });

  test('a redirect is followed, also one that spells its target in raw UTF-8', async () => {
    const moved = 'HTTP/1.1 302 Found\r\nLocation: /vidéo 日本.m3u8\r\nContent-Length: 0\r\nConnection: close\r\n\r\n';
    const files = { ...hls(), 'vidéo 日本.m3u8': hls()['s.m3u8'] };
    await expectSource(await save(files, 'go', {}, ({ name, request }) => name === 'go' && request.socket.end(moved)));
  });

  test('a job shows in the popup and the Downloads view, pauses, and goes on with its tab closed and the background stopped', async () => {
    const { tab, job, release } = await heldDownload('Goes on');
    const popup = await tab.popup();
    await press(popup, 'Pause');
    await expect.poll(() => tab.origin.active).toBe(0);
    const view = await app.open('downloads.html?server=browser');
    await expect.poll(() => textOf(view, '.job')).toMatch(/Goes on\s+Paused · \d+%/);
    await press(view, 'Resume', '.job');
    await expect.poll(() => tab.origin.active).toBeGreaterThan(0);
    await app.reset();
    await app.suspendBackground();
    release();
    await expectSource(await browserJob(app, job));
    expect(tab.origin.count('s3.ts')).toBe(2);
  });

  test('cancelling leaves nothing', async () => {
    const before = readdirSync(app.downloads);
    const { tab, job } = await heldDownload('Cancelled');
    await tab.button.choose('Cancel');
    expect((await browserJob(app, job)).state).toBe('cancelled');
    await expect.poll(() => tab.origin.active).toBe(0);
    expect(readdirSync(app.downloads)).toEqual(before);
  });

  test('a hole fails the job, and what is kept says so in its name', async () => {
    const before = readdirSync(app.downloads);
    const job = await save({ ...hls(), 's5.ts': undefined }, 's.m3u8');
    expect([job.state, job.error.code, readdirSync(app.downloads)]).toEqual(['failed', 'incomplete', before]);
    const kept = await browserJob(app, await callBrowser(app, 'jobs.keep', { id: job.id }));
    expect(basename(kept.files[0])).toContain('incomplete');
    expect(kept.notices.join()).toContain('0:05');
  });

  test('media of another length than the player’s is not saved', async () => {
    expect(await save(hls(), 's.m3u8', { durationSeconds: 60 })).toMatchObject({
      state: 'failed',
      files: [],
      error: { code: 'incomplete' },
    });
  });

  test('too little storage is said before the segments are fetched', async () => {
    const origin = await app.host.serve({
      ...hls(),
      's.m3u8': playlist(range(0, 60_000).map((index) => `big.ts?${index}`)),
      'big.ts': Buffer.concat(range(0, 1500).map(() => hls()['s0.ts'])),
    });
    const { state, error } = await saveInBrowser(app, { url: origin.url('s.m3u8') });
    expect([state, error.code]).toEqual(['failed', 'disk_full']);
    expect(error.message).toMatch(/too little storage: this takes about/);
    expect(origin.count('big.ts')).toBeLessThan(40);
  });

  describe('what takes the host says so, and saves nothing:', () => {
    const changing = () => ({
      ...hls(),
      ...hls({ name: 'big', from: source({ size: '640x360' }) }),
      's.m3u8': playlist([segments(0, 6), '#EXT-X-DISCONTINUITY', segments(6, 12, 'big')]),
    });
    test.for([
      [
        'a live stream',
        () => save({ ...hls(), 's.m3u8': playlist(segments(0, 4), { isLive: true }) }, 's.m3u8'),
        /live stream/,
      ],
      [
        'a page',
        () => save({ 'watch.html': '<!doctype html><html><title>A page</title>' }, 'watch.html'),
        /site’s page/,
      ],
      ['a change of format', () => save(changing(), 's.m3u8'), /changes its format/],
      ['another conversion', () => save(hls(), 's.m3u8', { preset: 'gif' }), /only to MP3/],
      ['a time range', () => save(hls(), 's.m3u8', { choice: { clip: { fromSeconds: 2 } } }), /time range/],
    ])('%s', async ([, start, reason]) => {
      const { error, files = [] } = await start().catch((thrown) => ({ error: thrown }));
      expect([error?.code, files]).toEqual(['needs_host', []]);
      expect(error.message).toMatch(reason);
    });
  });

  test('a job goes on after the browser is started again, with what it had fetched', async () => {
    const { tab, job, release } = await heldDownload('After a restart');
    await app.close();
    release();
    Object.assign(app, await openSession(app.name, app.host, { hasHost: false }), { firstPages: app.firstPages });
    await expectSource(await browserJob(app, job));
    expect(tab.origin.count('s3.ts')).toBe(2);
  });
}
