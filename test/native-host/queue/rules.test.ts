import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeEach, expect, test } from 'vitest';
import { findEngine } from '../../../native-host/doors/client.ts';
import { useHost } from '../../support/host.ts';
import { expectSource, probe } from '../../support/judge.ts';
import { hls, playlist, segments, separateHls, source } from '../../support/media.ts';
import { feed } from '../../support/sites.ts';

const host = useHost({ no_proxy: '' });
const film = readFileSync(source());
const downloads = join(host.folder, 'Downloads');
const rule = (id, conditions, actions) => host.call('rules.save', { id, conditions, actions });
const get = async (url, more = {}) => host.when(await host.call('jobs.add', { url, ...more }));
beforeEach(async () => {
  for (const { id } of (await host.call('rules.list')).rules) await host.call('rules.delete', { id });
});

test('the first rule that matches chooses, what a job names itself stays, and a trial says why', async () => {
  const origin = await host.serve({ 'Lecture 1.mp4': film, 'Clip.mp4': film });
  await rule('Elsewhere', { sites: ['example.com'] }, { skips: true });
  await rule('Long', { minSeconds: 600 }, { skips: true });
  await host.cli([
    'rules',
    'add',
    'Lectures',
    '--title',
    'LÉC*1',
    '--min-size',
    '1k',
    '--no-live',
    '--preset',
    'audio',
    '-o',
    join(downloads, 'Lectures'),
  ]);
  await rule('The rest', {}, { skips: true });
  const url = origin.url('Lecture 1.mp4');
  const job = await get(url);
  expect([job.rule, job.files]).toEqual(['Lectures', [join(downloads, 'Lectures', 'Lecture 1.m4a')]]);
  expect((await probe(job.files[0])).kinds).toEqual(['audio']);
  expect((await host.call('jobs.plan', { url })).files).toEqual(job.files);
  const own = await host.get(url, { preset: 'best' });
  expect(readFileSync(join(own.outDir, 'Lecture 1.mp4')).equals(film)).toBe(true);

  expect(await get(origin.url('Clip.mp4'))).toMatchObject({
    state: 'done',
    files: [],
    notices: ['Skipped, as the rule “The rest” says.'],
  });
  expect((await host.get(origin.url('Clip.mp4'), { ignoresRules: true })).files).toHaveLength(1);
  expect(readdirSync(downloads)).toEqual(['Lectures']);
  expect((await host.cli(['rules', 'try', url])).stdout).toMatch(
    /“Elsewhere” does not match.\n {2}✗ The site is 127.0.0.1.*\n“Long” does not match.\n {2}✗ The length is 0:12, less than 10:00.\n“Lectures” matches.\n {2}✓ The title contains.*\n {2}✓ The size.*\n {2}✓ It is not live.\n“The rest” is not reached.\nSo “Lectures” applies/,
  );
  await host.call('rules.move', { id: 'The rest', index: 0 });
  expect((await host.call('rules.try', { url })).ruleId).toBe('The rest');
});

test('looking for a rule’s facts does not use up a link that is good for one request', async () => {
  await rule('Short', { maxSeconds: 60, isLive: false }, { folder: 'Short', preset: '720p' });
  const origin = await host.serve({ ...separateHls(), 'v.mp4': film }, ({ count, status }) => count > 1 && status(410));
  for (const name of ['master.m3u8', 'v.mp4']) {
    const job = await get(origin.url(name));
    expect(job.files[0]).toContain('/Downloads/Short/');
    await expectSource(job);
  }
});

test('a live stream is told from others, and each entry of a list is judged by itself', async () => {
  await rule('No live', { isLive: true }, { skips: true });
  await rule('Trailers', { titles: ['trailer'] }, { skips: true });
  const files = { ...hls(), 'live.m3u8': playlist(segments(0, 3), { isLive: true }), 'a.mp4': film, 'b.mp4': film };
  const origin = await host.serve(files, feed('Trailers and talks', { 'A trailer': 'a.mp4', 'A talk': 'b.mp4' }));
  expect((await get(origin.url('live.m3u8'))).rule).toBe('No live');
  const jobs = await Promise.all((await get(origin.url('feed'))).items.map((id) => host.when({ id })));
  expect(jobs.map(({ rule: applied, files: saved }) => [applied, saved.length])).toEqual([
    ['Trailers', 0],
    [undefined, 1],
  ]);
});

test('a rule’s proxy carries every request, the look included, and only the command line sets it', async () => {
  const proxy = await host.serve(hls());
  const origin = await host.serve({});
  const address = proxy.url().replace('//', '//me:proxy-secret@');
  await rule('Abroad', { sites: ['127.0.0.1'], maxSeconds: 60 }, { proxy: address });
  await expectSource(await get(origin.url('s.m3u8')));
  expect(origin.requests).toEqual([]);
  const { client } = await findEngine(host.home, 'browser');
  const [seen] = (await client.call('rules.list', {})).rules;
  expect(seen.actions.proxy).toBe(proxy.url());
  await client.call('rules.save', { ...seen, isOff: true });
  await expect(client.call('rules.save', { ...seen, actions: { proxy: origin.url() } })).rejects.toMatchObject({
    code: 'forbidden',
  });
  client.close();
  expect(JSON.parse(readFileSync(join(host.home, 'rules.json'))).items).toMatchObject([
    { isOff: true, actions: { proxy: address } },
  ]);
});

test('a rule cannot name what is not there, and what it names cannot be deleted', async () => {
  await expect(rule('A', {}, { destination: 'nas' })).rejects.toThrow(/no destination “nas”/);
  await expect(rule('A', { minSeconds: 9, maxSeconds: 1 }, {})).rejects.toThrow(/nothing could match/);
  await host.call('presets.save', { id: 'mine', description: '', choice: {} });
  await rule('A', {}, { preset: 'mine' });
  await expect(host.call('presets.delete', { id: 'mine' })).rejects.toThrow('The rule “A” uses this preset.');
});
