import { readFileSync } from 'node:fs';
import { PLAYERS } from '../../scripts/demo/site.ts';
import { poll } from '../../scripts/steps/browser.ts';
import { asCall } from './as-call.ts';
import { awaitClick, clickAt } from './pointer.ts';

const LIBRARIES = Object.fromEntries(Object.entries(PLAYERS).map(([name, path]) => [name, readFileSync(path)]));

/** Once it has begun, it plays on the spot. Drawing all its frames would take a third of a core, and it would end mid-test. */
export const VIDEO =
  '<video controls muted autoplay width="480" height="270" ontimeupdate="if (this.currentTime) this.playbackRate = 0"></video>';

/** As on most sites that stream, the browser’s own controls are off. Drawing them costs more than the video. */
const BARE_VIDEO = VIDEO.replace(' controls', '');

export const html = (body, { title = 'A talk', head = '' } = {}) =>
  `<!doctype html><meta charset="utf-8"><link rel="icon" href="data:,"><title>${title}</title>${head}<body>${body}`;

export const filePage = (src, options?) => html(VIDEO.replace('<video', `<video src="${src}"`), options);

/** `source` and `config` are JavaScript. `play(url)` stays available to the test. A worker would load hls.js again. */
export const hlsPage = (source, { config = '{}', before = '', ...options } = {}) =>
  html(
    `${before}${BARE_VIDEO}<script src="/hls.js"></script><script type="module">
      Hls.DefaultConfig.enableWorker = false;
      window.play = (url) => {
        window.player?.destroy();
        window.player = new Hls(${config});
        player.loadSource(url);
        player.attachMedia(document.querySelector('video'));
      };
      play(${source});
    </script>`,
    options,
  );

export const dashPage = (url, options?) =>
  html(
    `${VIDEO}<script src="/dash.js"></script><script>dashjs.MediaPlayer().create().initialize(document.querySelector('video'), '${url}', true)</script>`,
    options,
  );

/** Serves a page with its media and the player libraries, and opens it. */
export async function visitSite(
  app,
  page,
  files = {},
  rule?,
  { hostname = '127.0.0.1', path = 'watch.html', context = undefined } = {},
) {
  const origin = await app.host.serve({ ...LIBRARIES, 'watch.html': page, ...files }, rule);
  const url = (name) => origin.url(name).replace('127.0.0.1', hostname);
  return Object.assign(await app.visit(url(path), context), { origin, url });
}

export const isPlaying = (tab) =>
  poll(() => tab.page.evaluate(() => document.querySelector('video, audio').currentTime > 0));

/** Presses the control with this accessible name or text, inside `scope`. */
export async function press(page, name, scope = 'body') {
  const find = (wanted, within) =>
    [...document.querySelectorAll(`${within} :is(button, summary, a, label, input[type=checkbox])`)].find(
      (each) =>
        !each.disabled &&
        each.checkVisibility() &&
        // A click on what lies behind a dialog would be lost.
        (document.querySelector('dialog:modal')?.contains(each) ?? true) &&
        [
          each.getAttribute('aria-label'),
          each.textContent.trim(),
          each.firstChild?.textContent.trim(),
          each.querySelector('.label')?.textContent,
        ].includes(wanted),
    );
  const pointOf = (look, watch, ...terms) => {
    const element = look(...terms);
    if (!element) return undefined;
    const middle = () => {
      const [{ x, y, width, height }] = element.getClientRects();
      return { x: x + width / 2, y: y + height / 2 };
    };
    if (!element.contains(document.elementFromPoint(middle().x, middle().y)))
      element.scrollIntoView({ block: 'center', inline: 'center', behavior: 'instant' });
    watch(window, element);
    return middle();
  };
  const aim = async () => {
    const point = await page.evaluate(asCall(pointOf, find, awaitClick, name, scope));
    if (!point) throw new Error(`There is no “${name}” in: ${await textOf(page)}`);
    return point;
  };
  // A page that the click has replaced knows of no aim.
  await clickAt(page, aim, () => page.evaluate(() => globalThis.aimed?.isHit ?? true));
}

/** Replaces the text of the field with this label, as pasting does. */
export async function fill(page, label, text, index = 0) {
  const put = (wanted, value, nth) => {
    const field = [...document.querySelectorAll('input, textarea, select')].filter((each) =>
      [each.getAttribute('aria-label'), each.labels[0]?.textContent].includes(wanted),
    )[nth];
    // A menu's choices may still be loading.
    const isOffered = !field?.options || [...field.options].some((each) => each.value === value);
    if (!field || field.matches(':disabled') || !isOffered) return false;
    field.focus();
    field.value = value;
    for (const type of ['input', 'change']) field.dispatchEvent(new Event(type, { bubbles: true }));
    return new Promise((resolve) => setTimeout(resolve, 0, true));
  };
  await poll(() => page.evaluate(put, label, text, index));
}

// biome-ignore-start lint/performance/useDomNodeTextContent: tests want the text as it is laid out
export const textOf = (page, selector = 'body') =>
  page.evaluate(
    // Firefox gives a list of choices no `innerText`.
    (each) =>
      [...document.querySelectorAll(each)]
        .map((element) => (element.options ? element.textContent : element.innerText))
        .join('\n'),
    selector,
  );
// biome-ignore-end lint/performance/useDomNodeTextContent: see above

/** Does something that starts a download, and gives the job. */
export async function jobFrom(host, start) {
  const newest = async () => (await host.call('jobs.list', { limit: 1 })).jobs[0];
  const before = await newest();
  await start();
  return poll(async () => {
    const job = await newest();
    return job?.id !== before?.id && job;
  });
}

export const savedBy = async (host, start) => host.when(await jobFrom(host, start));

/** Whatever headers it copies, the engine writes their names in lower case. A browser does not. */
export const isFromBrowser = ({ request }) => request.rawHeaders.includes('Accept-Encoding');

export async function chooseFile(page, path) {
  await (await page.$('input[type=file]')).uploadFile(path);
}
