import { readFileSync } from 'node:fs';
import { Client } from '@modelcontextprotocol/sdk/client/index.js';
import { StdioClientTransport } from '@modelcontextprotocol/sdk/client/stdio.js';
import { expect, test } from 'vitest';
import { until, useHost } from '../../support/host.ts';
import { expectSource } from '../../support/judge.ts';
import { separateHls, source } from '../../support/media.ts';
import { gate } from '../../support/origin.ts';
import { feed } from '../../support/sites.ts';

const host = useHost();

async function connect() {
  const client = new Client({ name: 'test', version: '1' });
  await client.connect(new StdioClientTransport({ command: process.execPath, args: [host.bin, 'mcp'], env: host.env }));
  const use = async (name, input = {}, options = {}) => {
    const { structuredContent, isError } = await client.callTool({ name, arguments: input }, undefined, options);
    return { ...structuredContent, isError };
  };
  return { client, use };
}

test('an agent inspects, downloads and waits, and its job outlives it', async () => {
  const hold = gate();
  const origin = await host.serve(separateHls(), ({ name, sendWhen }) => name === 'v9.ts' && sendWhen(hold.opened));
  const first = await connect();
  expect((await first.client.listTools()).tools.map(({ name }) => name)).toEqual([
    'inspect',
    'download',
    'transcribe',
    'wait',
    'status',
    'result',
    'cancel',
    'list',
    'presets',
  ]);
  const { formats } = await first.use('inspect', { url: origin.url('master.m3u8') });
  const { id } = await first.use('download', {
    url: origin.url('master.m3u8'),
    choice: { formatId: formats[0].id },
  });
  const seen = [];
  await until(async () => {
    expect(
      await first.use('wait', { id, timeoutSeconds: 0.6 }, { onprogress: (each) => seen.push(each) }),
    ).toMatchObject({ state: 'running', isTimedOut: true });
    expect(seen.at(-1)).toMatchObject({ total: 100, message: expect.stringMatching(/\d+%/) });
  });
  expect(await first.use('result', { id })).toMatchObject({ isError: true, error: { code: 'wrong_state' } });
  await first.client.close();

  hold.open();
  const { client, use } = await connect();
  expect(await use('wait', { id })).toMatchObject({ state: 'done', isTimedOut: false });
  const { files } = await use('result', { id });
  expect(files[0].startsWith(`${host.folder}/Downloads/`)).toBe(true);
  await expectSource(await use('status', { id }));
  expect([(await use('list', { states: ['done'] })).total, (await use('presets')).presets[0].id]).toEqual([1, 'best']);

  const stuck = await host.serve({ 'v.mp4': readFileSync(source()) }, ({ sendPart }) => sendPart('hang'));
  const started = async (url) => ({ id: (await use('download', { url })).id });
  expect((await use('cancel', await started(stuck.url('v.mp4')))).state).toBe('cancelled');
  const failed = await use('wait', await started(origin.url('gone.m3u8')));
  expect(await use('result', { id: failed.id })).toMatchObject({ isError: true, error: { code: 'not_found' } });
  const url = origin.url('master.m3u8');
  for (const input of [{ url: 'file:///etc/passwd' }, { url, outDir: '/tmp' }, { url, choice: { qualty: 90 } }])
    expect((await use('download', input)).isError).toBe(true);
  await client.close();
});

test('a list’s id stands for its entries, to wait for, cancel and collect', async () => {
  const video = readFileSync(source());
  const answerFeed = feed('Talks', { One: 'one.mp4', Gone: 'gone.mp4', Slow: 'slow.mp4' });
  const origin = await host.serve({ 'one.mp4': video, 'slow.mp4': video }, (exchange) =>
    exchange.name === 'slow.mp4' ? exchange.sendSlowly(1000, { ranges: false }) : answerFeed(exchange),
  );
  const { client, use } = await connect();
  const { id } = await use('download', { url: origin.url('feed') });
  await expect
    .poll(() => use('wait', { id, timeoutSeconds: 0.5 }))
    .toMatchObject({ state: 'running', isTimedOut: true, entries: { done: 1, failed: 1, running: 1 } });
  expect(await use('result', { id })).toMatchObject({ isError: true, error: { code: 'wrong_state' } });
  expect((await use('cancel', { id })).entries).toEqual({ done: 1, failed: 1, cancelled: 1 });
  const { state, files, unsaved } = await use('result', { id });
  expect([state, files.length, unsaved.map(({ title }) => title)]).toEqual(['failed', 1, ['Gone', 'Slow']]);
  await client.close();
});
