import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { EventLoopShare } from '../../../native-host/network/event-loop-share.ts';

test('a turn of the event loop lets only so many bytes through, and the rest follow in their order', async () => {
  const turns = new EventLoopShare();
  const passed = [];
  for (const [index, kilobytes] of [40, 40, 1000, 0, 30, 40, 1].entries())
    Promise.resolve(turns.take(kilobytes * 1024)).then(() => passed.push(index));
  await Promise.resolve();
  for (const count of [2, 3, 6, 7]) {
    expect(passed).toEqual([...Array(count).keys()]);
    await nextTurn();
  }
  expect(turns.take(1)).toBeUndefined();
});
