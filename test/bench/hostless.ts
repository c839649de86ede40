import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { execa } from 'execa';
import { openSession } from '../support/browser-session.ts';
import { callBrowser } from '../support/in-browser.ts';
import { CDN } from './cdn.ts';
import { inTurn, target } from './figures.ts';
import { checkLengths, clip, HLS, looped, MASTER, SEPARATE_HLS, served, sizeOf } from './media.ts';

async function inEachBrowser(host, measure) {
  mkdirSync(join(host.folder, 'Downloads'), { recursive: true });
  for (const name of (process.env.REELIN_BROWSERS ?? 'chromium,firefox').split(',')) {
    const app = { name, ...(await openSession(name, host, { hasHost: false, isFrugal: false })) };
    await measure(app).finally(app.close);
  }
}

/** The seconds from a job's start to its file in the download folder. Its tracks' lengths are checked off the clock. */
async function secondsToSave(app, url, lengthSeconds) {
  let job = await callBrowser(app, 'jobs.add', { url });
  while (job.state === 'queued' || job.state === 'running')
    job = await sleep(500).then(() => callBrowser(app, 'jobs.get', { id: job.id }));
  if (job.state !== 'done') throw new Error(job.error.message);
  await checkLengths(job.files[0], lengthSeconds, app.name);
  rmSync(job.files[0]);
  return (job.finishedAt - job.createdAt) / 1000;
}

async function speed(host) {
  const folder = looped(clip('930k'), 600, SEPARATE_HLS);
  writeFileSync(join(folder, 'master.m3u8'), MASTER);
  const linkSeconds = sizeOf(folder) / CDN.linkBytesPerSecond;
  console.log(`  ${(sizeOf(folder) / 1e6).toFixed(1)} MB, so the link allows ${linkSeconds.toFixed(2)} s`);
  await served(folder, CDN, (origin) =>
    inEachBrowser(host, async (app) => {
      const times = await inTurn({ [app.name]: () => secondsToSave(app, origin.url('master.m3u8'), 600) });
      target('times the link’s time', times[app.name] / linkSeconds, 'under', 2.5);
    }),
  );
}

/** The most that the process in which a browser runs its extensions has held. This reads /proc, so it needs Linux. */
async function extensionPeakBytes(browserPid) {
  const { stdout } = await execa('ps', ['-ww', '-eo', 'pid=,ppid=,comm=,args=']);
  const all = stdout.split('\n').map((line) => ({ line, ids: line.trim().split(/\s+/, 2).map(Number) }));
  const isOwn = (pid) => pid === browserPid || (pid > 1 && isOwn(all.find(({ ids }) => ids[0] === pid)?.ids[1]));
  const found = all.filter(({ line, ids }) => /--extension-process|WebExtensions/.test(line) && isOwn(ids[0]));
  if (found.length === 0) throw new Error('The extension’s process was not found.');
  return Math.max(
    ...found.map(({ ids }) => /VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${ids[0]}/status`, 'utf8'))[1] * 1024),
  );
}

async function memory(host) {
  const lengthSeconds = 1200;
  const folder = looped(clip('20M', '1280x720'), lengthSeconds, `${HLS} 2 list.m3u8`);
  const measure = (origin) =>
    inEachBrowser(host, async (app) => {
      const taken = await secondsToSave(app, origin.url('list.m3u8'), lengthSeconds);
      console.log(`  ${app.name}: ${(sizeOf(folder) / 1e9).toFixed(2)} GB in ${taken.toFixed(0)} s`);
      target('the extension’s peak in MB', (await extensionPeakBytes(app.browser.process().pid)) / 1e6, 'under', 400);
    });
  await served(folder, undefined, measure).finally(() => rmSync(folder, { recursive: true }));
}

export const HOSTLESS_WORKLOADS = { 'hostless-hls': speed, 'hostless-bytes': memory };
