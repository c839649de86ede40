import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { ReelinError } from '../../../shared/basics/errors.ts';
import { parseMpd } from '../../../shared/manifests/dash/mpd.ts';
import { listSegments } from '../../../shared/manifests/dash/segments.ts';
import { parsePlaylist } from '../../../shared/manifests/hls/playlist.ts';
import { sniffText } from '../../../shared/manifests/sniff.ts';
import { parseStationList } from '../../../shared/manifests/station-list.ts';
import { parseTtml } from '../../../shared/subtitles/ttml.ts';
import { parseWebVtt } from '../../../shared/subtitles/webvtt.ts';
import { master, playlist } from '../../support/media.ts';
import { mpd, period, representation, template } from '../../support/mpd.ts';
import { holds } from '../../support/property.ts';

const BASE = 'https://cdn.example/a/list';
const segmentsOf = (text) => {
  const parsed = parseMpd(text, BASE);
  return parsed.periods.flatMap((each) => listSegments(parsed, each, each.representations[0], 0));
};
const video = (body, seconds = 12) => mpd(period([representation('video', body)]), { seconds });

describe('invalid manifests are refused with a reason', () => {
  test.for([
    ['<html>', /EXTM3U/],
    ['#EXTM3U\ns0.ts', /no #EXTINF/],
    [playlist(['#EXT-X-DISCONTINUITY-SEQUENCE:one', 's0.ts']), /whole number/],
    ['#EXTM3U\n#EXTINF:1,\n#EXT-X-ENDLIST', /cut off/],
    [playlist(['#EXT-X-BYTERANGE:ten', 's0.ts']), /byte range/],
    [playlist(['#EXT-X-KEY:METHOD=AES-128', 's0.ts']), /no URI/],
    [playlist(['#EXT-X-KEY:METHOD=AES-128,URI="k",IV=12', 's0.ts']), /IV/],
    [playlist(['{$missing}.ts', '#EXT-X-DEFINE:IMPORT="other"']), /variable|other/],
    ['#EXTM3U\n#EXT-X-STREAM-INF:BANDWIDTH=1', /no address/],
  ])('%j', ([text, reason]) => expect(() => parsePlaylist(text, BASE)).toThrow(reason));

  test.for([
    ['<MPD><Period>', /well-formed/],
    ['<html/>', /root element/],
    [mpd(''), /nothing to play/],
    [`<MPD>${'<a>'.repeat(100)}${'</a>'.repeat(100)}</MPD>`, /deep/],
    [video('<SegmentTemplate media="$Number$" duration="1" timescale="1000000"/>'), /200,000 segments/],
    [
      video(
        '<SegmentTemplate media="$Time$"><SegmentTimeline><S d="1" r="99999999999"/></SegmentTimeline></SegmentTemplate>',
        1e9,
      ),
      /200,000 segments/,
    ],
  ])('%j', ([text, reason]) => expect(() => segmentsOf(text)).toThrow(reason));
});

test('an MPD whose only period starts late counts its duration from there', () => {
  const text = mpd(period(template(), { attributes: 'start="PT12M34S"' }), { seconds: 3 });
  expect(segmentsOf(text).map(({ startSeconds }) => startSeconds)).toEqual([754, 755, 756]);
});

describe('properties', () => {
  test('a playlist gives back its segments, with their times, runs and implicit ranges, however it is saved', () => {
    const entry = fc.record({
      ms: fc.integer({ min: 1, max: 20_000 }),
      length: fc.integer({ min: 1, max: 1e9 }),
      isNewRun: fc.boolean(),
    });
    holds(
      fc.property(
        fc.array(entry, { minLength: 1 }),
        fc.nat(),
        fc.constantFrom('\n', '\r\n', ' \n\n'),
        (entries, first, newline) => {
          const lines = entries.flatMap(({ ms, length, isNewRun }) => [
            isNewRun ? '#EXT-X-DISCONTINUITY' : '# note',
            `#EXTINF:${ms / 1000},a, "title"`,
            `#EXT-X-BYTERANGE:${length}`,
            'all.ts',
          ]);
          const { segments } = parsePlaylist(
            ['#EXTM3U', `#EXT-X-MEDIA-SEQUENCE:${first}`, ...lines, '#EXT-X-ENDLIST'].join(newline),
            BASE,
          );
          const sum = (count, of) => entries.slice(0, count).reduce((total, each) => total + of(each), 0);
          expect(segments).toEqual(
            entries.map(({ ms, length }, index) => ({
              url: 'https://cdn.example/a/all.ts',
              sequence: first + index,
              run: String(sum(index + 1, ({ isNewRun }) => isNewRun)),
              startSeconds: expect.closeTo(sum(index, (each) => each.ms) / 1000, 5),
              durationSeconds: ms / 1000,
              range: { offset: sum(index, (each) => each.length), length },
            })),
          );
        },
      ),
    );
  });

  test('a timeline with repeats is the same as one written out', () => {
    const step = fc.record({ d: fc.integer({ min: 100, max: 9000 }), r: fc.nat(5) });
    holds(
      fc.property(fc.array(step, { minLength: 1, maxLength: 8 }), (steps) => {
        const lengths = steps.flatMap(({ d, r }) => Array(r + 1).fill(d));
        const timeline = steps.map(({ d, r }) => `<S d="${d}" r="${r}"/>`).join('');
        const text = video(
          `<SegmentTemplate timescale="1000" media="$Time$-$Number%03d$"><SegmentTimeline>${timeline}</SegmentTimeline></SegmentTemplate>`,
          lengths.reduce((a, b) => a + b) / 1000,
        );
        const names = lengths.map(
          (_, index) => `${lengths.slice(0, index).reduce((a, b) => a + b, 0)}-${String(index + 1).padStart(3, '0')}`,
        );
        expect(segmentsOf(text).map(({ url }) => url.split('/').at(-1))).toEqual(names);
      }),
    );
  });

  test('a template covers its period exactly once', () => {
    holds(
      fc.property(fc.integer({ min: 200, max: 10_000 }), fc.integer({ min: 1000, max: 600_000 }), (stepMs, totalMs) => {
        const segments = segmentsOf(
          video(`<SegmentTemplate timescale="1000" duration="${stepMs}" media="$Number$"/>`, totalMs / 1000),
        );
        expect(segments.filter(({ mayBeAbsent }) => !mayBeAbsent).length).toBeGreaterThanOrEqual(
          Math.floor(totalMs / stepMs),
        );
        expect(segments.length).toBeLessThanOrEqual(Math.ceil(totalMs / stepMs));
        expect(segments.map(({ startSeconds }) => Math.round(startSeconds * 1000))).toEqual(
          segments.map((_, index) => index * stepMs),
        );
      }),
    );
  });

  const SAMPLES = [
    [master(), (text) => parsePlaylist(text, BASE)],
    [
      playlist([
        '#EXT-X-DEFINE:NAME="v",VALUE="x"',
        '#EXT-X-MAP:URI="i",BYTERANGE="9@0"',
        '#EXT-X-KEY:METHOD=AES-128,URI="k",IV=0x01',
        '#EXT-X-CUE-OUT:4',
        '{$v}.ts',
        '#EXT-X-CUE-IN',
        'b.ts',
      ]),
      (text) => parsePlaylist(text, BASE),
    ],
    [
      mpd(period(template({ timeline: '<S t="0" d="1000" r="-1"/>' }), { seconds: 4 }) + period(template())),
      segmentsOf,
    ],
    ['[playlist]\nFile1=http://a.example/\nTitle1=A', (text) => parseStationList('pls', text, BASE)],
    ['WEBVTT\nX-TIMESTAMP-MAP=MPEGTS:9,LOCAL:00:00.000\n\n00:01.000 --> 00:02.000\n<i>a</i>&#x41;', parseWebVtt],
    [
      '<tt><body><div begin="1s"><p begin="00:00:01:05" dur="9t">a<br/><span>b</span></p></div></body></tt>',
      (text) => parseTtml(text, 9),
    ],
  ];

  test.for(SAMPLES)('a damaged copy of sample %# is read or refused, and never crashes', ([sample, parse]) => {
    const edit = fc.tuple(
      fc.nat(sample.length),
      fc.nat(6),
      fc.constantFrom('', '"', '-1', '0', '1e99', 'NaN', '\n', '<', '&', '$', '%', ':', ',', '=', '\0', '//['),
    );
    holds(
      fc.property(fc.array(edit, { minLength: 1, maxLength: 3 }), (edits) => {
        const text = edits.reduce((rest, [at, cut, added]) => rest.slice(0, at) + added + rest.slice(at + cut), sample);
        sniffText(text);
        try {
          parse(text);
        } catch (error) {
          expect(error).toBeInstanceOf(ReelinError);
        }
      }),
      600,
    );
  });
});
