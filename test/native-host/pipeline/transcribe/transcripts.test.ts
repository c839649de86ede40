import { copyFileSync, readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { Client } from '@modelcontextprotocol/sdk/client/index.js';
import { StdioClientTransport } from '@modelcontextprotocol/sdk/client/stdio.js';
import { expect, test } from 'vitest';
import { findEngine } from '../../../../native-host/doors/client.ts';
import { useHost } from '../../../support/host.ts';
import { listenerCommand } from '../../../support/listener.ts';
import { hls, MARKS, source } from '../../../support/media.ts';

const host = useHost();
const film = { 'Talk.mp4': readFileSync(source()) };
const ENDINGS = ['mp4', 'transcript.txt', 'transcript.srt', 'transcript.json'];
const listenAs = async (shape) => [
  await host.set('transcribeCommand', listenerCommand(host)),
  await host.set('transcribeModel', shape),
];

test('with no command it says how to set one, which a browser may not do', async () => {
  const origin = await host.serve(film);
  expect(await host.cli(['get', origin.url('Talk.mp4'), '--transcribe'])).toMatchObject({
    exitCode: 1,
    stderr: expect.stringContaining('reelin config set transcribeCommand'),
  });
  expect(origin.requests).toEqual([]);
  const { client } = await findEngine(host.home, 'browser');
  await expect(client.call('settings.set', { key: 'transcribeCommand', value: 'sh {audio}' })).rejects.toMatchObject({
    code: 'forbidden',
  });
  await host.set('transcribeCommand', 'listen --key abc {audio}');
  expect((await client.call('settings.get', {})).transcribeCommand).toBe('listen …');
  client.close();
});

test.for(['plain', 'cpp'])(
  '%s JSON gives TXT, SRT and JSON at the file’s own times, which go on with it',
  async (shape) => {
    await listenAs(shape);
    const address = host.newFolder();
    await host.call('destinations.save', { id: shape, kind: 'folder', address });
    const job = await host.getFrom(hls(), 's.m3u8', {
      title: '$(Talk)',
      destination: shape,
      choice: { transcribe: true, transcriptLanguage: 'de' },
    });
    expect(job.files.map((file) => basename(file))).toEqual(ENDINGS.map((ending) => `$(Talk).${ending}`));
    expect(readdirSync(address)).toEqual(readdirSync(job.outDir));
    const [txt, srt, json] = job.files.slice(1).map((file) => readFileSync(file, 'utf8'));
    expect(txt).toMatch(/^Beep <1>\sBeep <2>[\s\S]*Beep <6>\n$/);
    expect(srt).toMatch(/^1\n00:00:00,[45]00 --> 00:00:0[01],[90]00\nBeep <1>\n\n2\n/);
    const { language, segments } = JSON.parse(json);
    expect([language, ...segments.map(({ start }, index) => Math.abs(start - MARKS[index]) < 0.11)]).toEqual([
      'de',
      ...MARKS.map(() => true),
    ]);
  },
);

test('a command that fails costs no download, and the step is taken up again', async () => {
  await listenAs('broken');
  const job = await host.getFrom(film, 'Talk.mp4', { choice: { transcribe: true } });
  expect(job).toMatchObject({
    state: 'waiting',
    files: [join(job.outDir, 'Talk.mp4')],
    error: { code: 'transcript_failed', detail: 'model not found' },
  });
  await listenAs('untimed');
  const { files, notices } = await host.when(await host.act('resume', job));
  expect([files.length, notices]).toEqual([4, ['The transcript has no times, so its SRT is one long cue.']]);
  expect((await host.call('library.details', { id: job.id })).item.files).toEqual(files);
});

test('any file can be transcribed from the command line, and a link or a job by an agent', async () => {
  await listenAs('plain');
  const path = join(host.newFolder(), 'Mine.mp4');
  copyFileSync(source(), path);
  expect((await host.cli(['transcribe', path])).stdout.split('\n')).toEqual(
    ENDINGS.slice(1).map((ending) => path.replace(/mp4$/, ending)),
  );
  const client = new Client({ name: 'test', version: '1' });
  await client.connect(new StdioClientTransport({ command: process.execPath, args: [host.bin, 'mcp'], env: host.env }));
  const use = async (name, input) => (await client.callTool({ name, arguments: input })).structuredContent;
  const url = (await host.serve(film)).url('Talk.mp4');
  for (const input of [{ url }, { id: (await host.get(url)).id }]) {
    const { id } = await use('transcribe', input);
    await use('wait', { id });
    expect((await use('result', { id })).transcript).toMatch(/^Beep <1>.*<6>\n$/);
  }
  await client.close();
});
