import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { findEngine } from '../../../native-host/doors/client.ts';
import { DAY, HOUR, injectClock, MINUTE } from '../../support/clock.ts';
import { eventually, useHost, withHost } from '../../support/host.ts';
import { readFileOf, source } from '../../support/media.ts';
import { gate } from '../../support/origin.ts';
import { feed, sitePlugin } from '../../support/sites.ts';

const host = useHost();
const [film, low] = [source(), source({ size: '160x90' })].map((path) => readFileSync(path));
const FILES = { 'a.mp4': film, 'b.mp4': low, 'c.mp4': low, 'd.mp4': film };
const episode = (number) => ({ file: `${'_abcd'[number]}.mp4`, guid: String(number), day: number });
const standing = async (own, id) => (await own.call('subscriptions.list')).subscriptions.find((each) => each.id === id);
const settled = (own, id, counts) =>
  eventually(() => standing(own, id)).toMatchObject({ isChecking: false, counts: { queued: 0, failed: 0, ...counts } });
/** An item is in the archive a moment before its job's work folder is gone. */
const namesIn = async (folder) => {
  await eventually(() => readdirSync(folder).filter((name) => name.startsWith('.'))).toEqual([]);
  return readdirSync(folder);
};
const fetched = ({ requests }) =>
  [...new Set(requests.map(({ name }) => name))].filter((name) => name.endsWith('.mp4'));

describe.concurrent('subscriptions', () => {
  test('a feed that gains an item gives only that item, from the command line', async () => {
    const entries = { One: episode(1) };
    const origin = await host.serve(FILES, feed('Talks', entries));
    const out = host.newFolder();
    const { id } = JSON.parse(
      (await host.cli(['subscribe', 'add', origin.url('feed?key=feed-secret-77'), '--out', out, '--json'])).stdout,
    );
    await settled(host, id, { saved: 1 });
    // A feed's links are often signed anew, and its titles corrected.
    delete entries.One;
    Object.assign(entries, { Two: episode(2), 'One, again': { ...episode(1), file: 'a.mp4?fresh' } });
    origin.requests.length = 0;
    expect(await host.cli(['subscribe', 'check', id, '--wait'])).toMatchObject({
      exitCode: 0,
      stdout: join(out, 'Two.mp4'),
    });
    expect([await namesIn(out), fetched(origin)]).toEqual([['One.mp4', 'Two.mp4'], ['b.mp4']]);
    expect(readFileOf(out, 'Two.mp4').equals(low)).toBe(true);
    expect(JSON.stringify(await standing(host, id))).not.toContain('feed-secret-77');
    await expect(host.call('subscriptions.add', { url: origin.url('feed?key=feed-secret-77') })).rejects.toThrow(
      /follow that already/,
    );
  });

  test('checks follow the clock, make up for a sleep once, retry what failed, and stop when paused', () =>
    withHost(async (own) => {
      const clock = injectClock(own);
      await own.set('retries', 0);
      const entries = {};
      const origin = await own.serve({ ...FILES, 'b.mp4': undefined }, feed('Talks', entries));
      const folder = own.newFolder();
      const { id, nextCheckAt, checkedAt } = await own.call('subscriptions.add', {
        url: origin.url('feed'),
        schedule: '1h',
        folder,
      });
      expect(nextCheckAt - checkedAt).toSatisfy((ms) => ms >= HOUR && ms <= HOUR + 6 * MINUTE);
      const checks = async () => (await own.call('logs.read', { search: 'was checked' })).entries.length;
      Object.assign(entries, { Two: episode(2), One: episode(1) });
      await clock.jump(55 * MINUTE);
      expect([(await standing(own, id)).isChecking, await checks()]).toEqual([false, 1]);

      await clock.jump(30 * DAY);
      await settled(own, id, { saved: 1, failed: 1 });
      expect(await checks()).toBe(2);
      expect((await standing(own, id)).nextCheckAt).toBeGreaterThan(clock.now() + 55 * MINUTE);
      expect((await own.call('archive.list')).entries).toMatchObject([{ line: 'generic 1', title: 'One' }]);

      origin.files['b.mp4'] = low;
      await own.call('subscriptions.update', { id, isPaused: true });
      await clock.jump(DAY);
      expect(await standing(own, id)).toMatchObject({ isChecking: false, counts: { failed: 1 } });
      await own.call('subscriptions.update', { id, isPaused: false });
      await settled(own, id, { saved: 2 });
      expect([await namesIn(folder), (await own.call('jobs.list')).total]).toEqual([['One.mp4', 'Two.mp4'], 2]);
    }));

  test('kill -9 during a check, and again during its downloads, loses no item and repeats none', () =>
    withHost(async (own) => {
      const clock = injectClock(own);
      const entries = {};
      const answer = feed('Talks', entries);
      let held = '';
      const reached = { feed: gate(), 'c.mp4': gate() };
      const origin = await own.serve(FILES, (exchange) => {
        if (exchange.name !== held) return answer(exchange);
        held = '';
        reached[exchange.name].open();
        return exchange.name === 'feed' || exchange.sendPart('hang');
      });
      const folder = own.newFolder();
      const { id } = await own.call('subscriptions.add', { url: origin.url('feed'), folder });
      Object.assign(entries, { Three: episode(3), Two: episode(2), One: episode(1) });
      held = 'feed';
      await clock.jump(DAY);
      await reached.feed.opened;
      await own.killEngine();
      held = 'c.mp4';
      await own.call('engine.status');
      await reached['c.mp4'].opened;
      await own.killEngine();
      await settled(own, id, { saved: 3 });
      expect((await own.call('subscriptions.check', { id })).added).toBe(0);
      expect(await namesIn(folder)).toEqual(['One.mp4', 'Three.mp4', 'Two.mp4']);
      expect(readFileOf(folder, 'Three.mp4').equals(low)).toBe(true);
    }));

  test('the latest two go by date, a preview changes nothing, and each gets the preset and the name', async () => {
    const origin = await host.serve(FILES, feed('Talks', { One: episode(1), Three: episode(3), Two: episode(2) }));
    const [url, folder] = [origin.url('feed'), host.newFolder()];
    const { items } = await host.call('subscriptions.preview', { url, start: 2 });
    expect([items.map(({ title, state }) => `${title} ${state}`), fetched(origin)]).toEqual([
      ['Three new', 'Two new', 'One passed'],
      [],
    ]);
    const { id } = await host.call('subscriptions.add', {
      url,
      folder,
      start: 2,
      preset: 'audio',
      nameTemplate: '{date} {title}',
    });
    await settled(host, id, { saved: 2 });
    expect(await namesIn(folder)).toEqual(['2020-03-02 Two.m4a', '2020-03-03 Three.m4a']);
    await host.call('subscriptions.update', { id, start: 'all' });
    await settled(host, id, { saved: 3 });
  });

  test('downloads keep their gap, also when a sleep has passed all their times', () =>
    withHost(async (own) => {
      const clock = injectClock(own);
      const origin = await own.serve(FILES, feed('Talks', { Three: episode(3), Two: episode(2), One: episode(1) }));
      const { id } = await own.call('subscriptions.add', { url: origin.url('feed'), gapSeconds: 600, schedule: '7d' });
      for (const [index, jump] of [0, HOUR, 11 * MINUTE].entries()) {
        await clock.jump(jump);
        await settled(own, id, { saved: index + 1, queued: 2 - index });
        expect(fetched(origin)).toEqual(['a.mp4', 'b.mp4', 'c.mp4'].slice(0, index + 1));
      }
    }));

  test('the archive goes to and from yt-dlp, and can be edited', () =>
    withHost(async (own) => {
      const plugin = sitePlugin(join(own.env.XDG_CONFIG_HOME, 'yt-dlp/plugins/loopback'));
      await own.set('ytDlpPlugins', plugin);
      const origin = await own.serve(FILES, ({ name, headers: { host: at }, send }) => {
        const [, id] = name.split('site/');
        const entries = ['c', 'b', 'a'].map((each) => ({
          _type: 'url',
          ie_key: 'Loopback',
          id: each,
          url: `http://${at}/site/${each}`,
        }));
        const video = { id, title: `Video ${id}`, url: `http://${at}/${id}.mp4`, ext: 'mp4' };
        return (
          id && send(JSON.stringify(id === 'channel' ? { _type: 'playlist', id, title: 'Channel', entries } : video))
        );
      });
      const [theirs, ours, folder] = [join(own.folder, 'theirs.txt'), join(own.folder, 'ours.txt'), own.newFolder()];
      writeFileSync(theirs, Buffer.from('\ufeffloopback a\r\n\r\nloopback c \r\nyoutube x\r\n', 'utf16le'));
      expect((await own.cli(['archive', 'import', theirs])).stdout).toBe('3 items added.');
      const { id } = await own.call('subscriptions.add', { url: origin.url('site/channel'), folder });
      await settled(own, id, { saved: 1 });
      await own.call('archive.remove', { lines: ['loopback c'] });
      await own.call('subscriptions.check', { id });
      await settled(own, id, { saved: 2 });
      expect(await namesIn(folder)).toEqual(['Video b.mp4', 'Video c.mp4']);
      await own.cli(['archive', 'export', ours]);
      expect(readFileSync(ours, 'utf8')).toBe('loopback a\nyoutube x\nloopback b\nloopback c\n');
      const args = ['--ignore-config', '-s', '--download-archive', ours, origin.url('site/channel')];
      const { stdout } = await own.run('yt-dlp', args);
      expect(stdout.match(/already been recorded/g)).toHaveLength(3);
    }));

  test('two feeds with the same plain ids, or the same file names, do not hide each other’s items', async () => {
    const folder = host.newFolder();
    const files = { '1/audio.mp4': film, '2/audio.mp4': low };
    for (const title of ['First', 'Second']) {
      const origin = await host.serve(
        files,
        feed(title, {
          [`${title} A`]: { file: '1/audio.mp4', guid: '7' },
          [`${title} B`]: '1/audio.mp4',
          [`${title} C`]: '2/audio.mp4',
        }),
      );
      await settled(host, (await host.call('subscriptions.add', { url: origin.url('feed'), folder })).id, { saved: 3 });
    }
    expect(await namesIn(folder)).toHaveLength(6);
  });

  test('items that share a guid are all fetched, and one with none is known again when its address changes', async () => {
    const entries = { Two: { ...episode(2), guid: 'same' }, One: { ...episode(1), guid: 'same' }, Plain: 'old/c.mp4' };
    const origin = await host.serve({ ...FILES, 'old/c.mp4': low, 'new/c.mp4': low }, feed('Talks', entries));
    const { id } = await host.call('subscriptions.add', { url: origin.url('feed'), folder: host.newFolder() });
    await settled(host, id, { saved: 3 });
    delete entries.One;
    Object.assign(entries, { Four: { ...episode(4), guid: 'same' }, Plain: 'new/c.mp4' });
    expect((await host.call('subscriptions.check', { id })).added).toBe(1);
    await settled(host, id, { saved: 4 });
    expect(fetched(origin).sort()).toEqual(['a.mp4', 'b.mp4', 'd.mp4', 'old/c.mp4']);
    const { entries: archived } = await host.call('archive.list', { subscription: id });
    expect(new Set(archived.map(({ line }) => line)).size).toBe(4);
  });

  test.for([
    [
      'Atom',
      '<feed xmlns="http://www.w3.org/2005/Atom"><title>T</title><entry><id>1</id><title>Q &amp; A</title><published>2020-03-01T10:00:00Z</published><link href="page"/><link rel="enclosure" href="a.mp4"/></entry></feed>',
    ],
    [
      'RSS with a bare ampersand',
      '<rss><channel><title>T</title><item><title>Q & A</title><pubDate>Sun, 01 Mar 2020 10:00:00 GMT</pubDate><enclosure url="a.mp4"/></item></channel></rss>',
    ],
  ])('%s can be followed', async ([, text]) => {
    const [origin, folder] = [await host.serve({ ...FILES, list: `<?xml version="1.0"?>${text}` }), host.newFolder()];
    const { id } = await host.call('subscriptions.add', {
      url: origin.url('list'),
      folder,
      nameTemplate: '{date} {title}',
    });
    await settled(host, id, { saved: 1 });
    expect(readFileOf(folder, '2020-03-01 Q & A.mp4').equals(film)).toBe(true);
  });

  test('what cannot be followed is refused with the reason, and a check that fails is made again soon', async () => {
    let isDown = false;
    const answer = feed('Talks', { One: episode(1) });
    const origin = await host.serve(FILES, (exchange) => (isDown ? exchange.status(404) : answer(exchange)));
    const add = (fields) => host.call('subscriptions.add', { url: origin.url('feed'), ...fields });
    await expect(add({ url: origin.url('a.mp4') })).rejects.toMatchObject({ code: 'not_a_list' });
    await expect(add({ schedule: '61 * * * *' })).rejects.toThrow(/neither an interval/);
    await expect(add({ folder: '../up' })).rejects.toThrow(/not a folder’s name/);
    await expect(add({ preset: 'mp33' })).rejects.toThrow(/Did you mean mp3/);
    const { client } = await findEngine(host.home, 'browser');
    await expect(
      client.call('subscriptions.add', { url: origin.url('feed'), folder: host.folder }),
    ).rejects.toMatchObject({ code: 'forbidden' });
    client.close();
    const { id } = await add({ start: 'new' });
    isDown = true;
    expect(await host.cli(['subscribe', 'check', id])).toMatchObject({
      exitCode: 1,
      stderr: expect.stringContaining('could not be checked'),
    });
    const { nextCheckAt, checkedAt } = await standing(host, id);
    expect([nextCheckAt - checkedAt, fetched(origin).length]).toEqual([2 * MINUTE, 1]);
  });

  test('the engine stays for a subscription, and leaves once that is paused', () =>
    withHost(
      async (own) => {
        const origin = await own.serve({}, feed('Talks', {}));
        await own.cli(['subscribe', 'add', origin.url('feed')]);
        const pid = async () => JSON.parse((await own.cli(['engine', 'status', '--json'])).stdout).pid;
        const first = await pid();
        await sleep(2500);
        expect([first, await pid()]).toEqual([expect.any(Number), first]);
        await own.cli(['subscribe', 'pause', 'talks']);
        await eventually(() => readFileSync(join(own.home, 'logs/app.log'), 'utf8')).toContain('Stopping.');
      },
      { REELIN_IDLE_MS: '1000' },
    ));
});
