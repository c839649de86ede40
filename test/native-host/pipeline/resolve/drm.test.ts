import { readdirSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { expectFailure, useHost } from '../../../support/host.ts';
import { expectSource } from '../../../support/judge.ts';
import { convert, dash, filesIn, hls, playlist, segments } from '../../../support/media.ts';
import { mpd, period, template } from '../../../support/mpd.ts';

const host = useHost();
const FAIRPLAY = '#EXT-X-KEY:METHOD=SAMPLE-AES,URI="skd://asset",KEYFORMAT="com.apple.streamingkeydelivery"';
const WIDEVINE = 'urn:uuid:edef8ba9-79d6-4ace-a3c8-27dcd51d21ed';

describe.concurrent('protected media', () => {
  test.for([
    ['FairPlay', [FAIRPLAY, segments(0, 3)]],
    ['Widevine', [`#EXT-X-KEY:METHOD=SAMPLE-AES-CTR,URI="licence",KEYFORMAT="${WIDEVINE}"`, segments(0, 3)]],
    ['PlayReady', ['#EXT-X-KEY:METHOD=AES-128,URI="licence",KEYFORMAT="com.microsoft.playready"', segments(0, 3)]],
    ['sample encryption', [segments(0, 2), '#EXT-X-KEY:METHOD=SAMPLE-AES,URI="licence"', segments(2, 4)]],
  ])('HLS with %s is refused before any other request', async ([name, entries]) => {
    const origin = await host.serve({ ...hls(), 'list.m3u8': playlist(entries) });
    const job = await host.get(origin.url('list.m3u8'));
    expectFailure(job, 'drm', new RegExp(name));
    expect(origin.requests).toHaveLength(1);
    expect(readdirSync(job.outDir)).toEqual([]);
  });

  test('an MPD that is protected only in its second period is refused before any segment', async () => {
    const locked = template().map((set) =>
      set.replace('<Representation', `<ContentProtection schemeIdUri="${WIDEVINE}"/>$&`),
    );
    const origin = await host.serve({ ...dash(), 'm.mpd': mpd(period(template(), { seconds: 3 }) + period(locked)) });
    expectFailure(await host.get(origin.url('m.mpd')), 'drm', /Widevine/);
    expect(origin.requests).toHaveLength(1);
  });

  test('the clear variant beside a protected one is saved, with a notice', async () => {
    const top =
      '#EXTM3U\n#EXT-X-STREAM-INF:BANDWIDTH=9,RESOLUTION=1920x1080\nlocked.m3u8\n#EXT-X-STREAM-INF:BANDWIDTH=1,RESOLUTION=320x180\ns.m3u8\n';
    const job = await host.getFrom(
      { ...hls(), 'top.m3u8': top, 'locked.m3u8': playlist([FAIRPLAY, 'x.ts']) },
      'top.m3u8',
    );
    await expectSource(job);
    expect(job.notices).toEqual([expect.stringContaining('protected by DRM')]);
  });

  const cenc = `-c copy -encryption_scheme cenc-aes-ctr -encryption_key ${'1'.repeat(32)} -encryption_kid ${'2'.repeat(32)}`;
  test.for(['-movflags +faststart', ''])('an encrypted MP4 is refused wherever its index lies (%s)', async (flags) => {
    const job = await host.getFrom(filesIn(convert(`${cenc} ${flags} film.mp4`)), 'film.mp4');
    expectFailure(job, 'drm');
    expect(readdirSync(job.outDir)).toEqual([]);
  });

  test('encryption that the manifest hides is found in the initialization segment', async () => {
    const files = dash();
    files['init-0.m4s'].write('encv', files['init-0.m4s'].indexOf('avc1', files['init-0.m4s'].indexOf('stsd')));
    expectFailure(await host.getFrom(files, 'stream.mpd'), 'drm');
  });

  test('sample encryption that the playlist hides is found in the program map', async () => {
    const files = hls();
    const segment = files['s0.ts'];
    segment[segment.indexOf(Buffer.from([0x1b, 0xe1, 0x00, 0xf0]))] = 0xdb;
    expectFailure(await host.getFrom(files, 's.m3u8'), 'drm', /sample encryption/);
  });
});
