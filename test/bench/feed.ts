import { poll } from '../../scripts/steps/browser.ts';
import { asCall } from '../support/as-call.ts';
import { openSession } from '../support/browser-session.ts';
import { dash } from '../support/media.ts';
import { html, visitSite } from '../support/pages.ts';
import { target } from './figures.ts';

const POSTS = 1000;

/** Runs in the page: one element takes post after post, each with a manifest and a Media Source of its own. */
async function scroll(count) {
  const element = document.querySelector('video');
  const next = (from, type) => new Promise((resolve) => from.addEventListener(type, resolve, { once: true }));
  for (let post = 0; post < count; post++) {
    const media = new MediaSource();
    element.src = URL.createObjectURL(media);
    await next(media, 'sourceopen');
    URL.revokeObjectURL(element.src);
    await (await fetch(`post${post}/stream.mpd`)).text();
    const buffer = media.addSourceBuffer('video/mp4; codecs="avc1.64000c"');
    for (const name of ['init-0.m4s', '0-1.m4s']) {
      buffer.appendBuffer(await (await fetch(`post${post}/${name}`)).arrayBuffer());
      await next(buffer, 'updateend');
    }
  }
  window.isDone = true;
}

/** What the probe holds after a long feed. Only Chromium tells a page's memory. */
export async function feed(host) {
  const app = { host, ...(await openSession('chromium', host)) };
  const files = dash();
  const heldAfter = async (hostname) => {
    const page = html(`<video muted width="480" height="270"></video><script>${asCall(scroll, POSTS)}</script>`);
    const rule = ({ name, send }) => name.startsWith('post') && send(files[name.split('/')[1]]);
    const tab = await visitSite(app, page, {}, rule, { hostname });
    await poll(() => tab.page.evaluate(() => window.isDone), 600_000);
    const session = await tab.page.createCDPSession();
    for (const _ of [1, 2, 3]) await session.send('HeapProfiler.collectGarbage');
    const { usedSize, backingStorageSize } = await session.send('Runtime.getHeapUsage');
    const [{ url = 'nothing' } = {}] = await tab.rows();
    console.log(`  On ${hostname} the top row is ${url}.`);
    await tab.page.close();
    return (usedSize + backingStorageSize) / 1e6;
  };
  try {
    await app.send('preferences.set', { changes: { probeOffSites: ['off.test'] } });
    const [on, off] = [await heldAfter('on.test'), await heldAfter('off.test')];
    target(`MB that the probe adds after ${POSTS} posts`, on - off, 'under', 3);
  } finally {
    await app.close();
  }
}
