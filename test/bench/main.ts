import { cpus, totalmem } from 'node:os';
import { execa } from 'execa';
import { createHost } from '../support/real-host.ts';
import { BROWSER_WORKLOADS } from './browser.ts';
import { DOOR_WORKLOADS } from './doors.ts';
import { ENGINE_WORKLOADS } from './engine.ts';
import { feed } from './feed.ts';
import { HOSTLESS_WORKLOADS } from './hostless.ts';
import { PLAYER_WORKLOADS } from './players.ts';
import { RESTREAM_WORKLOADS } from './restream.ts';
import { workers } from './workers.ts';

const WORKLOADS = {
  ...ENGINE_WORKLOADS,
  ...BROWSER_WORKLOADS,
  ...HOSTLESS_WORKLOADS,
  ...DOOR_WORKLOADS,
  ...RESTREAM_WORKLOADS,
  ...PLAYER_WORKLOADS,
  feed,
  workers,
};
const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(WORKLOADS);
const unknown = names.find((name) => !WORKLOADS[name]);
if (unknown) throw new Error(`There is no workload “${unknown}”. Choose from: ${Object.keys(WORKLOADS).join(', ')}.`);

const version = async (...command) => /\d[\d.]+/.exec((await execa(command[0], command.slice(1))).stdout)[0];
console.log(
  `${cpus().length} × ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GiB, Node ${process.versions.node}`,
);
console.log(
  `ffmpeg ${await version('ffmpeg', '-version')}, yt-dlp ${await version('yt-dlp', '--version')}, aria2 ${await version('aria2c', '--version')}`,
);
for (const name of names) {
  console.log(`\n${name}`);
  const host = createHost();
  await WORKLOADS[name](host).finally(host.close);
}
