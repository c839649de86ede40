import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import { execa } from 'execa';
import { expect, test } from 'vitest';
import { parseMoment } from '../../../../native-host/doors/cli/values.ts';
import { until, useHost } from '../../../support/host.ts';
import { frames, sound, sourceFrames } from '../../../support/judge.ts';
import { hls, master, range, separateHls, source } from '../../../support/media.ts';
import { feed } from '../../../support/sites.ts';

const host = useHost();
const [ENTER, DOWN, CTRL_C] = ['\r', '\x1b[B', '\x03'];
const PTY = `import os, pty, sys; sys.exit(os.waitstatus_to_exitcode(pty.spawn(['sh', '-c', 'stty cols 100 rows 40; exec "$@"', '-', *sys.argv[1:]])))`;

/** Runs the command line in a pseudo-terminal. `answer` types keys once a question has appeared. */
function inTerminal(args = []) {
  const env = { ...host.env, NO_COLOR: '1', TERM: 'xterm', CI: undefined };
  const child = execa('python3', ['-c', PTY, process.execPath, host.bin, ...args], { env, reject: false });
  let unread = '';
  child.stdout.on('data', (chunk) => {
    unread += chunk;
  });
  const answer = async (question, keys) => {
    await until(() => expect(stripVTControlCharacters(unread)).toMatch(question));
    unread = '';
    child.stdin.write(keys);
  };
  return { answer, ended: child };
}

test('bare reelin asks for the link, a sign-in, a real format and the audio, then shows progress', async () => {
  const [small, extra] = [source({ size: '160x90' }), '-output_ts_offset 10'];
  const more = `#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="sound",NAME="pt",LANGUAGE="pt",URI="pt.m3u8"\n#EXT-X-STREAM-INF:BANDWIDTH=100000,RESOLUTION=160x90,AUDIO="sound"\nlow.m3u8`;
  const files = {
    ...separateHls(),
    ...hls({ tracks: 'v', name: 'low', from: small, extra }),
    ...hls({ tracks: 'a', name: 'pt', extra, from: source({ tone: 2000 }) }),
    'Talk.m3u8': master({ more }),
  };
  const origin = await host.serve(
    files,
    ({ headers, status }) => headers.authorization !== 'Bearer hush' && status(401),
  );
  const { answer, ended } = inTerminal();
  await answer(/Which link/, `nonsense${ENTER}`);
  await answer(/Paste one link/, ` ${origin.url('Talk.m3u8')}${ENTER}`);
  await answer(/How do you want to sign in/, DOWN + ENTER);
  await answer(/The header/, `Authorization: Bearer hush${ENTER}`);
  await answer(/Which format[\s\S]*180p · H\.264 · about 600 kB[\s\S]*90p/, DOWN + ENTER);
  await answer(/Which audio/, ` ${DOWN} ${ENTER}`);
  const { exitCode, stdout } = await ended;
  const file = join(host.folder, 'Downloads', 'Talk.mp4');
  expect([exitCode, stdout]).toEqual([0, expect.stringContaining(file)]);
  expect(stdout).toMatch(/[█░]{16}/);
  // biome-ignore lint/suspicious/noControlCharactersInRegex: this is what a colour is
  expect(stdout).not.toMatch(/hush|\x1b\[3\dm/);
  expect([await frames(file), (await sound(file)).pitch]).toEqual([await sourceFrames(undefined, small), 2000]);
});

test('Ctrl-C leaves nothing behind, at a question or in a download', async () => {
  const asking = inTerminal();
  await asking.answer(/Which link/, CTRL_C);
  const origin = await host.serve({ 'v.mp4': readFileSync(source()) }, ({ sendSlowly }) =>
    sendSlowly(10_000, { ranges: false }),
  );
  const out = host.newFolder();
  const getting = inTerminal(['get', origin.url('v.mp4'), '-o', out]);
  await getting.answer(/\d% /, CTRL_C);
  expect([(await asking.ended).exitCode, (await getting.ended).exitCode, readdirSync(out)]).toEqual([130, 130, []]);
});

test('links come from standard input, and --at does not wait for them', async () => {
  const input = Buffer.from(
    '\ufeff# Later\r\nhttp://127.0.0.1:9/a.mp4\r\n\r\n http://127.0.0.1:9/b.mp4 \r\n',
    'utf16le',
  );
  const { stdout, exitCode } = await host.cli(['get', '--at', '+1h'], { input });
  const jobs = await Promise.all(stdout.split('\n').map((id) => host.call('jobs.get', { id })));
  expect([exitCode, jobs.map(({ title, startAt }) => [title, startAt > Date.now()])]).toEqual([
    0,
    [
      ['a', true],
      ['b', true],
    ],
  ]);
  expect(JSON.parse((await host.cli(['cancel', '--all', '--json'])).stdout)).toEqual({ count: 2 });
});

test('Ctrl-C while links are still being added cancels those that were', async () => {
  const origin = await host.serve({}, () => new Promise(() => {}));
  const input = range(0, 5000).map((index) => origin.url(`many${index}.mp4`));
  const getting = host.cli(['get', '-i', '-'], { input: input.join('\n') });
  const count = async (states?) => (await host.call('jobs.list', { search: 'many', states, limit: 1 })).total;
  await expect.poll(count).toBeGreaterThan(0);
  getting.kill('SIGINT');
  expect([(await getting).exitCode, await count(['queued', 'running'])]).toEqual([130, 0]);
  expect(await count()).toBeLessThan(input.length);
});

test.for([
  [
    'a format that is not on offer',
    ['master.m3u8', '--format', '180p'],
    /no format “180p”\. The ids on offer: \d+, \d+/,
  ],
  [
    'a format of a plain file',
    ['v.mp4', '--format', '1', '--dry-run'],
    /no format “1”\. This source comes in one form/,
  ],
  ['an entry of what is no list', ['v.mp4', '--items', '5'], /This link is no list/],
  ['a video as the list of links', ['v.mp4', '-i', source()], /not a text file/],
])('%s is refused, and nothing else is saved instead', async ([, [name, ...flags], reason]) => {
  const origin = await host.serve({ ...separateHls(), 'v.mp4': readFileSync(source()) });
  const out = host.newFolder();
  const { failed, stderr } = await host.cli(['get', origin.url(name), '-o', out, ...flags]);
  expect([failed, stderr, readdirSync(out)]).toEqual([true, expect.stringMatching(reason), []]);
});

test('the format that a direct file is listed with can be chosen', async () => {
  const film = readFileSync(source());
  const url = (await host.serve({ 'v.mp4': film })).url('v.mp4');
  const { formats } = await host.call('sources.inspect', { url });
  const { files } = await host.get(url, { choice: { formatId: formats[0].id } });
  expect(readFileSync(files[0]).equals(film)).toBe(true);
});

test('a dry run of some entries names their files', async () => {
  const origin = await host.serve({ 'v.mp4': readFileSync(source()) }, feed('Talks', { A: 'v.mp4?1', B: 'v.mp4?2' }));
  const flags = ['--items', '2', '--name', '{index} {title}', '--dry-run', '--json'];
  const { stdout } = await host.cli(['get', origin.url('feed'), ...flags]);
  expect(JSON.parse(stdout).files).toEqual([join(host.folder, 'Downloads', '2 B.mp4')]);
});

test('a mistyped flag or command suggests the right one, and with --json even a refusal is JSON', async () => {
  const [flag, command, unknown, state] = await Promise.all(
    [
      ['get', 'x', '--qualty', '1', '--json'],
      ['lsit'],
      ['move', 'top', 'x', '--json'],
      ['list', '--state', 'faild'],
    ].map((args) => host.cli(args)),
  );
  expect([flag.exitCode, flag.stderr, command.stderr]).toEqual([
    2,
    expect.stringContaining('Did you mean --quality'),
    expect.stringContaining('Did you mean list'),
  ]);
  expect([unknown.exitCode, JSON.parse(unknown.stdout).error.code]).toEqual([1, 'job_not_found']);
  expect(JSON.parse(flag.stdout).error.code).toBe('bad_request');
  expect(state.stderr).toContain('Did you mean failed?');
});

test.for([
  ['23:30', new Date(2030, 0, 2, 23, 30)],
  ['6:00', new Date(2030, 0, 3, 6)],
  ['+1h30m', new Date(2030, 0, 2, 13, 30)],
  ['2030-02-01 06:00', new Date(2030, 1, 1, 6)],
])('at noon, --at %s is its next such time', ([text, at]) =>
  expect(parseMoment(text, undefined, new Date(2030, 0, 2, 12))).toBe(at.getTime()),
);

test.for(['+2', '2030-02-31 06:00'])('--at %s is refused', (text) =>
  expect(() => parseMoment(text, undefined, new Date(2030, 0, 2))).toThrow(/Expected a time/),
);
