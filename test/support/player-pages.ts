import { readFileSync } from 'node:fs';
import { convert, filesIn, hls, source } from './media.ts';
import { html, VIDEO } from './pages.ts';

/** Videos of one length and size, so that only their content tells them apart. */
export const CLIPS = [0, 1, 2, 3].map((index) => source({ extra: `-crf ${20 + index}` }));

/** `clips/N/v.mp4` and `clips/N/s.m3u8`, whose addresses differ only by that number. */
export const clipFiles = () =>
  Object.fromEntries(
    CLIPS.flatMap((from, index) =>
      Object.entries({ ...hls({ from }), 'v.mp4': readFileSync(from) }).map(([name, body]) => [
        `clips/${index}/${name}`,
        body,
      ]),
    ),
  );

export const script = (code) => `<script type="module">${code}</script>`;

export const HLS_JS = '<script src="/hls.js"></script><script>Hls.DefaultConfig.enableWorker = false</script>';

/** Two muted, looping elements take turns among the posts. `load` gives `element` the post `index`, and `show(index)` scrolls there. */
export const feedPage = (load) =>
  html(
    `${HLS_JS}${CLIPS.map((_, index) => `<article style="height:900px"><h2>Post number ${index}</h2><div></div></article>`).join('')}
    <script>
      const pool = [0, 1].map(() => Object.assign(document.createElement('video'), { muted: true, loop: true, width: 480, height: 270 }));
      function show(at) {
        const posts = document.querySelectorAll('article');
        for (const index of [at, at + 1].filter((each) => posts[each])) {
          const element = pool[index % 2];
          if (element.index === index) continue;
          element.index = index;
          posts[index].lastChild.append(element);
          ${load}
        }
        posts[at].scrollIntoView();
        pool[(at + 1) % 2].pause();
        pool[at % 2].play().then(() => { pool[at % 2].playbackRate = 0.1 }, () => {});
      }
      show(0);
    </script>`,
    { title: 'Home' },
  );

const fragmented = (drop) =>
  filesIn(convert(`${drop} -c copy -frag_duration 2000000 -movflags +dash+global_sidx+skip_trailer -f mp4 part.mp4`))[
    'part.mp4'
  ];

export const pairFiles = () => ({ 'picture.mp4': fragmented('-an'), 'sound.mp4': fragmented('-vn') });

/** Feeds a Media Source from those two files, in ranges. `get(name, from, to)` is the page's request. */
export function rangedPage(get) {
  const sizes = Object.entries(pairFiles()).map(([name, { length }]) => [name, length]);
  return html(
    VIDEO +
      script(`
        const media = new MediaSource();
        document.querySelector('video').src = URL.createObjectURL(media);
        await new Promise((resolve) => media.addEventListener('sourceopen', resolve));
        const buffers = ['video/mp4; codecs="avc1.64000c"', 'audio/mp4; codecs="mp4a.40.2"'].map((type) => media.addSourceBuffer(type));
        await Promise.all(${JSON.stringify(sizes)}.map(async ([name, size], index) => {
          for (let from = 0, to = 900; from < size; from = to, to = Math.min(size, to + 100000)) {
            buffers[index].appendBuffer((await (await (${get})(name, from, to - 1)).arrayBuffer()).slice(0));
            await new Promise((resolve) => buffers[index].addEventListener('updateend', resolve, { once: true }));
          }
        }));
        media.endOfStream();`),
  );
}

/** Bytes that no longer look like media, and the JavaScript that restores those at an address. */
export const scrambled = (bytes) => Buffer.from(bytes).map((byte) => byte ^ 7);
export const unscrambling = (url) =>
  `new Uint8Array(await (await fetch('${url}')).arrayBuffer()).map((byte) => byte ^ 7)`;
