import { expect, test } from 'vitest';
import { Crowding } from '../../../native-host/transfer/crowding.ts';
import { Governor } from '../../../native-host/transfer/governor.ts';
import { statusFailure } from '../../../native-host/transfer/http/failures.ts';

const [HERE, ELSEWHERE] = [new Governor(8), new Governor(8)];

/** Plays a story of two requests: `(` and `)` are the start and end of the refused one, `[` and `]` of the other. */
async function isExplained(story, { status = 403, otherAt = HERE, isOtherServed = true } = {}) {
  const crowding = new Crowding();
  const refusal = statusFailure('origin', status, {}, '');
  const begin = (server, outcome) => {
    let end: () => void;
    const request = new Promise((resolve) => {
      end = resolve;
    }).then(outcome);
    const followed = crowding.follow(server, request).catch(() => {});
    return () => end() ?? followed;
  };
  const ends = {};
  for (const step of story) {
    if (step === '(') ends[')'] = begin(HERE, () => Promise.reject(refusal));
    else if (step === '[') ends[']'] = begin(otherAt, () => isOtherServed || Promise.reject(new Error('Refused')));
    else await ends[step]();
  }
  return crowding.mayExplain(refusal);
}

test.for(['[()]', '[(])', '([)]', '([])'])('a request served meanwhile may explain a 403: %s', async (story) => {
  expect(await isExplained(story)).toBe(true);
});

test.for([
  ['was served before', '[]()', {}],
  ['was served after', '()[]', {}],
  ['failed too', '([])', { isOtherServed: false }],
  ['went to another server', '([])', { otherAt: ELSEWHERE }],
  ['ran beside a 404', '([])', { status: 404 }],
])('a request that %s explains nothing', async ([, story, options]) => {
  expect(await isExplained(story, options)).toBe(false);
});
