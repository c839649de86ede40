import { join } from 'node:path';
import { execa } from 'execa';
import { playlist, segments } from './media.ts';
import { mpd, period, template } from './mpd.ts';

const SESSION = { referer: 'https://page.example/watch', cookie: 'sid=a-secret-cookie' };

/** A rule for an origin that serves only requests with the page's Referer and cookie. */
export const guarded = (rule?) => (exchange) =>
  Object.entries(SESSION).every(([name, value]) => exchange.headers[name] === value)
    ? rule?.(exchange)
    : exchange.status(403);

export const SESSION_FLAGS = Object.entries(SESSION).flatMap(([name, value]) => ['-H', `${name}: ${value}`]);

/** The same session, for an origin, as the command table takes it. */
export const sessionAt = (origin) => ({
  headers: { referer: SESSION.referer },
  originHeaders: { [new URL(origin.url()).origin]: { cookie: SESSION.cookie } },
});

/** Serves guarded files, and restreams one of them. */
export async function restreamOf(host, files, name, rule?) {
  const origin = await host.serve(files, guarded(rule));
  return { origin, ...(await host.call('restreams.start', { url: origin.url(name), session: sessionAt(origin) })) };
}

/** What ffmpeg, as a player with no headers of its own, gets from an address. It is given as a finished job. */
export async function played(host, url, inputFlags = []) {
  const file = join(host.newFolder(), 'played.mkv');
  await execa('ffmpeg', ['-v', 'error', ...inputFlags, '-i', url, '-c', 'copy', file], { env: { no_proxy: '*' } });
  return { state: 'done', files: [file] };
}

/** The addresses that a playlist names, in order. */
export async function namedBy(url) {
  const text = await (await fetch(url)).text();
  return [...text.matchAll(/URI="([^"]*)"|^([^#\s].*)/gm)].map(([, quoted, line]) => new URL(quoted ?? line, url).href);
}

/** A rule for a server that gives neither ranges nor a length. */
export const inChunks = (body) => (exchange) => {
  exchange.response.write(body);
  return exchange.response.end();
};

/** A rule for `live.m3u8`, whose window moves on by a second at each load, until all twelve have been in it. */
export function sliding({ name, count, send }) {
  const end = Math.min(12, 2 + count);
  const from = Math.max(0, end - 8);
  const entries = [`#EXT-X-MEDIA-SEQUENCE:${from}`, segments(from, end).map((each) => `${each}?load=${count}`)];
  return name === 'live.m3u8' && send(playlist(entries, { isLive: end < 12 }));
}

/** A rule for `live.mpd`, on the clock. Its twelve segments come round again and again, under rising numbers. */
export function onTheClock(files) {
  const start = new Date(Date.now() - 4000).toISOString();
  const attributes = `profiles="urn:mpeg:dash:profile:isoff-live:2011" type="dynamic" availabilityStartTime="${start}" minimumUpdatePeriod="PT1S" timeShiftBufferDepth="PT600S" minBufferTime="PT1S"`;
  const codecs = ['avc1.64000c', 'mp4a.40.2'];
  const sets = template().map((set, index) => set.replace('<Representation', `$& codecs="${codecs[index]}"`));
  return ({ name, send }) => {
    const [, track, number] = /^(\d)-(\d+)\.m4s$/.exec(name) ?? [];
    if (name === 'live.mpd') return send(mpd(period(sets, { attributes: 'id="p" start="PT0S"' }), { attributes }));
    return (
      number &&
      send(
        shifted(
          files[`${track}-${((number - 1) % 12) + 1}.m4s`],
          Math.floor((number - 1) / 12) * 12 * (track === '0' ? 12_800 : 48_000),
        ),
      )
    );
  };
}

function shifted(segment, ticks) {
  const copy = Buffer.from(segment);
  const at = copy.indexOf('tfdt') + 8;
  copy.writeBigUInt64BE(copy.readBigUInt64BE(at) + BigInt(ticks), at);
  return copy;
}
