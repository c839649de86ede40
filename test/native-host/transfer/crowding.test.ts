import { expect, test, vi } from 'vitest';
import { Crowding } from '../../../native-host/transfer/crowding.ts';
import { statusFailure } from '../../../native-host/transfer/http/failures.ts';
import { gate } from '../../support/origin.ts';

const failure = (status) => statusFailure('origin', status, {}, '');
const refuse = () => Promise.reject(failure(403));

/** Plays a story of two requests: `(` and `)` are the start and end of the refused one, `[` and `]` of the other. */
async function refusalIn(crowding, story, { status = 403, other = async () => {} } = {}) {
  const refusal = failure(status);
  const begin = (outcome) => {
    const end = gate();
    const followed = crowding.follow(end.opened.then(outcome)).catch(() => {});
    return () => end.open() ?? followed;
  };
  const ends = {};
  for (const step of story) {
    if (step === '(') ends[')'] = begin(() => Promise.reject(refusal));
    else if (step === '[') ends[']'] = begin(other);
    else await ends[step]();
  }
  return refusal;
}

test.for([
  ...['[()]', '[(])', '([)]', '([])'].map((story) => [story, 403, true]),
  ['[]()', 403, false],
  ['()[]', 403, false],
  ['([])', 404, false],
])('in %s, whether the served request explains a %s is %s with no trial', async ([story, status, isExplained]) => {
  const [crowding, sendAlone] = [new Crowding(), vi.fn(refuse)];
  expect(await crowding.mayExplain(await refusalIn(crowding, story, { status }), sendAlone)).toBe(isExplained);
  expect(sendAlone).not.toHaveBeenCalled();
});

test('refusals among refusals share one trial, which waits until it is alone', async () => {
  const [crowding, last, sendAlone] = [new Crowding(), gate(), vi.fn(async () => {})];
  const first = await refusalIn(crowding, '([])', { other: refuse });
  const second = await refusalIn(crowding, '[()]', { other: refuse });
  crowding.follow(last.opened.then(refuse)).catch(() => {});
  const verdicts = Promise.all([first, second].map((refusal) => crowding.mayExplain(refusal, sendAlone)));
  await vi.waitFor(() => expect(crowding.trial).toBeDefined());
  expect(sendAlone).not.toHaveBeenCalled();
  last.open();
  expect(await verdicts).toEqual([true, true]);
  expect(sendAlone).toHaveBeenCalledOnce();
  expect(crowding.trial).toBeUndefined();
});

test('a refusal of a lone request is believed until the server serves again', async () => {
  const [crowding, sendAlone] = [new Crowding(), vi.fn(refuse)];
  const ask = async () => crowding.mayExplain(await refusalIn(crowding, '([])', { other: refuse }), sendAlone);
  expect([await ask(), await ask()]).toEqual([false, false]);
  expect(sendAlone).toHaveBeenCalledOnce();
  await crowding.follow(Promise.resolve());
  await ask();
  expect(sendAlone).toHaveBeenCalledTimes(2);
});
