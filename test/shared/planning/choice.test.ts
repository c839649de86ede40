import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ByteRanges } from '../../../shared/fetching/byte-ranges.ts';
import { Governor } from '../../../shared/fetching/governor.ts';
import { chooseTracks } from '../../../shared/planning/choose.ts';
import { narrow } from '../../../shared/planning/narrow.ts';
import { holds } from '../../support/property.ts';

test('a clip takes every segment that it touches, and no other', () => {
  holds(
    fc.property(
      fc.array(fc.integer({ min: 1, max: 10 }), { minLength: 1 }),
      fc.nat(),
      fc.integer({ min: 1, max: 40 }),
      (lengths, pick, span) => {
        let end = 0;
        const segments = lengths.map((durationSeconds, sequence) => {
          end += durationSeconds;
          return { url: '', run: '0', sequence, startSeconds: end - durationSeconds, durationSeconds };
        });
        const clip = { fromSeconds: (pick % (2 * end)) / 2, toSeconds: (pick % (2 * end)) / 2 + span / 2 };
        const kept = narrow({ lanes: [{ id: 'main', role: 'main', segments }], notices: [] }, { clip }).lanes[0]
          .segments;
        const [first, last] = [kept[0], kept.at(-1)];
        expect(kept).toEqual(segments.slice(first.sequence, last.sequence + 1));
        expect(clip.fromSeconds - first.startSeconds).toSatisfy((into) => into >= 0 && into < first.durationSeconds);
        expect(Math.min(end, clip.toSeconds) - last.startSeconds).toSatisfy(
          (into) => into > 0 && into <= last.durationSeconds,
        );
      },
    ),
  );
});

test('the picture chosen is clear, and the tallest that fits or else the smallest', () => {
  const track = fc.record({
    height: fc.integer({ min: 100, max: 2200 }),
    drm: fc.option(fc.constant('DRM'), { nil: undefined, freq: 2 }),
  });
  holds(
    fc.property(fc.array(track, { minLength: 1 }), fc.integer({ min: 50, max: 2500 }), (offered, quality) => {
      const choose = () =>
        chooseTracks(
          offered.map((each, index) => ({ ...each, id: String(index), kind: 'video' })),
          { quality },
        ).main;
      const heights = offered.filter(({ drm }) => !drm).map(({ height }) => height);
      if (heights.length === 0) return void expect(choose).toThrow(/protected/);
      const fitting = heights.filter((height) => height <= quality);
      expect(choose()).toMatchObject({
        height: fitting.length > 0 ? Math.max(...fitting) : Math.min(...heights),
        drm: undefined,
      });
    }),
  );
});

test('however a file’s pieces are split and advanced, it calls done exactly what was written', () => {
  holds(
    fc.property(
      fc.array(fc.tuple(fc.constantFrom('split', 'refused', 'advance', 'advance'), fc.nat(), fc.nat(20))),
      (steps) => {
        const unit = 256 * 1024;
        const pieces = new ByteRanges(64 * unit);
        const busy = [pieces.takeIdle()];
        const written = [];
        for (const [kind, pick, amount] of steps) {
          const trial = kind === 'advance' ? undefined : pieces.split();
          if (trial && kind === 'refused') pieces.withdraw(trial);
          else if (trial) busy.push(Object.assign(trial, { state: 'busy' }));
          const piece = busy[pick % busy.length];
          const from = piece.position;
          piece.position = Math.max(from, Math.min(pieces.limitOf(piece), from + amount * unit));
          written.push(piece.position - from);
        }
        expect(pieces.doneBytes).toBe(written.reduce((a, b) => a + b, 0));
        expect(new ByteRanges(64 * unit, pieces.done()).done()).toEqual(pieces.done());
      },
    ),
  );
});

test.for([
  ['rises while throughput does', (limit) => limit, (limit) => limit === 64],
  ['stays low on a link that is full', () => 10, (limit) => limit <= 32],
])('the connection limit %s, and halves when the server objects', async ([, rateOf, isRight]) => {
  let now = 0;
  const governor = new Governor(64, () => now);
  for (let index = 0; index < 200; index++) void governor.acquire(new AbortController().signal);
  for (; now < 20_000; now += 10) governor.received(rateOf(governor.limit) * 1000);
  const { limit } = governor;
  expect(limit).toSatisfy(isRight);
  governor.object(now);
  expect(governor.limit).toBe(Math.floor(limit / 2));
});

test('a moment’s stall does not take back connections that pay', () => {
  let now = 0;
  const governor = new Governor(24, () => now);
  for (let index = 0; index < 200; index++) void governor.acquire(new AbortController().signal);
  for (; governor.limit === 12; now += 10) governor.received(12_000);
  now += 200;
  const limits = new Set();
  for (; now < 2000; now += 10) {
    governor.received(governor.limit * 1000);
    limits.add(governor.limit);
  }
  expect([...limits]).toEqual([24]);
});
