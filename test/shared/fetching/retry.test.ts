import { expect, test } from 'vitest';
import { RequestFailure } from '../../../shared/fetching/failures.ts';
import { RetryBudget } from '../../../shared/fetching/retry.ts';

test('a first stall is tried again whatever failed before it, and a second ends a job that is not moving', () => {
  const budget = new RetryBudget({ retries: 5, retryDelayMs: 100 });
  const drop = new RequestFailure('network', 'The connection dropped.');
  const stall = Object.assign(new RequestFailure('network', 'No data came.'), { isStall: true });
  const isRetried = [drop, stall, stall].map((failure) => budget.delayMs(failure, false) !== undefined);
  expect(isRetried).toEqual([true, true, false]);
});
